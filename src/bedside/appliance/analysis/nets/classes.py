"""The beat-classing network: a beat beside the patient's usual one, and facts about its timing."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, arcsinh, around, halved, residual
from bedside.appliance.events import BeatClass

CLASSES: tuple[BeatClass, ...] = ("N", "S", "V", "F", "Q")
_FOLD = 4


def features(points: Values) -> Values:
    """[beat, frame, feature] from [beat, which, point], as `Shapes` compares them."""
    points = points - points[..., 8:24].sum(axis=2, keepdims=True) / np.float32(16)
    qrs = points[..., 18:46]
    sizes = qrs.max(axis=2, keepdims=True) - qrs.min(axis=2, keepdims=True) + np.float32(0.01)
    rows = np.zeros((len(points), 8, points.shape[2]), np.float32)
    levels, slopes = rows[:, :4], rows[:, 4:]
    levels[:, :3] = points / sizes
    levels[:, 3] = (points[:, 0] - points[:, 1]) / np.maximum(sizes[:, 0], sizes[:, 1])
    slopes[..., 1:] = (levels[..., 1:] - levels[..., :-1]) * np.float32(20)
    levels *= np.float32(6)
    rows = arcsinh(rows)
    count, kinds, length = rows.shape
    frames: Values = (
        rows.reshape(count, kinds, -1, _FOLD).transpose(0, 2, 1, 3).reshape(count, length // _FOLD, -1)
    )
    return frames


def forward(ops: Ops, frames: Tensor, facts: Tensor) -> Tensor:
    """[beat, 1, class] of log-odds; `facts` is [beat, 1, fact]."""
    x = halved(ops, "down1", ops.dense("stem", around(ops, frames, 1), 32), 40)
    x = halved(ops, "down2", residual(ops, "mix", x, (1, 2)), 40)
    shape = ops.dense("shape", x.reshape(x.shape[0], 1, -1), 64)
    x = ops.dense("both", ops.join([shape, ops.dense("facts", facts, 96)]), 96)
    x = ops.add(x, ops.dense("again", x, 96))
    return ops.dense("out", x, len(CLASSES), relu=False)
