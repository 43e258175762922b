"""The default QT algorithm: the wave-marking network, on the averaged beat."""

from pathlib import Path

import numpy as np

from bedside.appliance.analysis.beats.delineator import place_marks
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network
from bedside.appliance.analysis.qt.protocol import AveragedBeat, QtMarks

_QRS_ON, _T_OFF = waves.MARKS.index("qrs_on"), waves.MARKS.index("t_off")
_MOST_DOUBT_S = 0.05  # more, and it is torn between a T and a U wave


class Learned:
    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._network = Network("waves", waves.forward, weights)

    def __call__(self, beat: AveragedBeat, /) -> QtMarks | None:
        mv = beat.samples_mv[None].astype(np.float32)
        answer = place_marks(self._network, mv, mv, [beat.rr_s])
        if answer.t_scores[0] < 0 or answer.spreads()[0, _T_OFF] > _MOST_DOUBT_S * beat.rate_hz:
            return None
        places = answer.places()
        return QtMarks(places.item(0, _QRS_ON) / beat.rate_hz, places.item(0, _T_OFF) / beat.rate_hz)
