"""Whether a pacemaker's pulses make the heart beat."""

from collections import deque
from itertools import pairwise

from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.beats.template_check import CLEAN
from bedside.appliance.analysis.frontend import RATE_HZ

# A beat this near a pulse excuses it: the heart was still refractory, or it answered. An atrial pulse is
# answered later than a ventricular one.
_EXCUSED_S = (-0.35, 0.4)
_WINDOW_S = 6.0
_FEWEST = 2  # unanswered pulses in that time
_INTERVAL_S = (0.33, 2.1)  # pacemakers run at 30 to 180 a minute
_STEADY = 0.06  # of the interval
_SURE, _SURE_IN_NOISE = 2.0, 4.0  # log-odds of a beat that movement is unlikely to have made
_PROOF = 3  # such beats in a row end the failure


class Capture:
    def __init__(self) -> None:
        self._pulses_s: deque[float] = deque(maxlen=24)
        self._beats_s: deque[float] = deque(maxlen=40)
        self._beats_to_prove = 0
        self.declared_paced = False

    def add_pulse(self, at: float) -> None:
        self._pulses_s.append(at / RATE_HZ)

    def believes(self, beat: Found) -> bool:
        """Take a beat, unless it may be movement during a failure, which would pass for capture."""
        if self._beats_to_prove and beat.score < (_SURE_IN_NOISE if min(beat.noise) > CLEAN else _SURE):
            self._beats_to_prove = _PROOF
            return False
        self._beats_to_prove = max(self._beats_to_prove - 1, 0)
        self._beats_s.append(beat.at / RATE_HZ)
        return True

    @property
    def has_pacemaker(self) -> bool:
        """It was declared, or its pulses have come in step, as no artefact does."""
        return self.declared_paced or _in_step(list(self._pulses_s))

    def unanswered(self, sure_until: float) -> list[float]:
        """The times of the recent pulses that no beat followed, if there are enough to be sure."""
        now_s, (before_s, after_s) = sure_until / RATE_HZ, _EXCUSED_S
        if not self._pulses_s or now_s - self._pulses_s[-1] > _WINDOW_S:
            return []
        pulses_s = [
            pulse_s
            for pulse_s in self._pulses_s
            if after_s < now_s - pulse_s < _WINDOW_S
            and not any(before_s < beat_s - pulse_s < after_s for beat_s in reversed(self._beats_s))
        ]
        if len(pulses_s) < _FEWEST or not self.has_pacemaker:
            return []
        if not self._beats_s or self._beats_s[-1] < pulses_s[-_FEWEST]:
            self._beats_to_prove = _PROOF
        return pulses_s


def _in_step(pulses_s: list[float]) -> bool:
    """Whether two intervals in a row are equal, counting every pulse or, for two chambers, every other."""
    for train in (pulses_s[-6:], pulses_s[-8::2]):
        intervals = [b - a for a, b in pairwise(train)]
        if any(
            _INTERVAL_S[0] < a < _INTERVAL_S[1] and abs(b / a - 1) < _STEADY for a, b in pairwise(intervals)
        ):
            return True
    return False
