"""The few operations that the networks are made of, over [item, frame, feature].

A network is one function of an `Ops`, so training and the monitor run the same definition. It may
reshape a tensor, but does all arithmetic through the `Ops`, so that the monitor can replay it.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial
from operator import setitem
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Tensor = Any  # a numpy array here, a torch tensor in training
Values = NDArray[np.float32]

WEIGHTS = Path(__file__).parent / "weights"

# Weights and activations lie on these grids, so every sum is exact in float32. A result is then the
# same whatever the batch size or the BLAS, and so however the signal was cut into blocks.
WEIGHT_STEPS = 1024
_ACTIVATION_STEPS = np.array(64, np.float32)  # an array, which numpy need not convert at each call
_ONE = np.array(1, np.float32)

_SMALL_INPUT = 2048  # values; with more, the sums take longer than Python does
_MOST_REPLAYS = 16  # input shapes; a bedside has fewer, and each keeps its arrays


class Ops(Protocol):
    def dense(self, name: str, x: Tensor, width: int, *, relu: bool = True) -> Tensor: ...

    def add(self, x: Tensor, y: Tensor) -> Tensor: ...

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor: ...

    def largest(self, x: Tensor) -> Tensor:
        """Each feature's maximum over all frames, as one frame."""

    def average(self, x: Tensor, gain: int = 1) -> Tensor:
        """Each feature's mean over all frames times `gain`, as one frame."""

    def past(self, name: str, x: Tensor, frames: int) -> Tensor:
        """`x` behind that many earlier frames: those of the call before, or zeros."""

    def shifted(self, x: Tensor, shifts: tuple[int, ...], count: int) -> Tensor:
        """For each of the first frames, the features of those that many later; zeros beyond the ends."""

    def recent_peak(self, name: str, x: Tensor, frames: int) -> Tensor:
        """Each feature's maximum over the latest frames, for x ≥ 0."""


def behind(ops: Ops, name: str, x: Tensor, lags: Sequence[int]) -> Tensor:
    """For each frame, the features of the frames that many back."""
    reach = max(lags)
    return ops.shifted(ops.past(name, x, reach), tuple(reach - lag for lag in lags), x.shape[1])


def around(ops: Ops, x: Tensor, step: int) -> Tensor:
    """For each frame, its features between those of the frames a step before and after."""
    return ops.shifted(x, (-step, 0, step), x.shape[1])


def residual(ops: Ops, name: str, x: Tensor, steps: Sequence[int]) -> Tensor:
    """A stack of centred, dilated convolutions, each added to its input."""
    for i, step in enumerate(steps):
        x = ops.add(x, ops.dense(f"{name}{i}", around(ops, x, step), x.shape[-1]))
    return x


def halved(ops: Ops, name: str, x: Tensor, width: int) -> Tensor:
    """Half as many frames."""
    return ops.dense(name, x.reshape(x.shape[0], x.shape[1] // 2, -1), width)


def arcsinh(x: Values) -> Values:
    """Within 1e-6 of numpy's own, which is five times as slow where it is not vectorised."""
    y = x * x
    y += _ONE
    np.sqrt(y, y)
    y += np.abs(x)
    result: Values = np.copysign(np.log(y, y), x, y)
    return result


def clipped(x: NDArray[Any], most: float) -> NDArray[Any]:
    """As `x.clip(-most, most)`, which takes far longer to start."""
    result: NDArray[Any] = np.minimum(np.maximum(x, -most), most)
    return result


def sliding_max(x: NDArray[Any], frames: int) -> NDArray[Any]:
    """The maximum of each run of `frames` along axis 1, by doubling."""
    for step in _doublings(frames):
        x = np.maximum(x[:, step:], x[:, :-step])
    return x


def _doublings(frames: int) -> Iterator[int]:
    covered = 1
    while covered < frames:
        yield min(covered, frames - covered)
        covered *= 2


class _Layer:
    def __init__(self, rows: Values) -> None:
        self.weights, self._bias = rows[:-1], rows[-1:] * _ACTIVATION_STEPS
        self._biases = self._bias

    def biases(self, frames: int) -> Values:
        """Frame after frame in one row, since numpy is slow over short rows."""
        biases = self._biases
        if biases.size < frames * self._bias.size:
            biases = self._biases = np.tile(self._bias, frames)
        return biases[:, : frames * self._bias.size]


@cache
def _load(path: Path) -> dict[str, _Layer]:
    with np.load(path) as file:
        return {name: _Layer(file[name].astype(np.float32) / WEIGHT_STEPS) for name in file}


@cache
def _zeros(bits: int) -> Values:
    """A row, since numpy is slow against a scalar."""
    return np.zeros((1, 1 << bits), np.float32)


@lru_cache(maxsize=128)
def _sources(shifts: tuple[int, ...], count: int, frames: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    sources = (np.arange(count)[:, None] + shifts).ravel()
    return sources, np.flatnonzero((sources < 0) | (sources >= frames))


class Network:
    """Runs one network on numpy, and keeps the frames that a streaming one looks back on.

    On a small input, Python takes several times as long as the sums. So the numpy calls are noted with
    their arrays, and the next input of that shape only repeats them.
    """

    def __init__(self, name: str, forward: Callable[..., Tensor], folder: Path = WEIGHTS) -> None:
        self._layers = _load(folder / f"{name}.npz")
        self._forward = forward
        self._earlier: dict[str, Values] = {}
        self._replays: dict[tuple[int, ...], tuple[list[Values], list[Callable[[], object]], Values]] = {}
        self._calls: list[Callable[[], object]] | None = None

    def __call__(self, *inputs: NDArray[np.floating]) -> Values:
        """The first input's shape must settle those of the others."""
        if replay := self._replays.get(inputs[0].shape):
            steps, calls, output = replay
            for x, step in zip(inputs, steps, strict=True):
                np.rint(x * _ACTIVATION_STEPS, out=step)
            for call in calls:
                call()
        else:
            steps = [np.rint(x * _ACTIVATION_STEPS).astype(np.float32, order="C", copy=False) for x in inputs]
            self._calls = [] if inputs[0].size <= _SMALL_INPUT else None
            output = self._forward(self, *steps)
            if self._calls:
                if len(self._replays) == _MOST_REPLAYS:
                    self._replays.clear()
                self._replays[inputs[0].shape] = steps, self._calls, output
        return output / _ACTIVATION_STEPS

    def _run(self, function: Callable[..., object], *arguments: object) -> None:
        function(*arguments)
        if self._calls is not None:
            self._calls.append(partial(function, *arguments))

    def dense(self, name: str, x: Values, width: int, *, relu: bool = True) -> Values:
        layer, (items, frames, _) = self._layers[name], x.shape
        y = _empty(items, frames * width)
        product = (
            np.matmul if self._calls is None else np.ndarray.dot
        )  # `dot` starts sooner, but clears y first
        self._run(product, x.reshape(items * frames, -1), layer.weights, y.reshape(-1, width))
        self._run(np.add, y, layer.biases(frames), y)
        if relu:
            self._run(np.rint, y, y)
            self._run(np.fmax, y, _zeros(y.shape[1].bit_length())[:, : y.shape[1]], y)
        return y.reshape(items, frames, width)

    def add(self, x: Values, y: Values) -> Values:
        self._run(np.add, x, y, total := _empty(*x.shape))
        return total

    def join(self, parts: Sequence[Values], axis: int = -1) -> Values:
        joined = np.concatenate(parts, axis)
        if self._calls is not None:
            self._calls.append(partial(np.concatenate, parts, axis, joined))
        return joined

    def largest(self, x: Values) -> Values:
        y = _empty(len(x), 1, x.shape[2])
        self._run(np.maximum.reduce, x, 1, None, y[:, 0])
        return y

    def average(self, x: Values, gain: int = 1) -> Values:
        y = _empty(len(x), 1, x.shape[2])
        self._run(np.add.reduce, x, 1, None, y[:, 0])
        self._run(np.divide, y, x.shape[1] / gain, y)
        self._run(np.rint, y, y)
        return y

    def past(self, name: str, x: Values, frames: int) -> Values:
        if name not in self._earlier:
            self._earlier[name] = np.zeros((len(x), frames, x.shape[2]), np.float32)
        earlier, longer = self._earlier[name], _empty(len(x), frames + x.shape[1], x.shape[2])
        for to, source in (
            (longer[:, :frames], earlier),
            (longer[:, frames:], x),
            (earlier, longer[:, -frames:]),
        ):
            self._run(setitem, to, ..., source)
        return longer

    def shifted(self, x: Values, shifts: tuple[int, ...], count: int) -> Values:
        sources, beyond = _sources(shifts, count, x.shape[1])
        y = _empty(len(x), len(sources), x.shape[2])
        self._run(x.take, sources, 1, y, "clip")  # much faster than joining slices
        if len(beyond):
            self._run(setitem, y, (slice(None), beyond), 0)
        return y.reshape(len(x), count, -1)

    def recent_peak(self, name: str, x: Values, frames: int) -> Values:
        x = self.past(name, x, frames - 1)
        spare = [_empty(*x.shape), x]
        for i, step in enumerate(_doublings(frames)):
            y = spare[i % 2][:, : x.shape[1] - step]
            self._run(np.fmax, x[:, step:], x[:, :-step], y)
            x = y
        return x


def _empty(*shape: int) -> Values:
    return np.empty(shape, np.float32)
