"""The bedside screen. It draws on any pygame Surface, and imports neither scipy nor the core."""

import sys

import bedside.drivers.panel  # noqa: F401  (it must set pygame's environment before pygame loads)

PROGRAM = (sys.executable, "-P", "-m", "bedside.ui.screen.process")
