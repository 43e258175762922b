"""Time that no setting of the date can move, for ages that must outlast a restart of the program."""

import time
from pathlib import Path

_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)  # it goes on while a laptop sleeps


def uptime_s() -> float:
    return time.clock_gettime(_CLOCK)


def boot_id() -> str:
    """Uptimes can be compared only while this is the same. Empty if the system does not say."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
