"""Units: reading them from labels and from `--units`, and judging them by a signal's size."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bedside.drivers.files._recording import Signal
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

FULL_SCALE = "full scale"  # the unit of whole-number sound files, read as −1 to 1
UNITS_HELP = "give --units V, mV or uV, or counts per mV such as 200/mV"

# An ECG's swing within a window. The range is under 1000 to 1, so only one of V, mV and µV can fit.
MIN_SWING_MV = 0.05
MAX_SWING_MV = 25.0  # a large ECG under hum ten times its size
ABSURD_SWING_MV = 200.0  # beyond any front end's range: a label that gives this is wrong
WINDOW_S = 2.0
_ENOUGH_WINDOWS = 30
_FEWEST_WINDOWS = 3  # one or two large windows are a jolt, not the signal

_PREFIXES = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6} | dict.fromkeys(
    ("u", "μ", "micro", "mikro", "mc", "æ", "âμ", "î1⁄4"),  # the last three: µ in the wrong code page
    1e-3,
)
_OTHER_SCRIPTS = {"мкв": 1e-3, "мв": 1.0, "微伏": 1e-3, "毫伏": 1.0}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "seg", "с", "сек", "秒"), 1.0),
    **dict.fromkeys(("secondes", "secondi", "segundos", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds", "мс", "毫秒"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_UNCALIBRATED = re.compile(r"|adu|adc|counts?|lsb|raw|bits?|nu|a\.?u\.?|n/a|-|samples?|full scale")
_NOT_VOLTS = re.compile(r"mmhg|cmh2o|k?pa|%|bpm|1?/min|k?ohms?|g|m/s.?2|(°|deg) ?[cf]|l/min|hz|[hms:.]{5,}")
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{<]\s*(?:in )?([^()\[\]]*?)\s*[)\]}>]")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]+in[\s_]+|\s*[\s_/,.:-]\s*|(?<=[a-zA-Z])(?=[muµμ]V$))([^\s_/,.:-]+)")


def _fold(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).casefold().strip()


def mv_per(unit: str | None) -> float | None:
    """The mV in one of this unit, if it is a voltage."""
    match = re.fullmatch(r"(.*?) ?v(?:olts?)?", _fold(unit or ""))
    return _PREFIXES.get(match[1]) if match else _OTHER_SCRIPTS.get(_fold(unit or ""))


def seconds_per(unit: str | None) -> float | None:
    """The seconds in one of this unit, such as 'ms' or '0.004 sec', if it is a time."""
    match = re.fullmatch(r"(\d*\.?\d+)? ?(\D+)", _fold(unit or ""))
    return float(match[1] or 1) * _SECONDS[match[2]] if match and match[2] in _SECONDS else None


def may_be_voltage(unit: str | None) -> bool:
    return mv_per(unit) is not None or bool(_UNCALIBRATED.fullmatch(_fold(unit or "")))


def is_unit(text: str) -> bool:
    return bool(text) and bool(may_be_voltage(text) or seconds_per(text) or _NOT_VOLTS.fullmatch(_fold(text)))


def split_label(label: str) -> tuple[str, str | None]:
    """'II (mV)', 'II [mV]', 'II/mV' and 'II_mv' as a name and a unit."""
    if (match := _BRACKETED.fullmatch(label)) and is_unit(match[2]):
        return match[1], match[2]
    # A bare V may be the lead, as in 'ECG V': the signal's size decides.
    if _fold(label) != "v" and (mv_per(label) or seconds_per(label)):
        return "", label
    match = _SUFFIXED.fullmatch(label)
    if match and _fold(match[2]) != "v" and (mv_per(match[2]) or seconds_per(match[2])):
        return match[1], match[2]
    return label, None


def flag_scale(units: str, signal: Signal) -> float:
    """The factor from a signal's values to mV, by the `--units` flag."""
    counts, slash, unit = units.rpartition("/")
    if (mv := mv_per(unit)) is not None:
        if not slash:
            # Nobody's ECG is 1 µV at full scale, nor 1 mV a count.
            return mv * signal.counts_per_unit if signal.unit == FULL_SCALE and mv < 1 else mv
        match = re.fullmatch(r"\s*(-?\d*\.?\d+(?:e[+-]?\d+)?)\s*(?:counts?|adu)?\s*", counts)
        if match and 0 < abs(float(match[1])) < math.inf:
            return mv * signal.counts_per_unit / float(match[1])
    raise BedsideError(f"--units {units!r} is not a unit; {UNITS_HELP}")


@dataclass(frozen=True)
class Size:
    """How large signals are, in their own unit."""

    reach: float  # the range that at least a few windows attain; 0 if all are flat
    swing: float  # the usual range of a window, without brief spikes such as a pacemaker's
    whole: bool  # every value is a whole number, as a converter's counts are

    def fits(self, mv_per_unit: float) -> bool:
        return self.reach * mv_per_unit >= MIN_SWING_MV and self.swing * mv_per_unit <= MAX_SWING_MV


def measure(pieces: Iterable[Samples], rate_hz: float) -> Size:
    """The size of the largest of some signals. Reads on past a flat or faint start."""
    reaches: list[float] = []
    swings: list[float] = []
    whole = True
    width = round(WINDOW_S * rate_hz)
    for piece in pieces:
        for start in range(0, piece.shape[1], width):
            rows = [row[np.isfinite(row)] for row in piece[:, start : start + width]]
            rows = [row for row in rows if row.size and np.ptp(row)]
            if not rows:
                continue
            whole = whole and all(np.array_equal(row, np.round(row)) for row in rows)
            reaches = sorted([*reaches, max(float(np.ptp(row)) for row in rows)])[-_FEWEST_WINDOWS:]
            if any(np.ptp(row) >= MIN_SWING_MV for row in rows):
                swings.append(max(float(np.ptp(np.percentile(row, (1, 99)))) for row in rows))
            if len(swings) == _ENOUGH_WINDOWS:
                return Size(reaches[0], float(np.median(swings)), whole)
    return Size(reaches[0] if reaches else 0.0, float(np.median(swings or [0.0])), whole)
