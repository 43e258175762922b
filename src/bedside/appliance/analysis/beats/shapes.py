"""Learns the shapes of one lead's beats, and which of them is the patient's usual one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.source import Samples

POINTS, PEAK = 80, 30  # a shape has every second sample, from 240 ms before the beat to 400 ms after
SLACK = 6  # samples by which a beat may be moved to fit a shape
SPAN = 2 * POINTS + 2 * SLACK
CORE = slice(PEAK - 12, PEAK + 16)  # the QRS, which decides what matches
FIT, RELATIVE_BREADTH = (
    0,
    5,
)  # among the facts: the correlation with the usual shape, and the breadth over its
AS_LAST = 13  # and whether the beat has the shape of the one before

_SLOTS = 10
_MATCH = 0.9  # correlation
_SIZE_RATIO = 1.7  # breathing changes a beat's size by less
_AVERAGED = 10  # beats; a shape follows slow change at this pace
_MEMORY = 150  # beats after which a shape's standing has faded to a third
_EARLY = 0.87  # of the usual interval
_FAST_S = 0.6
_WIDER = 1.15
_LEAST_SIZE = 1e-6
_CHOICES = np.arange(2 * SLACK + 1)[:, None] + 2 * np.arange(POINTS)


def breadth(points: Samples, size: Samples) -> Samples:
    """A QRS's size over its slope, in points: a width that needs no onset or end."""
    core = points[..., CORE]
    slopes, count = core[..., 1:] - core[..., :-1], core.shape[-1]
    variance = (size - _LEAST_SIZE) ** 2 / count
    result: Samples = np.sqrt((variance + 1e-8) / ((slopes * slopes).sum(axis=-1) / (count - 1) + 1e-8))
    return result


def _units(points: Samples) -> tuple[Samples, Samples]:
    core = points[..., CORE]
    core = core - core.sum(axis=-1, keepdims=True) / core.shape[-1]
    size = np.sqrt((core * core).sum(axis=-1)) + _LEAST_SIZE
    return core / size[..., None], size


@dataclass
class _Shape:
    points: Samples
    size: float
    breadth: float
    beats: int = 0
    standing: float = 0.0  # its recent beats, less those that looked ectopic
    earliness: float = 0.0  # mean log of its intervals over the usual one
    seen: int = 0


@dataclass(frozen=True)
class Comparison:
    """Beats beside what was known of the patient when each came."""

    points: Samples  # [beat, which, point]: the beat fitted to the usual shape, that shape, and its own shape
    facts: Samples  # [beat, fact]
    usual: NDArray[np.bool_]  # the beat has the usual shape
    learned: NDArray[np.bool_]  # enough beats of that shape had been seen


class Shapes:
    """The usual shape is the commonest, with a handicap for wide and early ones.

    So neither half of a bigeminy nor a long run of VT is learned as normal.
    """

    def __init__(self) -> None:
        self._shapes: list[_Shape] = []
        self._units = np.zeros((_SLOTS, CORE.stop - CORE.start))
        self._usual = 0
        self._count = 0
        self._last_fit, self._last_slot, self._typical_fit = 1.0, 0, 1.0

    def compare(
        self, spans_mv: Samples, rr_s: list[float], earliness: list[float], worth: list[float]
    ) -> Comparison:
        """Compare and learn [beat, SPAN] of the detection band. `worth` is 0 to 1: how clean each beat is."""
        choices = spans_mv.take(_CHOICES, axis=1)
        units, sizes = _units(choices)
        breadths, size_list = breadth(choices[:, SLACK], sizes[:, SLACK]).tolist(), sizes[:, SLACK].tolist()
        points, facts, usual, learned = [], [], [], []
        for i, (size, width) in enumerate(zip(size_list, breadths, strict=True)):
            table = self._units @ units[i].T
            fits, moves = table.max(axis=1).tolist(), table.argmax(axis=1).tolist()
            slot = self._match(fits, size)
            if slot is None:
                slot = self._open(_Shape(choices[i, SLACK], size, width))
                fits[slot], moves[slot] = 1.0, SLACK
            own, normal, fit = self._shapes[slot], self._shapes[self._usual], fits[self._usual]
            self._learn(slot, choices[i, moves[slot]], size, width, earliness[i])
            points.append((choices[i, moves[self._usual]], normal.points, own.points))
            usual.append(own is normal)
            learned.append(normal.beats >= _AVERAGED)
            total = sum(shape.standing for shape in self._shapes) + 1
            facts.append(
                (
                    *(fit, fits[slot], self._last_fit, self._typical_fit),
                    *(
                        size / normal.size,
                        width / normal.breadth,
                        own.breadth / normal.breadth,
                        normal.breadth,
                    ),
                    *(min(own.beats, 50), (own.standing + 0.1) / total, (normal.standing + 0.1) / total),
                    *(own.earliness, float(own is normal), float(slot == self._last_slot)),
                )
            )
            self._last_fit, self._last_slot = fit, slot
            self._typical_fit += (fit - self._typical_fit) * (0.3 if fit > self._typical_fit else 0.05)
            ectopic = own.breadth > _WIDER * normal.breadth and (
                rr_s[i] < _FAST_S or own.earliness < math.log(_EARLY)
            )
            self._credit(own, worth[i] * (0.02 if ectopic else 0.4 if earliness[i] < math.log(_EARLY) else 1))
        return Comparison(np.array(points), np.array(facts), np.array(usual), np.array(learned))

    def _match(self, fits: list[float], size: float) -> int | None:
        best, best_fit = None, _MATCH
        for slot, shape in enumerate(self._shapes):
            # The usual shape wins near ties, or it would split into twins that share its standing.
            fit = fits[slot] + 0.03 * (slot == self._usual and fits[slot] > _MATCH)
            if fit > best_fit and 1 / _SIZE_RATIO < size / shape.size < _SIZE_RATIO:
                best, best_fit = slot, fit
        return best

    def _open(self, shape: _Shape) -> int:
        if len(self._shapes) < _SLOTS:
            self._shapes.append(shape)
            return len(self._shapes) - 1
        slot = min(
            (slot for slot in range(_SLOTS) if slot != self._usual),
            key=lambda slot: self._shapes[slot].seen + 20 * min(self._shapes[slot].beats, 30),
        )
        self._shapes[slot] = shape
        return slot

    def _learn(self, slot: int, points: Samples, size: float, width: float, earliness: float) -> None:
        shape = self._shapes[slot]
        self._count += 1
        shape.beats, shape.seen = shape.beats + 1, self._count
        pace = 1 / min(shape.beats, _AVERAGED)
        shape.points = shape.points + (points - shape.points) * pace
        shape.size += (size - shape.size) * pace
        shape.breadth += (width - shape.breadth) * pace
        shape.earliness += (earliness - shape.earliness) * pace
        core = shape.points[CORE]
        core = core - core.sum() / len(core)
        self._units[slot] = core / (math.sqrt(core @ core) + 1e-6)

    def _credit(self, own: _Shape, credit: float) -> None:
        for shape in self._shapes:
            shape.standing *= 1 - credit / _MEMORY
        own.standing += credit
        claims = [(shape.standing + 0.01) / shape.breadth**2 for shape in self._shapes]
        self._usual = claims.index(max(claims))
