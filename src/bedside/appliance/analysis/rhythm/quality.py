"""The state of each lead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.frontend import LEAD_OFF, FrontEnd
from bedside.appliance.analysis.nets.qrs import FRAME
from bedside.appliance.dsp.tape import Tape
from bedside.appliance.events import LeadState

TICK_S = 0.25  # conditions are judged this often

_SPAN = 64  # samples: a tick and a little more
_STILL_MV = 0.001  # skin and an amplifier always make more
_FLAT_TICKS = 18  # longer than the slowest heart's diastole
_RAIL_MV = (
    1.4  # standing still this far from the baseline is a saturated amplifier; AD8232 boards clip at 1.5
)
_NOISY = 0.0  # log-odds


@dataclass(frozen=True, slots=True)
class Leads:
    """The leads during one tick."""

    states: tuple[LeadState, ...]
    still: tuple[bool, ...]  # the samples did not change at all


class Quality:
    def __init__(self, front: FrontEnd, noise: Tape) -> None:
        self._front, self._noise = front, noise
        self._still_ticks = [0] * front.leads
        self._railed = [False] * front.leads

    def at(self, ticks: NDArray[np.int64]) -> list[Leads]:
        """The leads in the ticks that end at these samples."""
        front, starts = self._front, ticks - _SPAN
        mv = front.unfiltered.windows(starts, _SPAN)
        missing = front.missing.windows(starts, _SPAN)
        columns = (
            (missing == LEAD_OFF).any(axis=2),
            (missing != 0).sum(axis=2) > _SPAN // 2,
            mv.max(axis=2) - mv.min(axis=2) < _STILL_MV,
            np.abs(front.diagnostic.windows(ticks - 1, 1)[..., 0]) > _RAIL_MV,
            self._noise.windows(ticks // FRAME - 8, 8).mean(axis=2) > _NOISY,
        )
        return [
            Leads(
                tuple(self._state(lead, *facts) for lead, facts in enumerate(tick)), tuple(f[2] for f in tick)
            )
            for tick in np.array(columns).T.tolist()
        ]

    def _state(self, lead: int, off: bool, gap: bool, still: bool, far: bool, noisy: bool) -> LeadState:
        self._still_ticks[lead] = self._still_ticks[lead] + 1 if still else 0
        self._railed[lead] = still and (far or self._railed[lead])
        if off or gap:
            return "off" if off else "gap"
        if self._railed[lead]:
            return "saturated"
        if self._still_ticks[lead] >= _FLAT_TICKS:
            return "flat"
        return "noisy" if noisy else "good"
