"""Figures saved to files."""
