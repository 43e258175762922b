"""Everything that touches a device or a signal file."""
