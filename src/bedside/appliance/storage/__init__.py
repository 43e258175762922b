"""What the monitor remembers."""
