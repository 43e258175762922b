"""One number a line, as an Arduino sketch prints them. `!` means that a lead is off."""

import math
import re
from itertools import groupby

import numpy as np

from bedside.drivers.link._run import Run
from bedside.drivers.link._settings import LinkSettings

_END = re.compile(rb"[\r\n]")
_NUMBER = re.compile(
    rb"(?:[A-Za-z]\w*\s*[:=]\s*)?([-+]?\d{1,10}(?:\.\d+)?)"
)  # the Serial Plotter's label may lead
_LONGEST_LINE = 64
_MOST_DAMAGED = 3  # lines in a row that stand for samples; more are a banner, or a wrong baud rate
_JUMP_MV = 20.0  # no heart does this in one sample, but two lines run together do


class LinesPayload:
    objection = None
    rival_s = -math.inf

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._partial = b"?"  # the first line may have lost its beginning
        self._count = 0
        self._damaged = _MOST_DAMAGED
        self._last_mv = math.nan

    def feed(self, data: bytes, now_s: float) -> list[Run]:
        *lines, partial = _END.split(self._partial + data)
        self._partial = partial if len(partial) <= _LONGEST_LINE else b"?"
        runs = []
        for off, group in groupby(filter(None, map(bytes.strip, lines)), lambda line: line == b"!"):
            values = [math.nan if off else self._millivolts(line) for line in group]
            if kept := [value for value in values if value is not None]:
                runs.append(Run(self._count, np.array([kept]), self._settings.rate_hz, frozenset([0] * off)))
                self._count += len(kept)
        return runs

    def _millivolts(self, line: bytes) -> float | None:
        number = _NUMBER.fullmatch(line) if len(line) <= _LONGEST_LINE else None
        if number is None:
            self._damaged += 1
            return math.nan if self._damaged <= _MOST_DAMAGED else None
        mv = (float(number[1]) - self._settings.zero) / self._settings.counts_per_mv
        jump_mv, self._last_mv, self._damaged = abs(mv - self._last_mv), mv, 0
        return math.nan if jump_mv > _JUMP_MV else mv
