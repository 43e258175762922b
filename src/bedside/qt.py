"""The interface for QT algorithms. See docs/qt.md."""

from bedside.appliance.analysis.qt.protocol import AveragedBeat, QtAlgorithm, QtMarks

__all__ = ["AveragedBeat", "QtAlgorithm", "QtMarks"]
