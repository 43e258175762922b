"""Scores the monitor against labelled records."""
