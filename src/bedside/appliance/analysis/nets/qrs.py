"""The beat-finding network: causal convolutions over one lead.

It is taught to find P waves and pacing pulses as well, so that it knows them from a QRS by what they are
and not only by being smaller.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, arcsinh, behind
from bedside.drivers.source import Samples

FRAME = 8  # samples: the network speaks every 32 ms
_SCALE_FRAMES = 64  # slopes are measured against the steepest of the last 2 s
# In mV a point; a steeper pacing pulse must not make the beat after it look tiny.
_STEEPEST_MV, _GENTLEST_MV = np.array(0.5, np.float32), np.array(0.01, np.float32)
_GAIN = np.array(8, np.float32)
_WINDOW = 16  # points of the detection band, at half the rate, that a frame sees
_EDGES = 12  # slopes of the unfiltered signal that it sees: a pacing pulse is sharper than any QRS
HISTORY = FRAME * (_SCALE_FRAMES + 4)  # samples that `features` needs before its first frame

# Each frame judges two moments, this many samples before its end. The early verdict announces clear
# beats in time; the late one has seen the T wave, and settles the doubtful ones.
EARLY_LAG = 7 * FRAME
LATE_LAG = 16 * FRAME

# The outputs of both verdicts. SCORE: the log-odds of a QRS within 48 ms. OFFSET: frames from the moment
# to that QRS. TRUST: the log of this lead's weight among several.
EARLY, LATE = slice(0, 3), slice(4, 7)
SCORE, OFFSET, TRUST = range(3)
# The other outputs, all log-odds.
PULSE = 3  # a pacing pulse within a frame of the early moment
NOISE = 7  # the lead is unreadable
P_WAVE = 8  # a P wave within 48 ms of the late moment
AF = 9  # the last seconds are atrial fibrillation

_WIDTH = 56


def features(detection_mv: Samples, unfiltered_mv: Samples) -> Values:
    """[lead, frame, feature] for the whole frames that follow HISTORY samples of [lead, sample]."""
    frames = (detection_mv.shape[1] - HISTORY) // FRAME
    places, bounds = _places(frames)
    points = detection_mv[:, 1::2].astype(np.float32)
    slopes = points[:, 1:] - points[:, :-1]
    steepest = np.maximum.reduceat(np.abs(slopes), bounds, axis=1)[:, ::2, None]
    scale = np.minimum(steepest, _STEEPEST_MV) + _GENTLEST_MV
    raw = unfiltered_mv[:, HISTORY - _EDGES - 1 :]
    rows = np.concatenate([slopes, raw[:, 1:] - raw[:, :-1], points * _GAIN], 1, dtype=np.float32)
    seen = rows.take(places, axis=1)
    seen[..., : _WINDOW + _EDGES] *= _GAIN / scale
    return np.concatenate([arcsinh(seen), np.log(scale * _GAIN)], 2)


@lru_cache(maxsize=12)
def _places(frames: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """What each frame sees of the row of slopes, edges and levels; and the bounds of its scale's slopes."""
    ends = FRAME * np.arange(1, frames + 1)[:, None]
    slope_ends = (HISTORY + ends) // 2 - 1
    first_edge = slope_ends[-1]
    first_level = first_edge + FRAME * frames + _EDGES
    slopes = slope_ends + np.arange(-_WINDOW, 0)
    places = np.hstack([slopes, first_edge + ends + np.arange(_EDGES), first_level + slopes[:, 1:] + 1])
    return places, np.hstack([slope_ends - _SCALE_FRAMES * FRAME // 2, slope_ends]).ravel()[:-1]


def forward(ops: Ops, x: Tensor) -> Tensor:
    x = ops.dense("stem", x, _WIDTH)
    for step in (1, 2, 4):
        x = ops.add(x, ops.dense(f"near{step}", behind(ops, f"near{step}", x, (0, step, 2 * step)), _WIDTH))
    # What the last 4 s held: a wave is a beat or not by comparison with its neighbours.
    context = ops.recent_peak("context", ops.dense("summary", x, 32), 128)
    x = ops.add(x, ops.dense("compare", ops.join([x, context]), _WIDTH))
    for step in (3, 9, 27):
        x = ops.add(x, ops.dense(f"far{step}", behind(ops, f"far{step}", x, (0, step, 2 * step)), _WIDTH))
    early = ops.dense("early", behind(ops, "early", x, (0, 2, 4, 6)), _WIDTH)
    late = ops.dense("late", behind(ops, "late", early, (0, 3, 6, 9)), _WIDTH)
    late = ops.dense("late_mix", ops.join([late, behind(ops, "late_mix", x, (0, 5, 13))]), _WIDTH)
    return ops.join(
        [ops.dense("early_out", early, 4, relu=False), ops.dense("late_out", late, 6, relu=False)]
    )
