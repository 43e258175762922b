"""Finds a pacemaker's pulses."""

import bisect

import msgspec
import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.ops import Values
from bedside.appliance.analysis.nets.qrs import EARLY_LAG, FRAME, NOISE, PULSE

_SURE = 1.0  # log-odds
_SURE_IN_NOISE = 4.0  # muscle makes spikes too
_APART = 0.05 * RATE_HZ  # pulses to both ventricles, or one that rings, count once
_BLANKED = 9.0  # log-odds of a pulse that the front end cut out
WIDTH = 0.036 * RATE_HZ  # of a blunted pulse
_TAIL = 0.1 * RATE_HZ  # in which an amplifier swings back from it
# A pulse that causes a beat comes this long before its peak. An atrial pulse comes earlier still.
_LEADS_A_BEAT = (-0.02 * RATE_HZ, 0.14 * RATE_HZ)


class Pulse(msgspec.Struct, frozen=True):
    known: int
    at: float  # in samples
    score: float  # log-odds


class PulseDetector:
    """A wide-band amplifier's pulses are cut out by the front end. The network finds the blunted ones."""

    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        self._recent: list[Pulse] = []

    def advance(self, outputs: Values, first: int) -> list[Pulse]:
        """The pulses at the early moments of the network's [lead, frame, output], from frame `first`."""
        stop = (first + outputs.shape[1]) * FRAME - EARLY_LAG
        found = [((at + EARLY_LAG) // FRAME + 1, at, _BLANKED) for at in self._front.take_blanked(stop)]
        for i in set((outputs[..., PULSE] > _SURE).nonzero()[1].tolist()):
            margins = outputs[:, i, PULSE] - np.where(outputs[:, i, NOISE] > 0, _SURE_IN_NOISE, _SURE)
            moment, lead = (first + i + 1) * FRAME - EARLY_LAG, int(margins.argmax())
            if margins[lead] <= 0:
                continue
            mv = self._front.unfiltered.read(moment - FRAME - 1, moment + FRAME + 2)[lead]
            at = moment - FRAME + int(np.abs(np.diff(mv, 2)).argmax())
            found.append((first + i + 1, at, outputs.item(lead, i, PULSE)))
        if not found:
            return []
        del self._recent[: bisect.bisect(self._recent, float(first * FRAME - RATE_HZ), key=_place)]
        count = len(self._recent)
        for frame, at, score in sorted(found):
            if at >= (self._recent[-1].at + _APART if self._recent else 0):
                self._recent.append(Pulse(frame * FRAME, at, score))
        return self._recent[count:]

    def just_before(self, at: float, known: int) -> Pulse | None:
        """The pulse, if one was known by then, whose remains a wave at `at` may be."""
        latest = bisect.bisect(self._recent, at + WIDTH, key=_place)
        near = self._recent[max(latest - 2, 0) : latest]
        return next(
            (pulse for pulse in reversed(near) if pulse.known <= known and at - pulse.at < _TAIL), None
        )


def _place(pulse: Pulse) -> float:
    return pulse.at


def follows_pulse(beats_at: list[float], pulses_at: list[float]) -> list[bool]:
    """Whether each beat comes as soon after a pulse as a paced one does. Both lists are in order."""
    soonest, latest = _LEADS_A_BEAT
    places = np.array(beats_at)
    last = np.searchsorted(pulses_at, places - soonest, "right")
    result: list[bool] = (last > np.searchsorted(pulses_at, places - latest)).tolist()
    return result
