"""Ventricular fibrillation and sustained VT, as states with a memory."""

import math
from collections import deque
from itertools import islice

from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.rhythm.quality import TICK_S
from bedside.appliance.analysis.rhythm.waveform import WINDOW, WaveformVerdict

# How many verdicts are averaged. They come twice a second.
_VT_VERDICTS, _VF_VERDICTS, _FLUTTER_VERDICTS = 4, 8, 16
# Log-odds.
_VF_BEGINS, _VT_BEGINS, _ENDS = 2.8, 1.5, 0.3
_VT_BEGINS_IN_USUAL_BEATS = 3.5
_MAY_BE_VF = -1.0  # once the beats have stopped, the only question is whether to shock
_CALM = -3.0  # under which beats that return are believed, and not taken for chest compressions
_SURE_BEAT = 2.5

_ENOUGH, _ENOUGH_VF = 0.37 * WINDOW, 0.6 * WINDOW  # samples of such waves that turn a verdict
_COARSE_MV = 0.2  # the usual line between coarse and fine VF
_FLAT_MV = 0.14
_SMALLEST_VT_MV = 0.45
_DOUBT_LASTS_S = 6.0  # coarse waves and no beats for this long are VF, unless they clearly are not
_ORGANISED_BEATS = 4  # sure ones in a row
_LATELY_S = 3.0
_RELAPSE_S = 120.0  # so soon after VF, coarse waves without beats are VF again, whatever they look like
_SUSTAINED_S = 6.0
_SLOWEST_RR_S = 2.7
_LONGEST_BLIND_S = 15.0  # after which nothing is known, and the technical alarm must be heard


class Fibrillation:
    """VF goes on until something else is seen: organised beats, or a flat line.

    It is not enough that the waves look less like VF for a while, as they do during chest compressions.
    VT, which here means VT or worse, needs less proof than VF. Both alarm alike, so a doubtful VF sounds
    at once as VT, and is renamed when the proof is in.
    """

    def __init__(self) -> None:
        self._verdicts = deque([WaveformVerdict(0, 0, -3, 0)] * _FLUTTER_VERDICTS, maxlen=_FLUTTER_VERDICTS)
        self._vt_score = self._recent_vf_score = self._vf_score = self._flutter_score = 0.0
        self._sure_at: deque[float] = deque(maxlen=_ORGANISED_BEATS)
        self._sure_beats = 0  # in a row
        self._usual_beats = 0  # in a row
        self._blind_s = self._doubt_s = 0.0
        self._arrest = False  # VF, proven or not, that has not been seen to end
        self._since_arrest_s = math.inf
        self._vt_s = 0.0  # for how long there has been VT, by its beats or its waveform
        self.vf = self.vt = False
        self.began = self.until = 0.0  # the waves behind those verdicts, in seconds

    @property
    def suspected(self) -> bool:
        """Enough like VF that its waves must not be counted as beats."""
        return self.vt and self._vf_score > _VT_BEGINS

    @property
    def may_be_vf(self) -> bool:
        """The beats have stopped, but these waves must not be called asystole."""
        return self._arrest or self._doubt_s > 0

    @property
    def has_waves(self) -> bool:
        """The line is not quiet, but has waves that are at all like VF."""
        lenience = math.inf if self._since_arrest_s < _RELAPSE_S else 1 if self._doubt_s else 0
        return self._verdicts[0].swing_mv > _COARSE_MV and self._recent_vf_score > _MAY_BE_VF - lenience

    @property
    def vt_degenerates(self) -> bool:
        """A sustained VT has given way to waves that are neither clear beats nor a flat line."""
        return self._vt_s > _SUSTAINED_S

    def add_beat(self, beat: Found) -> None:
        sure = beat.score > _SURE_BEAT
        self._sure_at += [beat.at] * sure
        self._sure_beats = self._sure_beats + 1 if sure else 0

    def add_class(self, beat: Classed) -> None:
        usual = beat.ventricular < (0.5 if any(beat.usual) else 0.1)
        self._usual_beats = self._usual_beats + 1 if usual else 0

    def add(self, verdict: WaveformVerdict) -> None:
        if max(verdict.vf, verdict.vt) > 0:
            self.until = (verdict.known - WINDOW + _ENOUGH) / RATE_HZ
            if not (self.vf or self.vt or max(self._verdicts[0].vf, self._verdicts[0].vt) > 0):
                self.began = (verdict.known - (_ENOUGH_VF if verdict.vf > 0 else _ENOUGH)) / RATE_HZ
        self._verdicts.appendleft(verdict)
        vf = [each.vf for each in self._verdicts]
        self._recent_vf_score = sum(vf[:_VT_VERDICTS]) / _VT_VERDICTS
        self._vf_score = sum(vf[:_VF_VERDICTS]) / _VF_VERDICTS
        self._flutter_score = sum(vf) / _FLUTTER_VERDICTS
        self._vt_score = sum(each.vt for each in islice(self._verdicts, _VT_VERDICTS)) / _VT_VERDICTS

    def step(
        self, at: int, vt_bpm: float, *, connected: bool, beats_stopped: bool, vt_by_beats: bool
    ) -> None:
        """Once a tick. `beats_stopped` says that it is asystole, unless it is VF."""
        self._blind_s = 0 if connected else self._blind_s + TICK_S
        organised_bpm = self._organised_bpm(at)
        # Sure beats that march on at an ordinary rate show the waves round them to be flutter or artefact.
        ordinary = 0 < organised_bpm < vt_bpm
        if self.vt:
            self.vt = self._vt_score > _ENDS
        elif not ordinary:
            usual = organised_bpm and self._usual_beats >= _ORGANISED_BEATS
            self.vt = self._vt_score > (_VT_BEGINS_IN_USUAL_BEATS if usual else _VT_BEGINS)
        if self.vt or vt_by_beats:
            self._vt_s += TICK_S
        elif not self.vt_degenerates or organised_bpm or self._is_flat() or self._blind_s > _LONGEST_BLIND_S:
            self._vt_s = 0
        self._weigh_doubt(beats_stopped)
        # Among clear beats the waves may be a short burst of very fast VT, so they must last longer.
        beats_go_on = len(self._sure_at) == _ORGANISED_BEATS and at - self._sure_at[0] < _LATELY_S * RATE_HZ
        score = self._flutter_score if beats_go_on else self._vf_score
        proven = score > _VF_BEGINS and self._verdicts[0].vf > _VT_BEGINS
        lasting = self._doubt_s > _DOUBT_LASTS_S
        if self._blind_s > _LONGEST_BLIND_S:
            self._arrest = False
        elif self._arrest:
            beating = organised_bpm and (self._recent_vf_score < _CALM or self.vt)
            self._arrest = self._vf_score > _ENDS or not (beating or self._is_flat())
        else:
            self._arrest = not ordinary and (proven or lasting)
        self._since_arrest_s = 0 if self._arrest else self._since_arrest_s + TICK_S
        too_small_for_vt = lasting and self._verdicts[0].swing_mv < _SMALLEST_VT_MV
        self.vf = self._arrest and (self.vf or proven or too_small_for_vt)

    def _weigh_doubt(self, beats_stopped: bool) -> None:
        waves = self.vt or self.has_waves or self.vt_degenerates
        if beats_stopped and waves:
            self.until = (self._verdicts[0].known - WINDOW / 2) / RATE_HZ
            self.began = self.began if self.may_be_vf or self.vt else self.until
        self._doubt_s = self._doubt_s + TICK_S if beats_stopped and waves else 0

    def _organised_bpm(self, at: int) -> float:
        """The rate of the sure beats, if they have come in a row and still come; otherwise 0."""
        beats = self._sure_at
        if self._sure_beats < _ORGANISED_BEATS:
            return 0
        rr_s = (beats[-1] - beats[0]) / (len(beats) - 1) / RATE_HZ
        return 60 / rr_s if rr_s < _SLOWEST_RR_S and (at - beats[-1]) / RATE_HZ < 1.5 * rr_s + 0.4 else 0

    def _is_flat(self) -> bool:
        """A lead that is off or has no samples has no swing at all, and shows nothing."""
        return all(0 < each.swing_mv < _FLAT_MV for each in islice(self._verdicts, _VT_VERDICTS))
