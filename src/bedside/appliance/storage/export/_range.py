"""A time range, as a user types it."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise

from bedside.appliance.storage.recording import Recording
from bedside.errors import BedsideError

_OFFSET = re.compile(r"(-?)([0-9]{1,7}(?:\.[0-9]*)?) ?(s?|m|min|h)")
_UNITS_S = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600}


def cut(recordings: Sequence[Recording], since: str | None, until: str | None) -> list[Recording]:
    """The parts of one patient's recordings that lie in the range."""
    last = recordings[-1].start + timedelta(seconds=recordings[-1].duration_s)
    starts, ends = (
        [default] * len(recordings) if text is None else _seconds(text.strip(), flag, recordings, last)
        for text, flag, default in ((since, "--from", -math.inf), (until, "--to", math.inf))
    )
    if all(b <= a for a, b in zip(starts, ends, strict=True)):
        raise BedsideError(f"--to {until} is not after --from {since}; swap them, or give full dates")
    parts = (each.part(a, b) for each, a, b in zip(recordings, starts, ends, strict=True))
    return [part for part in parts if part.duration_s]


def _seconds(text: str, flag: str, recordings: Sequence[Recording], last: datetime) -> list[float]:
    """From the start of each recording. An offset follows their order, even where their dates do not."""
    if not (offset := _OFFSET.fullmatch(text)):
        moment = _moment(text, flag, recordings[0].start, last)
        return [(moment - each.start).total_seconds() for each in recordings]
    starts_s = [0.0]
    for before, after in pairwise(recordings):
        starts_s.append(starts_s[-1] + max((after.start - before.start).total_seconds(), before.duration_s))
    seconds = float(offset[2]) * _UNITS_S[offset[3]]
    at_s = starts_s[-1] + recordings[-1].duration_s - seconds if offset[1] else seconds
    return [at_s - start_s for start_s in starts_s]


def _moment(text: str, flag: str, first: datetime, last: datetime) -> datetime:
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
    return moment
