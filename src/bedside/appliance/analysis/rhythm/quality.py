"""The state of each lead."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.frontend import LEAD_OFF, FrontEnd
from bedside.appliance.analysis.nets.qrs import FRAME
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.appliance.events import LeadState

TICK_S = 0.25  # conditions are judged this often

_SPAN = 64  # samples: a tick and a little more
_STILL_MV = 0.001  # skin and an amplifier always make more
_FLAT_TICKS = 18  # longer than the slowest heart's diastole
_RAIL_MV = (
    1.4  # standing still this far from the baseline is a saturated amplifier; AD8232 boards clip at 1.5
)
_NOISY = 0.0  # log-odds
_JOLT_MV = 0.9  # a baseline that moves this far in a second, and stays for longer than any T wave
_RECOVERY_TICKS = 14


class Leads(msgspec.Struct, frozen=True):
    """The leads during one tick."""

    states: tuple[LeadState, ...]
    still: tuple[bool, ...]  # the samples did not change at all
    recovering: tuple[bool, ...]  # from a jolt, after which an amplifier may show nothing for seconds


class Quality:
    def __init__(self, front: FrontEnd, noise: SampleBuffer) -> None:
        self._front, self._noise = front, noise
        self._still_ticks = [0] * front.leads
        self._railed = [False] * front.leads
        self._recovery = [0] * front.leads

    def at(self, ticks: NDArray[np.int64]) -> list[Leads]:
        """The leads in the ticks that end at these samples."""
        front, starts = self._front, ticks - _SPAN
        mv = front.unfiltered.windows(starts, _SPAN)
        missing = front.missing.windows(starts, _SPAN)
        # Five levels a tick apart; each is the median of a few samples, which a pacing pulse cannot move.
        samples = front.diagnostic.windows(ticks - 5 * _SPAN, 40, 8).reshape(front.leads, -1, 5, 8)
        samples.sort(axis=3)
        levels = (samples[..., 3] + samples[..., 4]) / 2
        # A tall QRS and its T wave move the level both ways; a jolt moves it one way.
        moved = (levels[..., 3:, None] - levels[..., None, :2]).reshape(front.leads, -1, 4)
        columns = (
            (missing == LEAD_OFF).any(axis=2),
            (missing != 0).sum(axis=2) > _SPAN // 2,
            mv.max(axis=2) - mv.min(axis=2) < _STILL_MV,
            np.abs(levels[..., -1]) > _RAIL_MV,
            self._noise.windows(ticks // FRAME - 8, 8).sum(axis=2) > 8 * _NOISY,
            np.maximum(moved.min(axis=2), -moved.max(axis=2)) > _JOLT_MV,
        )
        leads = []
        for tick in np.array(columns).T.tolist():
            states = tuple(self._state(lead, *facts) for lead, facts in enumerate(tick))
            leads.append(Leads(states, tuple(map(bool, self._still_ticks)), tuple(map(bool, self._recovery))))
        return leads

    def _state(
        self, lead: int, off: bool, gap: bool, still: bool, far: bool, noisy: bool, jolt: bool
    ) -> LeadState:
        self._still_ticks[lead] = self._still_ticks[lead] + 1 if still else 0
        self._railed[lead] = still and (far or self._railed[lead])
        self._recovery[lead] = _RECOVERY_TICKS if jolt else max(self._recovery[lead] - 1, 0)
        if off or gap:
            return "off" if off else "gap"
        if self._railed[lead]:
            return "saturated"
        if self._still_ticks[lead] >= _FLAT_TICKS:
            return "flat"
        return "noisy" if noisy else "good"
