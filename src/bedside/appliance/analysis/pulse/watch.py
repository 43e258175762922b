"""The pulse rate, and whether the pulse has been lost."""

import math
from collections import deque

from bedside.appliance.alarms.condition import Condition, Conditions
from bedside.appliance.analysis.pulse.detector import CUTOFF_HZ, RATE_HZ, PulseDetector, Upstroke
from bedside.appliance.analysis.pulse.rate import AVERAGED_S, pulse_bpm
from bedside.appliance.analysis.rhythm.quality import TICK_S
from bedside.appliance.analysis.slow_wave import SlowWave
from bedside.appliance.measurements import Value
from bedside.drivers.source import Samples

_KEEP_S = 20.0
_STALE_S = 5.0  # without a clean pulse, before the rate is blanked
_BLIND_S = 2.0  # the same without samples
_SIZES = 100  # pulses that make the usual size: so many that a fading pulse does not take it along
_GONE_S = 8.0
_RETURNS_S = 2.5
_FAINT = 0.3  # of the usual size
_JOLTS = 0.1  # of that time may have larger waves. More is movement, under which a pulse may be hidden


class PulseWatch:
    def __init__(self, source_hz: float, start_s: float) -> None:
        self._wave = SlowWave(source_hz, start_s, RATE_HZ, CUTOFF_HZ)
        self._detector = PulseDetector(self._wave)
        self._sizes: deque[float] = deque(maxlen=_SIZES)
        self._usual_size = math.inf
        self._bpm: float | None = None
        self._pulse_s = -math.inf  # the last pulse that was part of a rate
        self._present_s = self._missing_s = start_s  # when samples last came, and last did not
        self._moving_s: deque[float] = deque(maxlen=round(_GONE_S / TICK_S))
        self._lost = False
        self._arrest_s = -math.inf
        self.upstrokes: deque[Upstroke] = deque()
        self.pulses_s: list[float] = []  # new at the last step
        self.bpm: float | None = None

    @property
    def until_s(self) -> float:
        """The time up to which every pulse has been found."""
        return self._detector.until_s

    @property
    def lost(self) -> bool:
        """A pleth that had clear pulses lies still, whatever the ECG shows."""
        return self._lost

    @property
    def values(self) -> dict[str, Value]:
        return {"pulse_rate": self.bpm}

    def feed(self, samples: Samples, *, off: bool = False) -> None:
        self._wave.feed(samples, off=off)

    def step(self, t: float) -> None:
        found = self._detector.step(t)
        now_s = self.until_s
        self.upstrokes += found
        while self.upstrokes and self.upstrokes[0].t < now_s - _KEEP_S:
            self.upstrokes.popleft()
        self.pulses_s = []
        if found:
            first = sum(each.t < now_s - AVERAGED_S for each in self.upstrokes)
            self._bpm = pulse_bpm(list(self.upstrokes)[max(first - 1, 0) :])
            if self._bpm:
                self._believe([each for each in found if each.clean])
        if self._detector.steepest > _FAINT * self._usual_size:
            self._moving_s.append(now_s)
        if self._detector.missing:
            self._missing_s = now_s
        else:
            self._present_s = now_s
        if now_s - self._present_s > _BLIND_S:  # the probe is known to be off, and may go on another finger
            self._bpm, self._lost, self._usual_size = None, False, math.inf
            self._sizes.clear()
            self.upstrokes.clear()
        self.bpm = self._bpm if now_s - self._pulse_s < _STALE_S else None
        self._lost = self.bpm is None and (self._lost or self._is_gone())

    def _is_gone(self) -> bool:
        """Whether a pleth that had clear pulses has lain still for long enough."""
        since_s = self.until_s - _GONE_S
        if not self._sizes or self._pulse_s > since_s or self._missing_s > self.until_s - 1:
            return False
        latest = [each for each in self.upstrokes if each.t > self.until_s - _RETURNS_S]
        if len(latest) > 1 and all(each.clean for each in latest):
            return False  # smaller pulses, which will soon have a rate
        moving = [t for t in self._moving_s if t > since_s]
        return len(moving) * TICK_S <= _JOLTS * _GONE_S

    def conditions(self, *, arrest: bool) -> Conditions:
        """`arrest` says that the ECG shows asystole or VF, which explains the lack of a pulse."""
        self._arrest_s = self.until_s if arrest else self._arrest_s
        # Once beats return, their pulses need some seconds to make a rate.
        if self.bpm is not None or self.until_s - self._arrest_s < _GONE_S:
            return {}
        if self._lost:
            detail = "no circulation, or probe off: check the patient"
            return {"no_pulse": Condition(detail, began=self._pulse_s)}
        blind = self.until_s - self._present_s > _BLIND_S
        return {"pulse_fault": "no pleth: check the probe" if blind else "check the patient and the probe"}

    def _believe(self, pulses: list[Upstroke]) -> None:
        if pulses:
            self.pulses_s, self._pulse_s = [each.t for each in pulses], pulses[-1].t
            self._sizes += [each.size for each in pulses]
            self._usual_size = sorted(self._sizes)[len(self._sizes) * 2 // 3]
