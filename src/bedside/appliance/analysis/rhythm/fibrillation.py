"""Ventricular fibrillation and sustained VT, from the waveform alone."""

from collections import deque
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import fibrillation
from bedside.appliance.analysis.nets.fibrillation import POINTS, TRUST, VF, VT
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network

_HOP = 128  # samples between looks
_WINDOW = 2 * POINTS
_ALWAYS_EVERY = 4  # looks
_CALM = -3.0  # log-odds
_SPIKY = 0.15  # mean slope over the steepest; the waves of VF and VT give twice that
_VF_LOOKS, _VT_LOOKS = 7, 4  # that are averaged
_VF_BEGINS, _VT_BEGINS, _ENDS = 3.2, 1.5, 0.3  # log-odds


class Look(msgspec.Struct, frozen=True):
    """Log-odds for the four seconds up to `known`."""

    known: int
    vf: float
    vt: float  # or anything worse


class Looker:
    """It looks less often while its verdict is a clear no and the signal is plainly one of beats."""

    def __init__(self, front: FrontEnd, weights: Path = WEIGHTS) -> None:
        self._front = front
        self._network = Network("fibrillation", fibrillation.forward, weights)
        self._next = _WINDOW
        self._standing = Look(0, 0, 0)

    def advance(self) -> list[Look]:
        if self._next > self._front.stop:
            return []
        ends = np.arange(self._next, self._front.stop + 1, _HOP)
        self._next = int(ends[-1]) + _HOP
        always = ends % (_ALWAYS_EVERY * _HOP) == 0
        sure = iter(self._look(ends[always]))
        looks = []
        for end, is_always in zip(ends.tolist(), always.tolist(), strict=True):
            self._standing = next(sure) if is_always else self._standing
            looks.append(Look(end, self._standing.vf, self._standing.vt))
        calm = np.array([max(look.vf, look.vt) < _CALM for look in looks]) & self._spiky(ends)
        wanted = np.flatnonzero(~always & ~calm)
        for i, look in zip(wanted.tolist(), self._look(ends[wanted]), strict=True):
            looks[i] = look
        return looks

    def _spiky(self, ends: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Whether every lead has lately been lone, sharp complexes on a quiet line."""
        slopes = np.abs(np.diff(self._front.detection.windows(ends - 3 * _HOP, _HOP, 3)))
        spiky: NDArray[np.bool_] = (slopes.mean(axis=2) < _SPIKY * slopes.max(axis=2)).all(axis=0)
        return spiky

    def _look(self, ends: NDArray[np.int64]) -> list[Look]:
        if not len(ends):
            return []
        windows = self._front.detection.windows(ends - _WINDOW + 1, POINTS, 2).astype(np.float32)
        outputs = self._network(fibrillation.features(windows.reshape(-1, POINTS))).reshape(
            *windows.shape[:2], -1
        )
        present = (self._front.missing.windows(ends - _WINDOW, POINTS // 8, 16) == 0).mean(axis=2) > 0.5
        weights = np.exp(outputs[..., TRUST].clip(-20, 20)) * present + 1e-30
        scores = np.where(present[..., None], outputs, -9)
        fused = (scores * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]
        return [Look(end, row[VF], row[VT]) for end, row in zip(ends.tolist(), fused.tolist(), strict=True)]


class Fibrillation:
    """Holds a verdict until the looks clearly say otherwise.

    VT, which here means VT or worse, needs less proof than VF. Both alarm alike, so a doubtful VF sounds
    at once as VT, and is renamed when the proof is in.
    """

    def __init__(self) -> None:
        self._looks: deque[Look] = deque([Look(0, 0, -3)] * _VF_LOOKS, maxlen=_VF_LOOKS)
        self.vf = self.vt = False
        self.began = self.until = 0.0  # the waves behind those verdicts, in seconds
        self.suspected = False  # enough like VF that its waves must not be counted as beats

    def add(self, look: Look) -> None:
        if max(look.vf, look.vt) > 0:  # which takes about half of its window
            self.until = (look.known - _WINDOW / 2) / RATE_HZ
            if not (self.vf or self.vt or max(self._looks[-1].vf, self._looks[-1].vt) > 0):
                self.began = self.until
        self._looks.append(look)
        vf = sum(each.vf for each in self._looks) / _VF_LOOKS
        vt = sum(each.vt for each in list(self._looks)[-_VT_LOOKS:]) / _VT_LOOKS
        self.vf = vf > (_ENDS if self.vf else _VF_BEGINS)
        self.vt = vt > (_ENDS if self.vt else _VT_BEGINS)
        self.suspected = self.vt and vf > _VT_BEGINS
