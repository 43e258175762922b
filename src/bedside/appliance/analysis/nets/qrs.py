"""The beat-finding network: causal convolutions over one lead of the detection band."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, behind, sliding_max
from bedside.drivers.source import Samples

FRAME = 8  # samples: the network speaks every 32 ms
_SCALE_FRAMES = 64  # slopes are measured against the steepest of the last 2 s
_WINDOW = 16  # points, at half the rate, that a frame sees
HISTORY = FRAME * (_SCALE_FRAMES + 4)  # samples that `features` needs before its first frame

# Each frame judges two moments, this many samples before its end. The early verdict announces clear
# beats in time; the late one has seen what came next, and settles the doubtful ones.
EARLY_LAG = 7 * FRAME
LATE_LAG = 16 * FRAME

# Its outputs. SCORE: the log-odds of a QRS within 48 ms. OFFSET: frames from the moment to that QRS.
# TRUST: the log of this lead's weight among several. NOISE: the log-odds that the lead is unreadable.
EARLY, LATE = slice(0, 3), slice(3, 6)
SCORE, OFFSET, TRUST = range(3)
NOISE = 6

_WIDTH = 40


def features(detection_mv: Samples) -> Values:
    """[lead, frame, feature] for the whole frames that follow HISTORY samples of [lead, sample]."""
    points = detection_mv[:, 1::2].astype(np.float32)
    step = FRAME // 2
    slopes = points[:, step:] - points[:, step - 1 : -1]
    steepest = np.abs(slopes)
    steepest = np.maximum(
        np.maximum(steepest[:, ::4], steepest[:, 1::4]), np.maximum(steepest[:, 2::4], steepest[:, 3::4])
    )
    frames = (detection_mv.shape[1] - HISTORY) // FRAME
    scale = sliding_max(steepest, _SCALE_FRAMES)[:, -frames:, None] + np.float32(0.01)
    span = (frames - 1) * step + _WINDOW
    windows = step * np.arange(frames)[:, None] + np.arange(_WINDOW)
    levels = np.arcsinh(points[:, -span:] * np.float32(6))
    return np.concatenate(
        [
            slopes[:, -span:].take(windows, axis=1) * (4 / scale),
            levels.take(windows[:, 1:], axis=1),
            np.log(scale * 8),
        ],
        2,
    )


def forward(ops: Ops, x: Tensor) -> Tensor:
    x = ops.dense("stem", x, _WIDTH)
    for step in (1, 2, 4):
        x = x + ops.dense(f"near{step}", behind(ops, f"near{step}", x, (0, step, 2 * step)), _WIDTH)
    # What the last 3 s held: a wave is a beat or not by comparison with its neighbours.
    context = ops.recent_peak("context", ops.dense("summary", x, 24), 96)
    x = x + ops.dense("compare", ops.join([x, context]), _WIDTH)
    for step in (3, 9, 27):
        x = x + ops.dense(f"far{step}", behind(ops, f"far{step}", x, (0, step, 2 * step)), _WIDTH)
    early = ops.dense("early", behind(ops, "early", x, (0, 2, 4, 6)), _WIDTH)
    late = ops.dense("late", behind(ops, "late", early, (0, 3, 6, 9)), _WIDTH)
    late = ops.dense("late_mix", ops.join([late, behind(ops, "late_mix", x, (0, 5, 13))]), _WIDTH)
    return ops.join(
        [ops.dense("early_out", early, 3, relu=False), ops.dense("late_out", late, 4, relu=False)]
    )
