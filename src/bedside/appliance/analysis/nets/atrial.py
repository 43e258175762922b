"""The network that knows atrial fibrillation by the last half minute of beats."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, around, residual

BEATS = 48
# The columns of a beat. AGE_S runs back from the latest one; the chances are of its class.
AGE_S, RR_S, CHANCE_V, CHANCE_S, P_WAVE, AF, NOISE, SCORE, PACED = range(9)
WINDOW_S = 32.0


def features(beats: Values) -> Values:
    """[window, beat, feature] from [window, beat, column]. Rows older than WINDOW_S are not used."""
    used = beats[..., AGE_S, None] < WINDOW_S
    log_rr = np.log(beats[..., RR_S, None])
    pace = (log_rr * used).sum(axis=1, keepdims=True) / used.sum(axis=1, keepdims=True)
    changes = [log_rr - np.roll(log_rr, lag, axis=1) for lag in (1, 2, 3)]
    columns = [
        np.arcsinh(8 * (log_rr - pace)),
        np.arcsinh(15 * changes[0]),
        *(np.log(np.abs(change) + 0.015) + 2.7 for change in changes),
        np.broadcast_to(2 * pace + 0.5, log_rr.shape),
        2 * beats[..., [CHANCE_V, CHANCE_S, PACED]],
        beats[..., [P_WAVE, AF, NOISE, SCORE]].clip(-6, 6) / 3,
        np.ones_like(log_rr),
    ]
    # Scaled so that a slow rhythm's few beats weigh as much as a fast one's many.
    weight = np.sqrt(BEATS / used.sum(axis=1, keepdims=True))
    result: Values = (np.concatenate(columns, 2) * used * weight).astype(np.float32)
    return result


def forward(ops: Ops, x: Tensor) -> Tensor:
    """[window, 1, 1] of log-odds."""
    x = residual(ops, "near", ops.dense("stem", around(ops, x, 1), 24), (2,))
    return ops.dense("out", ops.dense("whole", ops.average(x * 4), 16), 1, relu=False)
