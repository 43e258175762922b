"""The date. A Pi forgets it when it is off, unless it has a time server or a clock chip such as a DS3231."""

import os
import time
from contextlib import suppress
from typing import Literal

from bedside.drivers import board
from bedside.drivers.device import DeviceError
from bedside.drivers.host.helper import YEARS
from bedside.drivers.host.programs import run_program

_SYNCHRONISED = "run/systemd/timesync/synchronized"
_SET_BY_HAND = "run/bedside-date-set"  # /run is emptied at each start
_LAST_SEEN = "var/lib/systemd/timesync/clock"  # at each start, the date is moved forward to this file's
_CHIP = "sys/class/rtc/rtc0"
_AGREES_S = 120

DateSource = Literal["network", "chip", "hand"]


def date_source() -> DateSource | None:
    """What vouches for the date. None: it only goes on from when the unit was last switched off."""
    if (board.ROOT / _SYNCHRONISED).exists():
        return "network"
    if (board.ROOT / _SET_BY_HAND).exists():
        return "hand"
    chip_s = chip_time()
    return "chip" if chip_s is not None and abs(chip_s - time.time()) < _AGREES_S else None


def chip_name() -> str | None:
    with suppress(OSError):
        return (board.ROOT / _CHIP / "name").read_text().strip()
    return None


def chip_time() -> int | None:
    """In Unix seconds. The kernel refuses to read a DS3231 that has stopped since it was last set."""
    with suppress(OSError, ValueError):
        return int((board.ROOT / _CHIP / "since_epoch").read_text())
    return None


def set_date(unix_s: int) -> str:
    """As root. Returns a sentence for the screen."""
    if date_source() == "network":
        raise DeviceError("the date comes from a time server, and cannot be set here")
    if not 0 <= unix_s < 1 << 32 or time.gmtime(unix_s).tm_year not in YEARS:
        raise DeviceError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    run_program("date", "--utc", f"--set=@{unix_s}")
    (board.ROOT / _SET_BY_HAND).touch(0o644)
    with suppress(OSError):  # or a wrong date in the future would come back after a power cut
        os.utime(board.ROOT / _LAST_SEEN)
    if chip_name() is None:
        return "The date is set. With no clock chip, set it again after each start."
    try:
        run_program("hwclock", "--systohc", "--utc", "--noadjfile")
    except DeviceError as error:
        raise DeviceError(f"the date is set, but the clock chip did not take it ({error})") from None
    return "The date is set, and the clock chip keeps it."
