"""Two bytes a sample, with nothing to mark where one begins.

Read out of step, the low byte counts 256 times over, so the true alignment is the one that is smooth.
"""

import math
from itertools import pairwise

import numpy as np

from bedside.drivers.link._run import Run
from bedside.drivers.link._settings import LinkSettings

_AHEAD = 8  # samples by which two alignments are compared
_SUSPECT_COUNTS = 128  # half the least change that a signal read out of step can make
_CLEARLY = 4  # times smoother, before the alignment is changed
_OUT_OF_RANGE = 1 << 20  # the roughness charged for a value that the converter cannot give
_ORDER_MEMORY = 0.9995  # each sample: a few heartbeats
_ORDER_EVIDENCE = 4000  # counts of roughness: about eight false carries


class RawPayload:
    rival_s = -math.inf

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        low = -(1 << settings.bits - 1) if settings.signed else 0
        self._range = range(low, low + (1 << settings.bits))
        self._buffer = b""
        self._count = 0
        self._last: int | None = None
        self._held: list[float] = []  # a slip shows one sample late, so the newest waits
        self._order = _OrderCheck(big=settings.order == "big")

    @property
    def objection(self) -> str | None:
        other = "little" if self._settings.order == "big" else "big"
        return f"the bytes seem swapped: set order={other}" if self._order.wrong else None

    def feed(self, data: bytes, now_s: float) -> list[Run]:
        self._buffer += data
        counts, place = self._held, 0
        while place + 2 * (_AHEAD + 1) <= len(self._buffer):
            word = self._word(place)
            steady = (
                word in self._range and self._last is not None and abs(word - self._last) < _SUSPECT_COUNTS
            )
            if not steady and self._slipped(place):
                counts[-1:] = [math.nan] * (len(counts[-1:]) + 1)
                place += 1
                continue
            place += 2
            counts.append(word if word in self._range else math.nan)
            if word in self._range:
                self._order.take(word)
                self._last = word
        self._buffer, self._held = self._buffer[place:], counts[-1:]
        if len(counts) < 2:
            return []
        mv = (np.array([counts[:-1]], float) - self._settings.zero) / self._settings.counts_per_mv
        run = Run(self._count, mv, self._settings.rate_hz)
        self._count = run.stop
        return [run]

    def _word(self, place: int) -> int:
        return int.from_bytes(
            self._buffer[place : place + 2], self._settings.order, signed=self._settings.signed
        )

    def _slipped(self, place: int) -> bool:
        """The suspect word itself is left out, since it may only be damaged."""
        moved = [self._word(place + 1 + 2 * i) for i in range(_AHEAD)]
        kept = [self._word(place + 2 * i) for i in range(1, _AHEAD)]  # no byte that `moved` lacks
        rough_kept, rough_moved = self._roughness(kept), self._roughness(moved)
        if rough_kept == rough_moved == 0 and self._last is not None:  # a flat line
            return abs(moved[0] - self._last) < abs(kept[0] - self._last)
        return _CLEARLY * rough_moved < rough_kept

    def _roughness(self, words: list[int]) -> int:
        steps = sum(abs(b - a) for a, b in pairwise(words))
        return steps + _OUT_OF_RANGE * sum(word not in self._range for word in words)


class _OrderCheck:
    """In the wrong order, each high byte pairs with its neighbour's low byte: smooth, but for every carry."""

    def __init__(self, *, big: bool) -> None:
        self._big = big
        self._last: tuple[int, int] | None = None
        self._rough = self._rough_swapped = 0.0

    @property
    def wrong(self) -> bool:
        return self._rough > 1.5 * self._rough_swapped + _ORDER_EVIDENCE

    def take(self, word: int) -> None:
        before, swapped_before = self._last or (word, word)
        high, low = (word, before) if self._big else (before, word)
        swapped = high & ~0xFF | low & 0xFF
        self._rough = self._rough * _ORDER_MEMORY + abs(word - before)
        self._rough_swapped = self._rough_swapped * _ORDER_MEMORY + abs(swapped - swapped_before)
        self._last = word, swapped
