"""How long the heart has been seen not to beat."""

from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.rhythm.quality import TICK_S, Leads

_CONVINCING = 2.5  # log-odds of a beat that shows which leads carry the ECG
_BARELY = 1.0
_WITNESS_BEATS = 4  # a lead that showed none of this many is not one that could show their absence
_LONGEST_RECOVERY_S = 4.0  # a baseline that keeps moving must not put off the alarm for good


class Silence:
    """Time without a beat counts only while a lead could have shown one.

    So noise, saturation and gaps delay an asystole alarm, but cannot reset it.
    """

    def __init__(self, leads: int, start: int) -> None:
        self._last_at = float(start)
        self.blind_s = 0.0  # since the last beat
        self._longest_s = 0.0
        self._missed = [_WITNESS_BEATS] * leads
        self._disturbed = [True] * leads  # since the lead's last clean beat

    def tick(self, leads: Leads) -> None:
        calm, blind = "noisy" not in leads.states, True
        for lead, (state, still) in enumerate(zip(leads.states, leads.still, strict=True)):
            if state not in ("good", "flat"):
                self._disturbed[lead] = True
            elif not (leads.recovering[lead] and self.blind_s < _LONGEST_RECOVERY_S):
                # A dead line after an artefact is the cable's doing; after clean beats it may be the heart's.
                witness = self._missed[lead] < _WITNESS_BEATS and not (still and self._disturbed[lead])
                blind &= not (witness or (calm and not still))
        self.blind_s += TICK_S * blind

    def beat(self, beat: Found) -> None:
        if beat.score > _CONVINCING:
            for lead, (score, noise) in enumerate(zip(beat.lead_scores, beat.noise, strict=True)):
                self._missed[lead] = 0 if score > 0 else self._missed[lead] + 1
                self._disturbed[lead] &= score < 0 or noise > 0
        # In a clean lead, what hardly passes for a beat is more likely a lone pacing pulse or a P wave.
        if beat.score > _BARELY or min(beat.noise) > 0:
            self._last_at, self.blind_s, self._longest_s = beat.at, 0.0, 0.0

    @property
    def last_beat_s(self) -> float:
        return self._last_at / RATE_HZ

    def seen_s(self, at: float) -> float:
        return (at - self._last_at) / RATE_HZ - self.blind_s

    def so_far_s(self, sure_until: int) -> float:
        """Only a beat shortens it. `sure_until` steps back while a doubtful wave awaits its verdict."""
        self._longest_s = max(self._longest_s, self.seen_s(sure_until))
        return self._longest_s
