"""The share of a live source's recent samples that were lost."""

from collections import deque

import numpy as np

from bedside.drivers.source import Block

_RECENT_S = 10.0
_TOO_MANY = 0.05  # about one beat in ten is touched


class LossCounter:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._counts: deque[tuple[float, int, int]] = deque()  # time, samples, lost ones

    @property
    def share(self) -> float:
        return sum(lost for _, _, lost in self._counts) / max(sum(count for _, count, _ in self._counts), 1)

    def is_too_high(self, heard_s: float) -> bool:
        """A silence since `heard_s` is left out: it is about to be a fault."""
        lost = sum(count for at_s, _, count in self._counts if at_s <= heard_s)
        return lost > _TOO_MANY * _RECENT_S * self._rate_hz  # of a full window, even just after a start

    def count(self, blocks: list[Block], now_s: float) -> None:
        for block in blocks:
            lost = np.isnan(block.samples[0]) & (not block.lead_off)
            if not self._counts:  # what comes before the first sample was never sent
                lost = lost[np.logical_or.accumulate(~lost)]
            if len(lost):
                self._counts.append((now_s, len(lost), int(lost.sum())))
        while self._counts and self._counts[0][0] < now_s - _RECENT_S:
            self._counts.popleft()

    def clear(self) -> None:
        self._counts.clear()
