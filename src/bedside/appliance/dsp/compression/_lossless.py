"""Delta and linear-prediction coding.

The predictor works on differences. A QRS and a baseline follow different laws, so there are several
predictors, chosen by how steep the signal has just been, and several code tables, chosen by how large the
errors have just been. The decoder knows both, so neither choice costs a bit.

Prediction starts afresh in each lane of the signal, which lets numpy decode all lanes at once. It is done
in whole numbers, so every machine gets the same result.
"""

import math

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.dsp.compression._bits import Counts, Fixed, Huffman

_LANE = 2048  # samples at most
_FRACTION_BITS = 9  # of a coefficient
_LARGEST_COEFFICIENT = 8 << _FRACTION_BITS
_FITTED = 30_000  # samples at most, for each predictor
_SLOPE_WEIGHTS = np.array([1, 1, 2, 3])  # the latest last
_ERROR_WEIGHTS = np.array([1] * 16 + [2] * 8 + [3, 3, 4, 4, 5, 6, 7, 9])
_PAST = 32  # the highest order, and the most that any choice looks back
# From how many samples: the order, then the quantiles that part predictors, and tables.
_MODELS = (
    (40_000, 32, (0.5, 0.8, 0.9, 0.96), (0.05, 0.15, 0.3, 0.5, 0.7, 0.82, 0.9, 0.95, 0.98, 0.995)),
    (3_000, 12, (0.85,), (0.4, 0.75, 0.92)),
    (0, 3, (), ()),
)


class _Predicted(msgspec.Struct, array_like=True):
    first: int
    slope_edges: list[int]
    coefficients: Fixed
    error_edges: list[int]
    errors: list[Huffman]


def encode_delta(counts: Counts) -> bytes:
    return msgspec.msgpack.encode((int(counts[0]), Huffman.of(np.diff(counts))))


def decode_delta(data: bytes, _length: int) -> Counts:
    first, steps = msgspec.msgpack.decode(data, type=tuple[int, Huffman])
    return np.cumsum(np.r_[first, steps.values()])


def encode_lpc(counts: Counts) -> bytes:
    _, order, slope_parts, error_parts = next(model for model in _MODELS if len(counts) >= model[0])
    steps = _lanes(len(counts))
    lanes = np.pad(np.diff(counts, prepend=counts[0]), (0, steps[_PAST:].size - len(counts)))
    steps[_PAST:] = lanes.reshape(steps.shape[1], -1).T
    slope_edges, kinds = _sorted_by_past(steps, _SLOPE_WEIGHTS, slope_parts)
    coefficients = np.array([_fit(steps, kinds == kind, order) for kind in range(len(slope_edges) + 1)])
    sums = np.zeros_like(kinds)
    for i, column in enumerate(coefficients.T):
        sums += column[kinds] * steps[_PAST - order + i : i - order]
    errors = steps.copy()
    errors[_PAST:] -= _whole(sums)
    error_edges, tables = _sorted_by_past(errors, _ERROR_WEIGHTS, error_parts)
    coded = [Huffman.of(errors[_PAST:][tables == table]) for table in range(len(error_edges) + 1)]
    return msgspec.msgpack.encode(
        _Predicted(int(counts[0]), slope_edges, Fixed.of(coefficients.ravel()), error_edges, coded)
    )


def decode_lpc(data: bytes, length: int) -> Counts:
    stored = msgspec.msgpack.decode(data, type=_Predicted)
    coefficients = stored.coefficients.values().reshape(len(stored.slope_edges) + 1, -1)
    slope_edges, error_edges = np.array(stored.slope_edges), np.array(stored.error_edges)
    waiting = np.concatenate([table.values() for table in stored.errors])
    taken = np.cumsum([0, *(table.count for table in stored.errors[:-1])]) - 1  # each table's last
    steps, sizes = _lanes(length), _lanes(length)
    each_lane, each_table = np.arange(steps.shape[1]), np.arange(len(taken))[:, None]
    for i in range(_PAST, len(steps)):
        tables = error_edges.searchsorted(_ERROR_WEIGHTS @ sizes[i - len(_ERROR_WEIGHTS) : i])
        places = taken[:, None] + (tables == each_table).cumsum(axis=1)
        errors, taken = waiting[places[tables, each_lane]], places[:, -1]
        kinds = slope_edges.searchsorted(_SLOPE_WEIGHTS @ np.abs(steps[i - len(_SLOPE_WEIGHTS) : i]))
        sums = np.einsum("lk,kl->l", coefficients[kinds], steps[i - coefficients.shape[1] : i])
        steps[i], sizes[i] = errors + _whole(sums), np.abs(errors)
    return np.asarray(stored.first + steps[_PAST:].T.ravel()[:length].cumsum())


def _lanes(length: int) -> Counts:
    """Zeros of [_PAST + sample, lane]."""
    count = math.ceil(length / _LANE)
    return np.zeros((_PAST + math.ceil(length / count), count), np.int64)


def _whole(sums: Counts) -> Counts:
    return (sums + (1 << _FRACTION_BITS - 1)) >> _FRACTION_BITS


def _sorted_by_past(
    values: Counts, weights: Counts, quantiles: tuple[float, ...]
) -> tuple[list[int], Counts]:
    """Edges for the weighted size of the values before each, and between which edges each lies."""
    sizes, recent = np.abs(values), np.zeros_like(values[_PAST:])
    for back, weight in enumerate(weights[::-1], 1):
        recent += weight * sizes[_PAST - back : -back]
    edges = np.unique(np.quantile(recent, quantiles).astype(np.int64))
    return edges.tolist(), edges.searchsorted(recent)


def _fit(steps: Counts, chosen: NDArray[np.bool_], order: int) -> Counts:
    """Least squares, then again with less weight on the large errors, which cost only their logarithm."""
    rows, lanes = (each[:: 1 + len(each) // _FITTED] for each in np.nonzero(chosen))
    past = steps[(_PAST + rows)[:, None] + np.arange(-order, 0), lanes[:, None]].astype(np.float64)
    now, weights = steps[_PAST + rows, lanes], np.ones(len(rows))
    for _ in range(3):
        weighted = past.T * weights
        fitted = np.linalg.lstsq(weighted @ past, weighted @ now)[0]
        misses = np.abs(now - past @ fitted)
        weights = 1 / (misses + 0.5 + misses.sum() / (len(rows) + 1))
    scaled = np.rint(fitted * (1 << _FRACTION_BITS)).clip(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
    coefficients: Counts = scaled.astype(np.int64)
    return coefficients
