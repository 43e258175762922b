"""The computer under the monitor: its clock, its USB sticks, and the helper that may act on them as root."""
