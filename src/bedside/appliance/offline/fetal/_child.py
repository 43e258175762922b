"""Finding a second heart in leads from which the mother's has been taken."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bedside.appliance.offline.fetal._mother import cancel
from bedside.appliance.offline.fetal._prepare import WORK_HZ, band, count, smooth
from bedside.appliance.offline.fetal._sources import independent, levelled, principal
from bedside.appliance.offline.fetal._track import Beats, Rhythm, around, near, track
from bedside.drivers.source import Samples

_QRS_HZ = (12.0, 70.0)
# 50 to 300 a minute, so that heart block is not doubled nor a tachycardia halved.
_ROUGH = Rhythm(shortest_s=0.2, longest_s=1.2, stiffness=12.0, jump=4.0, step=4)
_FINE = Rhythm(shortest_s=0.2, longest_s=1.2, stiffness=40.0, jump=12.0, step=2)
_QRS = count(0.04)  # on either side of a beat
_MOTHER_QRS = count(0.1)
_BLOCK = count(3.0)  # muscle noise comes and goes about this fast
_MEMORY_BLOCKS = 6  # and the fetus turns more slowly
_CHANCE_HEIGHT = 2.0  # what a sequence picked out of plain noise reaches
_EXPECTED_HEIGHTS = (2.5, 6.0)  # however tall most beats are, one of half the greater still counts
_ROUNDS = 4
_SEEDS = 2
_BEYOND_DOUBT = 15.0  # a merit at which other candidates are not worth their time


@dataclass(frozen=True)
class Candidate:
    """A sequence of beats that may be the child's."""

    beats: Beats
    heights: Samples  # of each beat in the matched filter's output, in standard deviations of its noise
    merit: float  # for each second: the evidence of the heights, less the cost of an uneven rhythm
    rest: Samples  # the leads without the mother


def find_child(leads: Samples, mother: Beats) -> Candidate:
    """The best candidate, however poor."""
    tried = []
    for candidate in _candidates(leads, mother):
        tried.append(candidate)
        if candidate.merit > _BEYOND_DOUBT:
            break
    return max(tried, key=lambda candidate: candidate.merit)


def _candidates(leads: Samples, mother: Beats) -> Iterator[Candidate]:
    for jointly in (True, False):
        rest = cancel(leads, mother, jointly=jointly)
        narrow = band(rest, _QRS_HZ)
        narrow = narrow * _trust((principal(narrow) ** 2).sum(axis=0), mother)
        matcher = _Matcher(narrow, mother)
        for seed in _seeds(narrow, mother):
            beats, heights = matcher.follow(seed)
            uneven = np.minimum(_FINE.stiffness * np.abs(np.diff(np.log(np.diff(beats)))), _FINE.jump)
            # The logarithm keeps a few huge artefacts from outweighing many modest beats.
            evidence = 8 * np.log(np.maximum(heights, 1) / _CHANCE_HEIGHT)
            merit = float(evidence.sum() - uneven.sum()) * WORK_HZ / leads.shape[1]
            yield Candidate(beats, heights, merit, rest)


def _trust(power: Samples, mother: Beats) -> Samples:
    """Weights that turn down the mother's QRS by as much as is usually left of it."""
    windows = around(power[None], mother, _MOTHER_QRS, _MOTHER_QRS)[0]
    left, usual = smooth(np.percentile(windows, 60, axis=0), 0.02), np.percentile(power, 60) + 1e-12
    weights = np.ones(len(power))
    weights[near(mother, _MOTHER_QRS, len(power))] = np.sqrt(usual / np.maximum(left, usual))
    return weights


def _seeds(narrow: Samples, mother: Beats) -> list[Beats]:
    """First guesses, from the independent components and leads whose peaks make the best rhythm."""
    rows = independent(narrow)
    found = []
    for row in np.vstack([rows, narrow]) if len(narrow) == len(rows) > 1 else rows:
        envelope = np.sqrt(smooth(levelled(row * _trust(row**2, mother), 1.0) ** 2, 0.02))
        found.append(track(np.minimum(envelope, 3.5) - 1.7, _ROUGH))  # noise lies near 1
    return [beats for beats, _ in sorted(found, key=lambda seed: -seed[1])[:_SEEDS]]


class _Matcher:
    """A filter over leads and time that passes the usual beat and as little else as it can.

    Each block has its own, made from its own noise and from the beats of the other blocks. So noise
    that was taken for a beat cannot confirm itself.
    """

    def __init__(self, narrow: Samples, mother: Beats) -> None:
        white = principal(narrow)
        power = smooth((white**2).sum(axis=0), 0.3)
        white = principal(white / np.sqrt(np.maximum(power, 2 * np.median(power) + 1e-9)))
        length = white.shape[1]
        padded = np.pad(white.astype(np.float32), ((0, 0), (_QRS, _QRS)))
        taps = sliding_window_view(padded, 2 * _QRS + 1, axis=1)[:, :, ::2]
        self._taps = taps.transpose(1, 0, 2).reshape(length, -1)
        self._edges = np.linspace(0, length, max(round(length / _BLOCK), 4) + 1).astype(int)
        self._blocks = [self._taps[start:stop] for start, stop in pairwise(self._edges)]
        noise = np.array([block.T @ block / len(block) for block in self._blocks], float)
        self._inverses = np.linalg.inv(noise + 0.5 * noise.mean(axis=0) + 0.02 * np.eye(noise.shape[1]))
        self._mother = mother

    def follow(self, beats: Beats) -> tuple[Beats, Samples]:
        """Learn the beats' shape and find them again, in turns. Returns them and their heights."""
        for _ in range(_ROUNDS):
            output = self._output(beats)
            usual = float(np.clip(np.median(output[beats]), *_EXPECTED_HEIGHTS))
            # The log likelihood of a beat of the usual height, flattened as real noise is not Gaussian.
            size = np.maximum(output / usual, 0.1)
            evidence = min(usual, 4) ** 2 * (np.minimum(size, 1.5 - 0.5 / np.maximum(size, 1)) - 0.5)
            before, beats = beats, track(evidence, _FINE)[0]
            if len(before) == len(beats) and np.percentile(np.abs(before - beats), 90) <= 1:
                break
        return beats, output[beats]

    def _output(self, beats: Beats) -> Samples:
        homes = np.searchsorted(self._edges, beats, "right") - 1
        parts = []
        for i, (block, inverse) in enumerate(zip(self._blocks, self._inverses, strict=True)):
            shape = (np.exp(-np.abs(homes - i) / _MEMORY_BLOCKS) * (homes != i)) @ self._taps[beats]
            weights = inverse @ shape
            parts.append(block @ (weights / (np.sqrt(weights @ shape) + 1e-12)).astype(np.float32))
        output = np.concatenate(parts).astype(float)
        output *= _trust(output**2, self._mother)
        between = np.ones(len(output))
        between[near(beats, _QRS, len(output))] = 0
        noise = smooth(output**2 * between, 1.0) / np.maximum(smooth(between, 1.0), 0.1)
        scaled: Samples = output / np.sqrt(np.maximum(noise, 0.5 * np.percentile(noise, 60)) + 1e-12)
        return scaled
