"""Finds, classes and marks each beat."""
