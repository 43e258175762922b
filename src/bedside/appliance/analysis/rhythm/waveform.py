"""Judges the last four seconds of signal as VF, VT or neither, without counting beats."""

from pathlib import Path

import msgspec
import numpy as np

from bedside.appliance.analysis.frontend import FrontEnd
from bedside.appliance.analysis.nets import fibrillation
from bedside.appliance.analysis.nets.fibrillation import POINTS, TRUST, VF, VT
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network, Values, clipped

_HOP = 128  # samples between verdicts
WINDOW = 2 * POINTS
_ALWAYS_EVERY = 4  # verdicts
_CALM = -3.0  # log-odds
_SPIKY = 0.15  # mean slope over the steepest; the waves of VF and VT give twice that
_SMOOTHING = (5, 41)  # points of two moving averages, whose difference keeps about 2 to 10 Hz
_EDGE = max(_SMOOTHING) // 2 + 1
_MIRRORED = np.pad(np.arange(POINTS), _EDGE, "symmetric")


class WaveformVerdict(msgspec.Struct, frozen=True):
    """Log-odds for the four seconds up to `known`."""

    known: int
    vf: float
    vt: float  # or anything worse
    swing_mv: float  # from peak to trough at 2 to 10 Hz, in most seconds of the largest lead


class WaveformJudge:
    """It judges less often while its verdict is a clear no and the signal is plainly one of beats."""

    def __init__(self, front: FrontEnd, weights: Path = WEIGHTS) -> None:
        self._front = front
        self._network = Network("fibrillation", fibrillation.forward, weights)
        self._next = WINDOW
        self._standing = WaveformVerdict(0, 0, 0, 0)

    def advance(self) -> list[WaveformVerdict]:
        if self._next > self._front.stop:
            return []
        ends = range(self._next, self._front.stop + 1, _HOP)
        self._next = ends[-1] + _HOP
        sure = self._judge([end for end in ends if end % (_ALWAYS_EVERY * _HOP) == 0])
        verdicts, spiky = {}, iter(self._spiky([end for end in ends if end not in sure]))
        wanted = []
        for end in ends:
            standing = self._standing = sure.get(end, self._standing)
            verdicts[end] = msgspec.structs.replace(standing, known=end)
            if end not in sure and not (next(spiky) and max(standing.vf, standing.vt) < _CALM):
                wanted.append(end)
        return list((verdicts | self._judge(wanted)).values())

    def _spiky(self, ends: list[int]) -> list[bool]:
        """Whether every lead has lately been lone, sharp complexes on a quiet line."""
        if not ends:
            return []
        mv = self._front.detection.windows(np.array(ends) - 3 * _HOP, _HOP, 3)
        slopes = np.abs(mv[..., 1:] - mv[..., :-1])
        spiky = slopes.sum(axis=2) < _SPIKY * slopes.shape[2] * slopes.max(axis=2)
        return [all(leads) for leads in spiky.T.tolist()]

    def _judge(self, places: list[int]) -> dict[int, WaveformVerdict]:
        if not places:
            return {}
        ends = np.array(places)
        windows = self._front.detection.windows(ends - WINDOW + 1, POINTS, 2).astype(np.float32)
        outputs = self._network(fibrillation.features(windows.reshape(-1, POINTS))).reshape(
            *windows.shape[:2], -1
        )
        present = (self._front.missing.windows(ends - WINDOW, POINTS // 8, 16) == 0).sum(
            axis=2
        ) > POINTS // 16
        weights = np.exp(clipped(outputs[..., TRUST], 20)) * present + 1e-30
        scores = np.where(present[..., None], outputs, -9)
        fused = (scores * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]
        swings_mv = (_swing_mv(windows) * present).max(axis=0).tolist()
        return {
            end: WaveformVerdict(end, row[VF], row[VT], swing_mv)
            for end, row, swing_mv in zip(places, fused.tolist(), swings_mv, strict=True)
        }


def _swing_mv(windows_mv: Values) -> Values:
    """[lead, window] from [lead, window, point]."""
    sums = windows_mv.take(_MIRRORED, axis=2).cumsum(axis=2, dtype=np.float64)
    short, long = (
        (sums[..., _EDGE + points // 2 :][..., :POINTS] - sums[..., _EDGE - 1 - points // 2 :][..., :POINTS])
        / points
        for points in _SMOOTHING
    )
    waves = (short - long).reshape(*windows_mv.shape[:2], 4, -1)
    seconds = waves.max(axis=3) - waves.min(axis=3)
    seconds.sort(axis=2)
    swings: Values = (seconds[..., 1] + seconds[..., 2]) / 2
    return swings
