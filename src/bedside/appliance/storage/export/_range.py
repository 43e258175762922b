"""A time range, as a user types it."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta

from bedside.appliance.storage.recording import Recording
from bedside.errors import BedsideError

_OFFSET = re.compile(r"(-?)([0-9]{1,7}(?:\.[0-9]*)?) ?(s?|m|min|h)")
_UNITS_S = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}


def cut(recordings: Sequence[Recording], since: str | None, until: str | None) -> list[Recording]:
    """The parts of one patient's recordings that lie in the range."""
    first = recordings[0].start
    last = recordings[-1].start + timedelta(seconds=recordings[-1].duration_s)
    a = -math.inf if since is None else _seconds(since, "--from", first, last)
    b = math.inf if until is None else _seconds(until, "--to", first, last)
    if b <= a:
        raise BedsideError(f"--to {until} is not after --from {since}; swap them, or give full dates")
    offsets_s = ((recording.start - first).total_seconds() for recording in recordings)
    parts = (
        each.part(a - offset_s, b - offset_s) for each, offset_s in zip(recordings, offsets_s, strict=True)
    )
    return [part for part in parts if part.duration_s]


def _seconds(text: str, flag: str, first: datetime, last: datetime) -> float:
    """From `first`."""
    text = text.strip()
    if offset := _OFFSET.fullmatch(text):
        seconds = float(offset[2]) * _UNITS_S[offset[3]]
        return (last - first).total_seconds() - seconds if offset[1] else seconds
    try:
        if re.match(r"[0-9]{1,2}:", text):
            of_day = time.fromisoformat(text if text[2] == ":" else f"0{text}")
            day = last.astimezone(of_day.tzinfo).date()
            moment = datetime.combine(day, of_day).astimezone()
            if moment > last:  # yesterday's, if the recording reaches back to it
                before = datetime.combine(day - timedelta(days=1), of_day).astimezone()
                moment = before if first - before < moment - last else moment
        else:
            moment = datetime.fromisoformat(text).astimezone()
    except (ValueError, OverflowError, IndexError):
        raise BedsideError(
            f"{flag} is {text!r}; give 2026-03-01T08:30, 08:30, 90s from the start, or -10m from the end"
        ) from None
    return (moment - first).total_seconds()
