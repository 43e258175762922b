"""The few operations that the networks are made of, over [item, frame, feature].

A network is one function of an `Ops`, so training and the monitor run the same definition.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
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
_ACTIVATION_STEPS = 64


class Ops(Protocol):
    def dense(self, name: str, x: Tensor, width: int, *, relu: bool = True) -> Tensor: ...

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor: ...

    def largest(self, x: Tensor) -> Tensor:
        """Each feature's maximum over all frames, as one frame."""

    def average(self, x: Tensor) -> Tensor:
        """Each feature's mean over all frames, as one frame."""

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
        x = x + ops.dense(f"{name}{i}", around(ops, x, step), x.shape[-1])
    return x


def halved(ops: Ops, name: str, x: Tensor, width: int) -> Tensor:
    """Half as many frames."""
    return ops.dense(name, x.reshape(x.shape[0], x.shape[1] // 2, -1), width)


def arcsinh(x: Values) -> Values:
    """Within 1e-6 of numpy's own, which is five times as slow where it is not vectorised."""
    size = np.abs(x)
    result: Values = np.copysign(np.log(size + np.sqrt(size * size + 1)), x)
    return result


def sliding_max(x: NDArray[Any], frames: int) -> NDArray[Any]:
    """The maximum of each run of `frames` along axis 1, by doubling."""
    covered = 1
    while covered < frames:
        step = min(covered, frames - covered)
        x = np.maximum(x[:, step:], x[:, :-step])
        covered += step
    return x


@cache
def _load(path: Path) -> dict[str, tuple[Values, Values]]:
    with np.load(path) as file:
        layers = {name: file[name].astype(np.float32) / WEIGHT_STEPS for name in file}
    return {name: (rows[:-1], rows[-1] * _ACTIVATION_STEPS) for name, rows in layers.items()}


@lru_cache(maxsize=128)
def _sources(shifts: tuple[int, ...], count: int, frames: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    sources = (np.arange(count)[:, None] + shifts).ravel()
    return sources, np.flatnonzero((sources < 0) | (sources >= frames))


class Network:
    """Runs one network on numpy, and keeps the frames that a streaming one looks back on."""

    def __init__(self, name: str, forward: Callable[..., Tensor], folder: Path = WEIGHTS) -> None:
        self._layers = _load(folder / f"{name}.npz")
        self._forward = forward
        self._earlier: dict[str, Values] = {}
        self._rows: dict[str, Values] = {}  # each layer's biases, frame after frame
        self._zeros: Values = np.zeros(0, np.float32)

    def __call__(self, *inputs: NDArray[np.floating]) -> Values:
        steps = [np.rint(x * _ACTIVATION_STEPS).astype(np.float32, copy=False) for x in inputs]
        result: Values = self._forward(self, *steps) / _ACTIVATION_STEPS
        return result

    def dense(self, name: str, x: Values, width: int, *, relu: bool = True) -> Values:
        weights, bias = self._layers[name]
        y: Values = (x.reshape(-1, x.shape[-1]) @ weights).reshape(len(x), -1)
        # numpy is slow over short rows and against a scalar, so both are laid out as long as an item.
        if y.shape[1] > len(self._rows.get(name, ())):
            self._rows[name] = np.tile(bias, x.shape[1])
            self._zeros = np.zeros(max(y.shape[1], len(self._zeros)), np.float32)
        y += self._rows[name][: y.shape[1]]
        if relu:
            np.maximum(np.rint(y, out=y), self._zeros[: y.shape[1]], out=y)
        return y.reshape(*x.shape[:-1], width)

    def join(self, parts: Sequence[Values], axis: int = -1) -> Values:
        return np.concatenate(parts, axis)

    def largest(self, x: Values) -> Values:
        result: Values = x.max(axis=1, keepdims=True)
        return result

    def average(self, x: Values) -> Values:
        result: Values = np.rint(x.mean(axis=1, keepdims=True))
        return result

    def past(self, name: str, x: Values, frames: int) -> Values:
        if name not in self._earlier:
            self._earlier[name] = np.zeros((x.shape[0], frames, x.shape[2]), np.float32)
        longer = np.concatenate([self._earlier[name], x], 1)
        self._earlier[name] = longer[:, -frames:]
        return longer

    def shifted(self, x: Values, shifts: tuple[int, ...], count: int) -> Values:
        sources, beyond = _sources(shifts, count, x.shape[1])
        y = x.take(sources, axis=1, mode="clip")  # much faster than joining slices
        if len(beyond):
            y[:, beyond] = 0
        return y.reshape(len(x), count, -1)

    def recent_peak(self, name: str, x: Values, frames: int) -> Values:
        return sliding_max(self.past(name, x, frames - 1), frames)
