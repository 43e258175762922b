"""The monitored QT value."""
