"""The monitor itself. It draws nothing."""
