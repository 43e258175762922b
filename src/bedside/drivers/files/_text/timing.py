"""Reading the sampling rate and the gaps from a column of times."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.source import MAX_RATE_HZ, MIN_RATE_HZ, Samples

_NEIGHBOURS = np.arange(9)  # the rows on each side of a long step that show whether time was really lost
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)  # so far apart that only one can give a rate in range


def is_ramp(values: Samples) -> bool:
    """Whether values only rise, as times and sample numbers do. A counter may wrap now and then."""
    steps = np.diff(values)
    return bool((steps > 0).sum() >= 2 and (steps < 0).sum() <= 0.02 * (steps > 0).sum())


@dataclass(frozen=True)
class Pace:
    """How a column of times advances, in its own unit."""

    step: float  # from one sample to the next
    longest: float  # the longest step that rounding or jitter explains
    doubt: float  # the share by which `step` may be wrong

    @classmethod
    def of(cls, times: Samples) -> "Pace | None":
        """None if the times do not advance."""
        steps = np.diff(times)
        steps = steps[steps >= 0]
        rising = np.flatnonzero(steps)
        if not rising.size:
            return None
        if len(rising) > 2 and len(rising) < len(steps):  # coarse stamps: only whole ticks tell the rate
            steps = steps[rising[0] + 1 : rising[-1] + 1]
        low, top = np.quantile(steps, 0.1), np.quantile(steps[steps > 0], 0.9, method="lower")
        usual = steps[steps <= 1.001 * top]
        # Rounding gives steps of two lengths; more than that is the jitter of a computer's clock.
        jittery = len(np.unique(np.round(usual[usual >= low] / top, 2))) > 2
        longest = float(top + usual.mean() / 2 + (3 * (top - low) if jittery else 0))
        steady = steps[~_lost(steps, float(steps[steps <= longest].mean()), longest).astype(bool)]
        doubt = np.ptp(steady) * (1 + len(steps) - len(steady)) / steady.sum() + 1e-6
        return cls(float(steady.mean()), longest, float(doubt))

    def rate_hz(self, unit_s: float) -> float:
        """The rate, as the roundest number that the times allow."""
        rate_hz = 1 / (self.step * unit_s)
        for digits in (-1, 0, 1, 2, 3):
            if abs(round(rate_hz, digits) - rate_hz) <= min(self.doubt, 0.002) * rate_hz:
                return round(rate_hz, digits)
        return rate_hz

    def likely_unit_s(self) -> float | None:
        """The unit of times that state none. Steps of 1 could be sample numbers or ms, so they have none."""
        if abs(self.step - 1) < 1e-3:
            return None
        in_range = (u for u in _UNITS_S if 0.99 * MIN_RATE_HZ <= 1 / (self.step * u) <= 1.01 * MAX_RATE_HZ)
        return next(in_range, 1.0 if self.step < 1 else 1e-3)

    def allowing(self, steps: Samples) -> "Pace":
        """With room for coarser stamps: written to six figures, times lose a decimal as they grow."""
        ticks = steps[1:][(steps[:-1] == 0) & (steps[1:] > 0)]
        if len(ticks) < 3:
            return self
        return replace(self, longest=max(self.longest, float(np.median(ticks)) + self.step / 2))

    def lost(self, steps: Samples) -> NDArray[np.int64]:
        """How many samples are missing within each step."""
        return _lost(steps, self.step, self.longest)


def _lost(steps: Samples, step: float, longest: float) -> NDArray[np.int64]:
    lost = np.zeros(len(steps), np.int64)
    long = np.flatnonzero(steps > longest)[:, None]
    if long.size:
        # A stamp that is merely late is followed by short steps, which make the time up again.
        late = np.concatenate([[0.0], np.cumsum(steps / step - 1)])
        before = np.median(late[np.maximum(long - _NEIGHBOURS, 0)], axis=1)
        after = np.median(late[np.minimum(long + 1 + _NEIGHBOURS, len(steps))], axis=1)
        real = long[after - before > 0.6, 0]
        lost[real] = np.round(np.minimum(steps[real] / step, 2.0**40)) - 1
    return lost
