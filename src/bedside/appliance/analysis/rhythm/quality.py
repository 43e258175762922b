"""The state of each lead."""

import msgspec

from bedside.appliance.analysis.frontend import GAP, LEAD_OFF, FrontEnd
from bedside.appliance.analysis.nets.qrs import FRAME
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.appliance.events import LeadState
from bedside.drivers.source import Samples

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

    def at(self, end: int) -> Leads:
        """The leads in the tick that ends at this sample."""
        front, start, frame = self._front, end - _SPAN, end // FRAME
        unfiltered = front.unfiltered.read(start, end)
        missing = front.missing.read(start, end).tolist() if start < front.whole_from else [[]] * front.leads
        thinned = front.diagnostic.read(end - 5 * _SPAN, end)[:, ::8].tolist()
        noise = self._noise.read(frame - 8, frame).tolist()
        states = tuple(map(self._state, range(front.leads), unfiltered, missing, thinned, noise))
        return Leads(states, tuple(map(bool, self._still_ticks)), tuple(map(bool, self._recovery)))

    def _state(
        self, lead: int, mv: Samples, missing: list[int], thinned: list[float], noise: list[float]
    ) -> LeadState:
        still = abs(mv.item(0) - mv.item(-1)) < _STILL_MV and bool(mv.max() - mv.min() < _STILL_MV)
        far = still and abs(_level(thinned, 4)) > _RAIL_MV
        self._still_ticks[lead] = self._still_ticks[lead] + 1 if still else 0
        self._railed[lead] = still and (far or self._railed[lead])
        self._recovery[lead] = _RECOVERY_TICKS if _is_jolt(thinned) else max(self._recovery[lead] - 1, 0)
        if LEAD_OFF in missing:
            return "off"
        if missing.count(GAP) > _SPAN // 2:
            return "gap"
        if self._railed[lead]:
            return "saturated"
        if self._still_ticks[lead] >= _FLAT_TICKS:
            return "flat"
        return "noisy" if sum(noise) > len(noise) * _NOISY else "good"


def _level(thinned: list[float], tick: int) -> float:
    """In one of the last five ticks: the median of a few samples, which a pacing pulse cannot move."""
    ordered = sorted(thinned[8 * tick : 8 * tick + 8])
    return (ordered[3] + ordered[4]) / 2


def _is_jolt(thinned: list[float]) -> bool:
    """A tall QRS and its T wave move the level both ways; a jolt moves it one way."""
    first, last = _level(thinned, 0), _level(thinned, 4)
    if abs(last - first) <= _JOLT_MV:
        return False
    before, after = (first, _level(thinned, 1)), (_level(thinned, 3), last)
    return max(min(after) - max(before), min(before) - max(after)) > _JOLT_MV
