"""The network that knows atrial fibrillation by the last half minute of beats."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, around, clipped, residual

BEATS = 48
# The columns of a beat. AGE_S runs back from the latest one; the chances are of its class.
AGE_S, RR_S, CHANCE_V, CHANCE_S, P_WAVE, AF, NOISE, SCORE, PACED = range(9)
WINDOW_S = 32.0
_BEFORE = np.arange(BEATS)[:, None] - (1, 2, 3)


def features(beats: Values) -> Values:
    """[window, beat, feature] from [window, beat, column]. Rows older than WINDOW_S are not used."""
    used = beats[..., AGE_S] < WINDOW_S
    count = used.sum(axis=1, keepdims=True)
    log_rr = np.log(beats[..., RR_S])
    pace = (log_rr * used).sum(axis=1, keepdims=True) / count
    changes = log_rr[..., None] - log_rr.take(_BEFORE, axis=1)
    columns = np.ones((*used.shape, 14))
    columns[..., 0] = np.arcsinh(8 * (log_rr - pace))
    columns[..., 1] = np.arcsinh(15 * changes[..., 0])
    columns[..., 2:5] = np.log(np.abs(changes) + 0.015) + 2.7
    columns[..., 5] = 2 * pace + 0.5
    columns[..., 6:9] = 2 * beats.take((CHANCE_V, CHANCE_S, PACED), axis=2)
    columns[..., 9:13] = clipped(beats[..., P_WAVE : SCORE + 1], 6) / 3
    # Scaled so that a slow rhythm's few beats weigh as much as a fast one's many.
    result: Values = (columns * (used * np.sqrt(BEATS / count))[..., None]).astype(np.float32)
    return result


def forward(ops: Ops, x: Tensor) -> Tensor:
    """[window, 1, 1] of log-odds."""
    x = residual(ops, "near", ops.dense("stem", around(ops, x, 1), 24), (2,))
    return ops.dense("out", ops.dense("whole", ops.average(x, 4), 16), 1, relu=False)
