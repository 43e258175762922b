"""The beat-finding network: causal convolutions over one lead.

It is taught to find P waves and pacing pulses as well, so that it knows them from a QRS by what they are
and not only by being smaller.
"""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, arcsinh, behind, sliding_max
from bedside.drivers.source import Samples

FRAME = 8  # samples: the network speaks every 32 ms
_SCALE_FRAMES = 64  # slopes are measured against the steepest of the last 2 s
_STEEPEST_MV = 0.5  # a point; a steeper pacing pulse must not make the beat after it look tiny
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
    points = detection_mv[:, 1::2].astype(np.float32)
    step = FRAME // 2
    slopes = points[:, step:] - points[:, step - 1 : -1]
    steepest = np.abs(slopes)
    steepest = np.maximum(
        np.maximum(steepest[:, ::4], steepest[:, 1::4]), np.maximum(steepest[:, 2::4], steepest[:, 3::4])
    )
    frames = (detection_mv.shape[1] - HISTORY) // FRAME
    scale = np.minimum(sliding_max(steepest, _SCALE_FRAMES)[:, -frames:, None], _STEEPEST_MV)
    scale += np.float32(0.01)
    span = (frames - 1) * step + _WINDOW
    starts = np.arange(frames)[:, None]
    windows = step * starts + np.arange(_WINDOW)
    raw = unfiltered_mv[:, -((frames - 1) * FRAME + _EDGES + 1) :]
    edges = (raw[:, 1:] - raw[:, :-1]).astype(np.float32).take(FRAME * starts + np.arange(_EDGES), axis=1)
    relative = np.concatenate([slopes[:, -span:].take(windows, axis=1), edges], 2) * (8 / scale)
    levels = arcsinh(points[:, -span:] * np.float32(8))
    return np.concatenate([arcsinh(relative), levels.take(windows[:, 1:], axis=1), np.log(scale * 8)], 2)


def forward(ops: Ops, x: Tensor) -> Tensor:
    x = ops.dense("stem", x, _WIDTH)
    for step in (1, 2, 4):
        x = x + ops.dense(f"near{step}", behind(ops, f"near{step}", x, (0, step, 2 * step)), _WIDTH)
    # What the last 4 s held: a wave is a beat or not by comparison with its neighbours.
    context = ops.recent_peak("context", ops.dense("summary", x, 32), 128)
    x = x + ops.dense("compare", ops.join([x, context]), _WIDTH)
    for step in (3, 9, 27):
        x = x + ops.dense(f"far{step}", behind(ops, f"far{step}", x, (0, step, 2 * step)), _WIDTH)
    early = ops.dense("early", behind(ops, "early", x, (0, 2, 4, 6)), _WIDTH)
    late = ops.dense("late", behind(ops, "late", early, (0, 3, 6, 9)), _WIDTH)
    late = ops.dense("late_mix", ops.join([late, behind(ops, "late_mix", x, (0, 5, 13))]), _WIDTH)
    return ops.join(
        [ops.dense("early_out", early, 4, relu=False), ops.dense("late_out", late, 6, relu=False)]
    )
