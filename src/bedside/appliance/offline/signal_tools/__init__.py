"""Instruments for a whole recording. Unlike the monitor, they may look ahead."""
