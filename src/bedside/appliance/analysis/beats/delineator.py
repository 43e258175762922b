"""Marks the waves of every beat."""

from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.beats.classifier import Classed
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network, Values
from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH, MARKS
from bedside.appliance.events import Waves
from bedside.drivers.source import Samples

_BATCH = 26  # beats; with more, the network's layers outgrow the CPU's cache
_NEIGHBOURS = 7  # earlier beats that may join a beat's average
_ALIKE = 0.25  # they differ from its QRS by at most this share of its energy
_NEARBY = 10 * RATE_HZ
_QRS = slice(BEFORE - 25, BEFORE + 25)
_PR = slice(BEFORE - 30, BEFORE - 10)
_DEFLECTION_MV = 0.02  # anything smaller is not called a Q, R or S wave
_EXISTS = -0.5  # log-odds; a doubtful wave is more often there than not
_SUREST = 1 << 22  # whole numbers add up four times as fast; a window of these still fits int32
_FIRST_LEAD = 3  # counts this many times: a person would read it, unless its T end is unclear
_DOUBTFUL = 5.0  # samples of spread in a T end, above which the other leads are read too: one beat in seven
_P, _T, _T_OFF = MARKS.index("p_peak"), MARKS.index("t_peak"), MARKS.index("t_off")
_AT = np.arange(LENGTH)


class Marked(msgspec.Struct, frozen=True):
    known: int
    beat: Classed
    waves: Waves


@dataclass(frozen=True)
class Placement:
    """The network's answer for a batch of beats."""

    belief: NDArray[np.int32]  # [beat, mark, sample]
    summed: NDArray[np.int32]  # the belief up to each sample
    p_scores: Values
    t_scores: Values

    def places(self, share: float = 0.5) -> Values:
        """[beat, mark]: the place in the window before which that share of the belief lies.

        The median has the least absolute error, also where the belief has two humps.
        """
        wanted = (self.summed[..., -1] * share).astype(np.int32)
        whole = (self.summed >= wanted[..., None]).argmax(axis=2)
        flat = whole + np.arange(0, self.summed.size, LENGTH).reshape(whole.shape)
        places: Values = whole + 0.5 - (self.summed.take(flat) - wanted) / self.belief.take(flat)
        return places.astype(np.float32)

    def beliefs(self, mark: int) -> Samples:
        """[beat, sample]: the chance that the mark lies there."""
        chances: Samples = self.belief[:, mark] / self.summed[:, mark, -1:]
        return chances

    def t_chances(self) -> Samples:
        """That each beat has a T wave; never quite zero."""
        chances: Samples = 1 / (1 + np.exp(-self.t_scores.astype(np.float64).clip(-30, 30)))
        return chances

    def spreads(self) -> Values:
        """[beat, mark]: the width, in samples, of the middle half of the belief."""
        return self.places(0.75) - self.places(0.25)


def place_marks(
    network: Network,
    beats_mv: Values,
    averages_mv: Values,
    next_rr_s: list[float],
    others_mv: Values | None = None,
) -> Placement:
    """The arrays are those of `waves.features`."""
    others_mv = averages_mv[:, None][:, :0] if others_mv is None else others_mv
    outputs = network(waves.features(beats_mv, averages_mv, others_mv))
    scores = np.ascontiguousarray(outputs[:, :-1].transpose(0, 2, 1))
    for beat, rr_s in enumerate(next_rr_s):  # a T wave is over when the next QRS begins
        scores[beat, _T - 1 :, BEFORE + max(round(rr_s * RATE_HZ) - 8, 40) :] = -100
    scores -= scores.max(axis=2, keepdims=True)
    belief = (np.exp(np.maximum(scores, -30, out=scores), out=scores) * _SUREST).astype(np.int32)
    return Placement(belief, belief.cumsum(axis=2, dtype=np.int32), outputs[:, -1, _P], outputs[:, -1, _T])


def scatter(beliefs: Samples, places: Samples | float) -> Samples:
    """The expected distance of a mark from its place, in samples."""
    distances: Samples = (beliefs * np.abs(_AT - places)).sum(axis=-1)
    return distances


def quantile(belief: Samples, share: float) -> float:
    return float(np.interp(share * belief.sum(), belief.cumsum(), _AT + 0.5))


def common_t_end(answer: Placement, rows: slice) -> float:
    """Those rows are one beat in several leads. Each counts by how clearly it shows the end."""
    beliefs, ends = answer.beliefs(_T_OFF)[rows], answer.places()[rows, _T_OFF, None].astype(np.float64)
    shares = answer.t_chances()[rows] / (scatter(beliefs, ends) + 0.5) ** 2
    shares[0] *= _FIRST_LEAD
    return quantile((shares[:, None] * beliefs).sum(axis=0), 0.5)


def _deflections(qrs_mv: list[float]) -> dict[str, int]:
    """Where Q, R and S lie in a complex. One with no R is a QS complex, and counts as Q."""
    r = qrs_mv.index(max(qrs_mv))
    if qrs_mv[r] < _DEFLECTION_MV or r == len(qrs_mv) - 1:
        return {"q": qrs_mv.index(min(qrs_mv))} if min(qrs_mv) <= -_DEFLECTION_MV else {}
    lows = {"q": qrs_mv.index(min(qrs_mv[: r + 1])), "s": qrs_mv.index(min(qrs_mv[r:]), r)}
    return {"r": r} | {name: i for name, i in lows.items() if qrs_mv[i] <= -_DEFLECTION_MV}


def _describe(mv: Values, marks: dict[str, float], start: int) -> dict[str, float]:
    """Times, amplitudes and intervals from the marks of a window that begins at sample `start`."""
    values = {}
    if "qrs_on" in marks and "qrs_off" in marks:
        on, off = round(marks["qrs_on"]), round(marks["qrs_off"])
        level = sum(mv[max(on - 3, 0) : on + 1].tolist()) / min(on + 1, 4)
        marks = marks | {
            name: on + i for name, i in _deflections((mv[on : off + 1] - level).tolist()).items()
        }
        for wave, mark in (("p", "p_peak"), ("q", "q"), ("r", "r"), ("s", "s"), ("t", "t_peak")):
            if mark in marks:
                values[f"{wave}_mv"] = mv.item(round(marks[mark])) - level
    for name, first, last in (
        ("pr", "p_on", "qrs_on"),
        ("qrs", "qrs_on", "qrs_off"),
        ("qt", "qrs_on", "t_off"),
    ):
        if first in marks and last in marks:
            values[f"{name}_ms"] = (marks[last] - marks[first]) * 1000 / RATE_HZ
    return values | {name: (start + place) / RATE_HZ for name, place in marks.items()}


def _sound_marks(places: list[float], has_p: bool, has_t: bool, valid: tuple[int, int]) -> dict[str, float]:
    """The marks that lie on valid signal, of waves that exist and whose marks are in order."""
    p_on, p_peak, p_off, on, peak, off, t_on, t_peak, t_off = places
    if not on < off:
        return {}
    marks = {"qrs_on": on, "qrs_peak": min(max(peak, on), off), "qrs_off": off}
    if has_p and p_on < p_peak < on:
        marks |= {"p_on": p_on, "p_peak": p_peak, "p_off": min(max(p_off, p_peak), on)}
    if has_t and off < t_off < valid[1] - 3:
        t_peak = min(max(t_peak, off), t_off)  # where this lead's T is flat, the end comes from the others
        marks |= {"t_on": min(max(t_on, off), t_peak), "t_peak": t_peak, "t_off": t_off}
    return {name: place for name, place in marks.items() if max(valid[0], 0) <= place <= valid[1] - 1}


class Delineator:
    """Marks each beat in the first readable lead, beside the average of its like in all readable leads."""

    def __init__(self, front: FrontEnd, channels: tuple[int, ...], weights: Path = WEIGHTS) -> None:
        self._front, self._channels = front, channels
        self._network = Network("waves", waves.forward, weights)
        self._waiting: list[Classed] = []
        self._earlier_mv = np.zeros((_NEIGHBOURS, front.leads, LENGTH), np.float32)
        self._earlier = np.full((_NEIGHBOURS, front.leads), -_NEARBY)  # each one's start, where readable
        self._others = np.array([np.delete(np.arange(front.leads), lead) for lead in range(front.leads)])

    def add(self, classed: list[Classed]) -> None:
        self._waiting += classed

    def advance(self) -> list[Marked]:
        """Several beats cost little more than one, so it need not be called until the marks are wanted."""
        ready = [c for c in self._waiting if round(c.beat.at) - BEFORE + LENGTH <= self._front.stop]
        del self._waiting[: len(ready)]
        return [each for i in range(0, len(ready), _BATCH) for each in self._mark(ready[i : i + _BATCH])]

    def _mark(self, ready: list[Classed]) -> list[Marked]:
        starts = np.array([round(c.beat.at) - BEFORE for c in ready])
        missing = self._front.missing.windows(starts, LENGTH) != 0
        noisy = np.array([c.beat.noise for c in ready]).T > 0
        shares = np.array([c.beat.shares for c in ready]).T
        leads = (4 * missing[..., _QRS].any(axis=2) + 2 * (shares < 0.02) + noisy).argmin(axis=0)
        each = np.arange(len(ready))
        readable = ~(noisy | (missing > missing[leads, each]).any(axis=2))
        readable[leads, each] = True
        every_mv = self._front.diagnostic.windows(starts, LENGTH).transpose(1, 0, 2)
        every_mv = (every_mv - every_mv[..., _PR].mean(axis=2, keepdims=True)).astype(np.float32, order="C")
        averages, mv = self._averages(every_mv, starts, leads, readable.T), every_mv[each, leads]
        others = averages[each[:, None], self._others[leads]]
        answer = place_marks(self._network, mv, averages[each, leads], [c.next_rr_s for c in ready], others)
        places, p_scores, t_scores = (
            answer.places().tolist(),
            answer.p_scores.tolist(),
            answer.t_scores.tolist(),
        )
        if self._front.leads > 1:
            doubtful = (answer.spreads()[:, _T_OFF] > _DOUBTFUL) & (readable.sum(axis=0) > 1)
            for i in np.flatnonzero(doubtful).tolist():
                order = [leads[i], *(lead for lead in self._others[leads[i]] if readable[lead, i])]
                places[i][_T_OFF] = self._t_end(every_mv[i], averages[i], order, ready[i].next_rr_s)
        marked = []
        for i, (beat, start, lead) in enumerate(zip(ready, starts.tolist(), leads.tolist(), strict=True)):
            valid = _valid_span(missing[lead, i], start)
            has_p = p_scores[i] > _EXISTS and beat.label != "V"  # a P wave before a PVC did not cause it
            marks = _sound_marks(places[i], has_p, t_scores[i] > _EXISTS, valid)
            described = Waves(beat.beat.at / RATE_HZ, self._channels[lead], **_describe(mv[i], marks, start))
            marked.append(Marked(max(start + LENGTH, beat.known), beat, described))
        return marked

    def _t_end(self, mv: Values, averages: Values, leads: list[int], next_rr_s: float) -> float:
        """One beat's, from a reading of each of those leads."""
        others = averages[self._others[leads]]
        answer = place_marks(self._network, mv[leads], averages[leads], [next_rr_s] * len(leads), others)
        return common_t_end(answer, slice(None))

    def _averages(
        self, mv: Values, starts: NDArray[np.int64], leads: NDArray[np.intp], readable: NDArray[np.bool_]
    ) -> Values:
        """[beat, lead, sample], with zeros for an unreadable lead. Beats are compared in their own lead."""
        every_mv = np.concatenate([self._earlier_mv, mv])
        every = np.concatenate([self._earlier, np.where(readable, starts[:, None], -_NEARBY)])
        self._earlier_mv, self._earlier = every_mv[-_NEIGHBOURS:], every[-_NEIGHBOURS:]
        each = np.arange(len(mv))
        earlier, qrs = each[:, None] + np.arange(_NEIGHBOURS), mv[each, leads, None, _QRS]
        distance = ((every_mv[earlier, leads[:, None], _QRS] - qrs) ** 2).sum(axis=2)
        near = starts[:, None, None] - every[earlier] < _NEARBY - BEFORE
        alike = near & ((distance <= _ALIKE * (qrs**2).sum(axis=2)) & near[each, :, leads])[..., None]
        total = mv + (every_mv[earlier] * alike[..., None]).sum(axis=1)
        averages: Values = total * (readable / (1 + alike.sum(axis=1, dtype=np.float32)))[..., None]
        return averages


def _valid_span(missing: NDArray[np.bool_], start: int) -> tuple[int, int]:
    """The stretch of a window, round its beat, that lies within the signal and holds no gap."""
    gaps = missing.nonzero()[0].tolist()
    return (
        max([-start] + [gap + 1 for gap in gaps if gap < BEFORE]),
        min([LENGTH] + [gap for gap in gaps if gap >= BEFORE]),
    )
