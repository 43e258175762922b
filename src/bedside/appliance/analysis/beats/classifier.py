"""Classes each beat by its shape and timing against the patient's own beats."""

import math
import statistics
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import msgspec
import numpy as np

from bedside.appliance.analysis.beats.detector import SETTLED_LAG, Found
from bedside.appliance.analysis.beats.shapes import CORE, PEAK, SLACK, SPAN, Comparison, Shapes
from bedside.appliance.analysis.frontend import LEAD_OFF, RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import classes
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network, Values
from bedside.appliance.analysis.nets.qrs import FRAME
from bedside.appliance.dsp.tape import Tape
from bedside.appliance.events import BeatClass
from bedside.drivers.source import Samples

# The next beat's timing tells a PVC's pause from an atrial beat's. It is awaited for as long as the last
# two intervals took, within these bounds.
_WAIT_S = (0.6, 1.5)
_LONGEST_RR_S = 3.0
_V = classes.CLASSES.index("V")


class Classed(msgspec.Struct, frozen=True):
    known: int
    beat: Found
    label: BeatClass
    ventricular: float  # the chance that it is a V beat
    lead_ventricular: tuple[float, ...]  # the same by each lead alone
    usual: tuple[bool, ...]  # in each lead, whether it has the patient's usual shape
    learning: bool  # no lead knew that shape well yet
    rr_s: float
    next_rr_s: float


@dataclass(frozen=True)
class Evidence:
    """What the network is shown about some beats."""

    beats: list[Found]
    known: list[int]
    rr_s: Samples  # [beat, before or after]
    leads: list[Comparison]
    facts: Values  # [lead, beat, fact]


class Examiner:
    """Holds each beat until the next has come, and gathers the evidence on it."""

    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        self._waiting: list[Found] = []
        self._last_at = -math.inf
        self._intervals: deque[float] = deque(maxlen=12)
        self._offs = Tape(front.leads, 20 * RATE_HZ, np.int64)  # running count of lead-off samples
        self._offs_seen = [0] * front.leads
        self.relearn()

    def relearn(self) -> None:
        self._shapes = [Shapes() for _ in range(self._front.leads)]

    def advance(self, found: list[Found]) -> Evidence | None:
        done = self._offs.stop
        fresh = self._front.missing.read(done, self._front.stop) == LEAD_OFF
        self._offs.write(self._offs.read(done - 1, done) + fresh.cumsum(axis=1))
        self._waiting += found
        beats, known, timing = [], [], []
        for beat, following in zip(self._waiting, [*self._waiting[1:], None], strict=False):
            last_two_s = (beat.at - self._last_at) / RATE_HZ + (self._intervals[-1] if self._intervals else 0)
            wait = min(max(last_two_s, _WAIT_S[0]), _WAIT_S[1]) * RATE_HZ
            deadline = math.ceil((beat.at + wait + SETTLED_LAG) / FRAME) * FRAME
            if following is None and deadline > self._front.stop:
                break
            beats.append(beat)
            known.append(min(following.known, deadline) if following else deadline)
            timing.append(self._time(beat, min(following.at - beat.at if following else math.inf, wait)))
        if not beats:
            return None
        del self._waiting[: len(beats)]
        times = np.array(timing)
        leads = self._compare(beats, times)
        facts = np.array(
            [_facts(lead, beats, comparison, times) for lead, comparison in enumerate(leads)], np.float32
        )
        return Evidence(beats, known, times[:, :2], leads, facts)

    def _time(self, beat: Found, wait: float) -> tuple[float, ...]:
        """The intervals before and after the beat, the one before that, the usual one, and their spread."""
        rr_s, next_s = (beat.at - self._last_at) / RATE_HZ, wait / RATE_HZ
        self._last_at = beat.at
        earlier = list(self._intervals) or [next_s]
        if rr_s < _LONGEST_RR_S:
            self._intervals.append(rr_s)
        else:
            rr_s = earlier[-1]
        # Pairs, because a premature beat and its pause add up to two usual intervals.
        usual_s = statistics.median([(a + b) / 2 for a, b in pairwise(earlier)] or earlier)
        unrest = statistics.median(abs(interval - usual_s) for interval in earlier) / usual_s
        return rr_s, next_s, earlier[-1], usual_s, unrest

    def _compare(self, beats: list[Found], times: Samples) -> list[Comparison]:
        places = np.array([round(beat.at) for beat in beats])
        spans = self._front.detection.windows(places - 2 * PEAK - SLACK, SPAN)
        offs = self._offs.windows(places, 1)[..., 0]
        earliness = np.log(times[:, 0] / times[:, 3]).clip(-1, 1)
        comparisons = []
        for lead in range(self._front.leads):
            worth = np.array([(b.lead_scores[lead] > 0) * (0.1 if b.noise[lead] > 0 else 1) for b in beats])
            # An electrode that has been off may be back in another place: that lead is learned anew.
            changed = np.diff(offs[lead], prepend=self._offs_seen[lead]) > 0
            self._offs_seen[lead] = offs[lead, -1]
            parts = []
            for start, stop in pairwise([0, *(np.flatnonzero(changed[1:]) + 1), len(beats)]):
                if changed[start]:
                    self._shapes[lead] = Shapes()
                lists = (column[start:stop].tolist() for column in (times[:, 0], earliness, worth))
                parts.append(self._shapes[lead].compare(spans[lead, start:stop], *lists))
            comparisons.append(
                Comparison(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
            )
        return comparisons


def _likeness(a: Samples, b: Samples) -> Samples:
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    result: Samples = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1) + 1e-9)
    return result


def _facts(lead: int, beats: list[Found], comparison: Comparison, times: Samples) -> Samples:
    """[beat, fact], each scaled to a spread of about 1."""
    shape, (beat, usual, own) = comparison.facts, comparison.points.transpose(1, 0, 2)
    before, after = slice(0, CORE.start + 3), slice(CORE.stop, None)
    likeness = [_likeness(beat[:, part], usual[:, part]) for part in (before, after)] + [
        _likeness(own, usual)
    ]
    fits = np.column_stack([shape[:, :4], *likeness])
    rr_s, next_s, last_s, usual_s, unrest = times.T
    return np.column_stack(
        [
            np.log(1.005 - fits.clip(-1, 1)) * 0.7 + 1.5,
            np.log(shape[:, 4:11]).clip(-4, 4) * [2, 4, 4, 2, 0.5, 0.6, 1],
            shape[:, 11:] * [4, 1, 1],
            3
            * np.log([rr_s / usual_s, next_s / usual_s, rr_s / last_s, next_s / rr_s, usual_s / 0.8]).T.clip(
                -1.2, 1.2
            ),
            np.log(unrest + 0.02) + 3,
            np.array([(b.noise[lead], b.lead_scores[lead]) for b in beats]).clip(-6, 6) / 3,
        ]
    )


class Classifier:
    """Judges each lead alone, then weighs the leads as the detector did."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._network = Network("classes", classes.forward, weights)

    def __call__(self, evidence: Evidence) -> list[Classed]:
        leads, count, _ = evidence.facts.shape
        points = np.concatenate([comparison.points for comparison in evidence.leads]).astype(np.float32)
        scores = self._network(classes.features(points), evidence.facts.reshape(leads * count, 1, -1))
        scores = scores.reshape(leads, count, -1).astype(np.float64)
        # The detector trusts the lead with the sharpest beat, which need not be the one that shows its kind.
        shares = np.sqrt(np.array([beat.shares for beat in evidence.beats]).T + 1e-9)[..., None]
        every = np.concatenate([(scores * shares).sum(axis=0, keepdims=True) / shares.sum(axis=0), scores])
        chances = np.exp(every - every.max(axis=2, keepdims=True))
        chances /= chances.sum(axis=2, keepdims=True)
        labels, ventricular = chances[0].argmax(axis=1).tolist(), chances[..., _V].T.tolist()
        usual = np.array([comparison.usual for comparison in evidence.leads]).T.tolist()
        learning = (~np.any([comparison.learned for comparison in evidence.leads], axis=0)).tolist()
        return [
            Classed(
                known, beat, classes.CLASSES[label], chance[0], tuple(chance[1:]), tuple(same), new, *rr_s
            )
            for known, beat, label, chance, same, new, rr_s in zip(
                evidence.known,
                evidence.beats,
                labels,
                ventricular,
                usual,
                learning,
                evidence.rr_s.tolist(),
                strict=True,
            )
        ]
