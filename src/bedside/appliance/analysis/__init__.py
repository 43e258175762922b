"""Beats, waves, QT, rhythm and signal quality."""
