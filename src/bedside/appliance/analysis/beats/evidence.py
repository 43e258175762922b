"""Gathers what the class of a beat is judged by: its shape, its timing, its P wave and any pacing pulse."""

import bisect
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bedside.appliance.analysis.beats.detector import SETTLED_LAG, Detector, Found, late_frame
from bedside.appliance.analysis.beats.pulses import Pulse, follows_pulse
from bedside.appliance.analysis.beats.shapes import CORE, PEAK, POINTS, SLACK, SPAN, Comparison, Shapes
from bedside.appliance.analysis.beats.timing import RR, USUAL_RR, BeatTimer, timing_facts
from bedside.appliance.analysis.frontend import LEAD_OFF, RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.ops import Values, clipped
from bedside.appliance.analysis.nets.qrs import FRAME
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

_P_FRAMES = (10, 2)  # before a beat, between which its P wave lies: 320 to 64 ms
_ATRIAL_PACE = 0.1  # at which the usual atrial activity follows each beat's
# Three stretches of a shape: before its QRS, after it, and the whole.
_PARTS = np.array([np.arange(POINTS) < CORE.start + 3, np.arange(POINTS) >= CORE.stop, np.ones(POINTS)])
_PART_SIZES = _PARTS.sum(axis=1, keepdims=True)
_RATIO_GAINS, _OTHER_GAINS = np.array([2, 4, 4, 2, 0.5, 0.6, 1]), np.array([4.0, 1, 1])


@dataclass(frozen=True)
class Evidence:
    """What the network is shown about some beats."""

    beats: list[Found]
    known: list[int]
    rr_s: Samples  # [beat, before or after]
    after_pulse: list[bool]
    atrial: Samples  # [lead, log-odds of a P wave or of AF, beat]
    leads: list[Comparison]
    facts: Values  # [lead, beat, fact]


class EvidenceCollector:
    """Holds each beat until the next has come."""

    def __init__(self, front: FrontEnd, detector: Detector) -> None:
        self._front, self._detector = front, detector
        self._waiting: list[Found] = []
        self._pulses_at: list[float] = []
        self._timer = BeatTimer()
        self._usual_atrial = np.zeros((front.leads, 3))
        self._offs = SampleBuffer(front.leads, 20 * RATE_HZ, np.int64)  # running count of lead-off samples
        self._offs_seen = [0] * front.leads
        self.relearn()

    def relearn(self) -> None:
        self._shapes = [Shapes() for _ in range(self._front.leads)]

    def advance(self, found: list[Found], pulses: list[Pulse]) -> Evidence | None:
        self._waiting += found
        self._pulses_at += [pulse.at for pulse in pulses]
        beats, known, timings = [], [], []
        for beat, following in zip(self._waiting, [*self._waiting[1:], None], strict=False):
            wait = self._timer.wait(beat.at)
            deadline = math.ceil((beat.at + wait + SETTLED_LAG) / FRAME) * FRAME
            if following is None and deadline > self._front.stop:
                break
            beats.append(beat)
            known.append(min(following.known, deadline) if following else deadline)
            timings.append(self._timer.add(beat.at, min(following.at - beat.at, wait) if following else wait))
        done = self._offs.stop
        if beats or self._front.stop - done > 5 * RATE_HZ:  # before its samples leave the front end
            fresh = self._front.missing.read(done, self._front.stop) == LEAD_OFF
            self._offs.write(self._offs.read(done - 1, done) + fresh.cumsum(axis=1))
            del self._pulses_at[: bisect.bisect(self._pulses_at, done - 5 * RATE_HZ)]
        if not beats:
            return None
        del self._waiting[: len(beats)]
        return self._collect(beats, known, np.array(timings))

    def _collect(self, beats: list[Found], known: list[int], timings: Samples) -> Evidence:
        places = [beat.at for beat in beats]
        after_pulse = follows_pulse(places, self._pulses_at) if self._pulses_at else [False] * len(beats)
        leads, atrial = self._compare(beats, timings), self._atrial(places)
        usual_atrial = atrial * _ATRIAL_PACE
        for i in range(len(beats)):
            usual_atrial[..., i] += (1 - _ATRIAL_PACE) * self._usual_atrial
            self._usual_atrial = usual_atrial[..., i]
        detection = clipped(np.array([(beat.noise, beat.lead_scores) for beat in beats]), 6).T
        log_odds = np.concatenate([atrial, usual_atrial, detection], 1) / 3
        shared = timing_facts(timings), np.array(after_pulse)[:, None]
        facts = [
            np.concatenate([*_shape_facts(each), *shared, odds.T], 1)
            for each, odds in zip(leads, log_odds, strict=True)
        ]
        return Evidence(
            beats, known, timings[:, :2], after_pulse, atrial[:, :2], leads, np.array(facts, np.float32)
        )

    def _atrial(self, places: list[float]) -> Samples:
        """[lead, which, beat]: the log-odds of a P wave and of AF, and the P wave's lead in frames."""
        frames, (first, last) = np.array([late_frame(at) for at in places]), _P_FRAMES
        p_waves = self._detector.p_waves.windows(frames - first, first - last + 1)
        atrial = np.empty((len(p_waves), 3, len(places)))
        atrial[:, 0] = p_waves.max(axis=2)
        atrial[:, 1] = self._detector.af.windows(frames, 1)[..., 0]
        atrial[:, 2] = 4 - p_waves.argmax(axis=2)
        return clipped(atrial, 6)

    def _compare(self, beats: list[Found], timings: Samples) -> list[Comparison]:
        places = np.array([round(beat.at) for beat in beats])
        spans = self._front.detection.windows(places - 2 * PEAK - SLACK, SPAN)
        rr_s, usual_s = timings[:, RR].tolist(), timings[:, USUAL_RR].tolist()
        earliness = [min(max(math.log(own / usual), -1), 1) for own, usual in zip(rr_s, usual_s, strict=True)]
        comparisons = []
        for lead, offs in enumerate(self._offs.windows(places, 1)[..., 0].tolist()):
            worth = [(b.lead_scores[lead] > 0) * (0.1 if b.noise[lead] > 0 else 1) for b in beats]
            # An electrode that has been off may be back in another place: that lead is learned anew.
            changes = [
                i for i, (old, new) in enumerate(pairwise([self._offs_seen[lead], *offs])) if new > old
            ]
            self._offs_seen[lead] = offs[-1]
            parts = []
            for start, stop in pairwise(sorted({0, *changes, len(beats)})):
                if start in changes:
                    self._shapes[lead] = Shapes()
                part = slice(start, stop)
                parts.append(
                    self._shapes[lead].compare(spans[lead, part], rr_s[part], earliness[part], worth[part])
                )
            comparisons.append(parts[0] if len(parts) == 1 else _joined(parts))
        return comparisons


def _joined(parts: list[Comparison]) -> Comparison:
    return Comparison(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _likeness(points: Samples) -> Samples:
    """[beat, 3]: how like the usual shape a beat is before and after its QRS, and how like its own is."""
    pairs = points.take(((0, 0, 2), (1, 1, 1)), axis=1) * _PARTS
    pairs -= pairs.sum(axis=3, keepdims=True) / _PART_SIZES * _PARTS
    energies = (pairs * pairs).sum(axis=3)
    result: Samples = (pairs[:, 0] * pairs[:, 1]).sum(axis=2) / np.sqrt(
        energies[:, 0] * energies[:, 1] + 1e-9
    )
    return result


def _shape_facts(comparison: Comparison) -> list[Samples]:
    """Parts of [beat, fact], each fact scaled to a spread of about 1."""
    shape = comparison.facts
    fits = np.concatenate([shape[:, :4], _likeness(comparison.points)], 1)
    return [
        np.log(1.005 - clipped(fits, 1)) * 0.7 + 1.5,
        clipped(np.log(shape[:, 4:11]), 4) * _RATIO_GAINS,
        shape[:, 11:] * _OTHER_GAINS,
    ]
