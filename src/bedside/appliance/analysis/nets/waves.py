"""The wave-marking network: a small U-Net over one beat, the average of its like, and the other leads."""

import numpy as np

from bedside.appliance.analysis.nets.ops import Ops, Tensor, Values, arcsinh, around, halved, residual

BEFORE, LENGTH = 112, 320  # samples: from 448 ms before the beat to 832 ms after it
MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "qrs_peak", "qrs_off", "t_on", "t_peak", "t_off")
_FOLD = 4  # samples in a frame
_QRS = slice(BEFORE - 20, BEFORE + 20)
_PR = slice(BEFORE - 30, BEFORE - 10)
_PLACE = np.linspace(-1.4, 2.6, LENGTH // _FOLD, dtype=np.float32)[:, None]


def features(beats_mv: Values, averages_mv: Values, others_mv: Values) -> Values:
    """[beat, frame, feature] from two [beat, sample] arrays of one lead, and the other leads' averages.

    Those are [beat, lead, sample], in any number and order; a lead of zeros counts as none. The signal's
    scale does not matter.
    """
    count, frames = len(beats_mv), LENGTH // _FOLD
    both = np.array([beats_mv, averages_mv])
    both -= both[..., _PR].sum(axis=2, keepdims=True) / np.float32(_PR.stop - _PR.start)
    qrs = both[1, :, _QRS]
    both /= (qrs.max(axis=1) - qrs.min(axis=1))[:, None] + np.float32(0.01)
    rows = np.zeros((2, count, LENGTH + LENGTH // 2), np.float32)
    rows[..., 1:LENGTH] = (both[..., 1:] - both[..., :-1]) * np.float32(100)
    rows[..., LENGTH:] = (both[..., ::2] + both[..., 1::2]) * np.float32(6)
    # arcsinh keeps the QRS from drowning P and T, whose ends are a hundred times gentler.
    rows = arcsinh(rows)
    result = np.zeros((count, frames, 21), np.float32)
    result[..., 0:4], result[..., 4:8] = rows[..., :LENGTH].reshape(2, count, frames, -1)
    result[..., 8:10], result[..., 10:12] = rows[..., LENGTH:].reshape(2, count, frames, -1)
    result[..., 12:13] = _PLACE
    if others_mv.shape[1]:
        result[..., 13:] = _spatial(others_mv).reshape(count, frames, -1)
    return result


def _spatial(leads_mv: Values) -> Values:
    """[beat, pair of samples, 4]: the length of the leads' vector, its slope, and its speed at two scales."""
    result = np.zeros((len(leads_mv), LENGTH // 2, 4), np.float32)
    mv = leads_mv - leads_mv[..., _PR].mean(axis=2, keepdims=True)
    size = _length(np.ptp(mv[..., _QRS], axis=2))[:, None, None] + np.float32(0.01)
    pairs = (mv[..., ::2] + mv[..., 1::2]) / size
    length, fours = _length(pairs), pairs[..., 1:] + pairs[..., :-1]
    result[..., 0] = 6 * length
    result[:, 1:-1, 1] = 20 * (length[:, 2:] - length[:, :-2])
    result[:, 1:, 2] = 25 * _length(pairs[..., 1:] - pairs[..., :-1])
    result[:, 2:-2, 3] = 12 * _length(fours[..., 3:] - fours[..., :-3])
    return arcsinh(result)


def _length(vectors: Values) -> Values:
    lengths: Values = np.sqrt((vectors * vectors).sum(axis=1))
    return lengths


def _doubled(ops: Ops, name: str, x: Tensor, width: int) -> Tensor:
    return ops.dense(name, x, 2 * width).reshape(x.shape[0], 2 * x.shape[1], width)


def forward(ops: Ops, x: Tensor) -> Tensor:
    """[beat, sample + 1, mark]: log-odds of each mark's place; the extra row says whether it exists."""
    fine = residual(ops, "fine", ops.dense("stem", around(ops, x, 1), 32), (1,))
    middle = residual(ops, "middle", halved(ops, "down1", fine, 48), (1,))
    coarse = residual(ops, "coarse", halved(ops, "down2", middle, 64), (1, 2, 4))
    whole = ops.dense("whole", ops.largest(coarse), 64)
    middle = residual(
        ops, "middle_up", ops.add(middle, _doubled(ops, "up2", ops.add(coarse, whole), 48)), (1,)
    )
    fine = residual(ops, "fine_up", ops.add(fine, _doubled(ops, "up1", middle, 32)), (1,))
    places = ops.dense("places", fine, _FOLD * len(MARKS), relu=False).reshape(x.shape[0], LENGTH, -1)
    return ops.join([places, ops.dense("exists", whole, len(MARKS), relu=False)], 1)
