"""The network that knows ventricular fibrillation and tachycardia by four seconds of one lead."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, arcsinh, around, halved, residual

POINTS = 512  # every second sample of the detection band
VF, VT, TRUST = range(3)  # its outputs: two log-odds, and the log of the lead's weight among several
_FOLD = 8


def features(windows_mv: Values) -> Values:
    """[window, frame, feature] from [window, point]."""
    size = np.abs(windows_mv).sum(axis=1, keepdims=True) / np.float32(POINTS) + np.float32(0.004)
    scaled, slopes = windows_mv / size, np.zeros(windows_mv.shape, np.float32)
    slopes[:, 1:] = (scaled[:, 1:] - scaled[:, :-1]) * np.float32(3)
    frames = (len(windows_mv), POINTS // _FOLD, -1)
    levels = scaled[:, 1::2] * np.float32(1.5)
    result = np.empty((*frames[:2], _FOLD + _FOLD // 2 + 1), np.float32)
    result[..., :-1] = arcsinh(np.concatenate([slopes.reshape(frames), levels.reshape(frames)], 2))
    result[..., -1] = np.log(size * 6) / 2
    return result


def forward(ops: Ops, x: Tensor) -> Tensor:
    """[window, 1, output]."""
    x = halved(ops, "down1", ops.dense("stem", around(ops, x, 1), 32), 40)
    x = halved(ops, "down2", residual(ops, "fine", x, (1, 2)), 56)
    x = ops.dense("local", residual(ops, "coarse", x, (1, 3, 5)), 64)
    # Both what occurs anywhere and what holds throughout.
    x = ops.dense("whole", ops.join([ops.largest(x), ops.average(x)]), 64)
    return ops.dense("out", x, 3, relu=False)
