"""How long the heart has been seen not to beat."""

from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.rhythm.quality import TICK_S, Leads

_CONVINCING = 2.5  # log-odds of a beat that shows which leads carry the ECG
_BARELY = 1.0
_WITNESS_BEATS = 4  # a lead that showed none of this many is not one that could show their absence
_LONGEST_RECOVERY_S = 4.0  # a baseline that keeps moving must not put off the alarm for good

_PROVEN_BY = 5  # clean beats, after which a lead is known to carry the ECG
_UNPROVEN_CALM_S = 20.0  # after an artefact, before a lead that has never done so can show asystole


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
        self._clean_beats = [0] * leads
        self._calm_s = [_UNPROVEN_CALM_S] * leads

    def tick(self, leads: Leads) -> None:
        calm, blind = "noisy" not in leads.states, True
        for lead, (state, still) in enumerate(zip(leads.states, leads.still, strict=True)):
            self._calm_s[lead] = (
                0
                if state in ("noisy", "saturated") or leads.recovering[lead]
                else self._calm_s[lead] + TICK_S
            )
            proven = self._clean_beats[lead] >= _PROVEN_BY or self._calm_s[lead] >= _UNPROVEN_CALM_S
            if state not in ("good", "flat"):
                self._disturbed[lead] = True
            elif proven and not (leads.recovering[lead] and self.blind_s < _LONGEST_RECOVERY_S):
                # A dead line after an artefact is the cable's doing; after clean beats it may be the heart's.
                witness = self._missed[lead] < _WITNESS_BEATS and not (still and self._disturbed[lead])
                blind &= not (witness or (calm and not still))
        self.blind_s += TICK_S * blind

    def beat(self, beat: Found) -> None:
        if beat.score > _CONVINCING:
            for lead, (score, noise) in enumerate(zip(beat.lead_scores, beat.noise, strict=True)):
                self._missed[lead] = 0 if score > 0 else self._missed[lead] + 1
                self._disturbed[lead] &= score < 0 or noise > 0
                self._clean_beats[lead] += score > _CONVINCING and noise < 0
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
