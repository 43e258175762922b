"""The bedside screen. It draws on any pygame Surface, and imports neither scipy nor the core."""

import bedside.drivers.panel  # noqa: F401  (it must set pygame's environment before pygame loads)
