"""The beat-classing network: a beat beside the patient's usual one, and facts about its timing."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, arcsinh, around, halved, residual
from bedside.appliance.events import BeatClass

CLASSES: tuple[BeatClass, ...] = ("N", "S", "V", "F", "Q")
_FOLD = 4


def features(points: Values) -> Values:
    """[beat, frame, feature] from [beat, which, point], as `Shapes` compares them."""
    points = points - points[..., 8:24].mean(axis=2, keepdims=True)
    sizes = np.ptp(points[..., 18:46], axis=2, keepdims=True) + np.float32(0.01)
    change = (points[:, :1] - points[:, 1:2]) / np.maximum(sizes[:, :1], sizes[:, 1:2])
    levels = np.concatenate([points / sizes, change], 1)
    rows = arcsinh(
        np.concatenate([levels * np.float32(6), np.diff(levels, prepend=levels[..., :1]) * np.float32(20)], 1)
    )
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
    x = x + ops.dense("again", x, 96)
    return ops.dense("out", x, len(CLASSES), relu=False)
