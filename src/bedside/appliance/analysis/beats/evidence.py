"""Gathers what the class of a beat is judged by: its shape, its timing, its P wave and any pacing pulse."""

import bisect
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bedside.appliance.analysis.beats.detector import SETTLED_LAG, Detector, Found
from bedside.appliance.analysis.beats.pulses import Pulse, follows_pulse
from bedside.appliance.analysis.beats.shapes import CORE, PEAK, SLACK, SPAN, Comparison, Shapes
from bedside.appliance.analysis.beats.timing import RR, USUAL_RR, BeatTimer, timing_facts
from bedside.appliance.analysis.frontend import LEAD_OFF, RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.ops import Values
from bedside.appliance.analysis.nets.qrs import FRAME, LATE_LAG
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

_P_FRAMES = (10, 2)  # before a beat, between which its P wave lies: 320 to 64 ms
_ATRIAL_PACE = 0.1  # at which the usual atrial activity follows each beat's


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
        done = self._offs.stop
        fresh = self._front.missing.read(done, self._front.stop) == LEAD_OFF
        self._offs.write(self._offs.read(done - 1, done) + fresh.cumsum(axis=1))
        self._waiting += found
        del self._pulses_at[: bisect.bisect(self._pulses_at, done - 5 * RATE_HZ)]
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
        detection = np.array([(beat.noise, beat.lead_scores) for beat in beats]).clip(-6, 6)
        shared = np.column_stack([timing_facts(timings), after_pulse])
        facts = [
            np.column_stack(
                [
                    _shape_facts(comparison),
                    shared,
                    *(atrial[lead] / 3),
                    *(usual_atrial[lead] / 3),
                    detection[..., lead] / 3,
                ]
            )
            for lead, comparison in enumerate(leads)
        ]
        return Evidence(
            beats, known, timings[:, :2], after_pulse, atrial[:, :2], leads, np.array(facts, np.float32)
        )

    def _atrial(self, places: list[float]) -> Samples:
        """[lead, which, beat]: the log-odds of a P wave and of AF, and the P wave's lead in frames."""
        frames = np.rint((np.array(places) + LATE_LAG) / FRAME).astype(np.int64) - 1
        first, last = _P_FRAMES
        p_waves = self._detector.p_waves.windows(frames - first, first - last + 1)
        af = self._detector.af.windows(frames, 1)[..., 0]
        return np.stack([p_waves.max(axis=2).clip(-6, 6), af.clip(-6, 6), 4 - p_waves.argmax(axis=2)], 1)

    def _compare(self, beats: list[Found], timings: Samples) -> list[Comparison]:
        places = np.array([round(beat.at) for beat in beats])
        spans = self._front.detection.windows(places - 2 * PEAK - SLACK, SPAN)
        offs = self._offs.windows(places, 1)[..., 0]
        earliness = np.log(timings[:, RR] / timings[:, USUAL_RR]).clip(-1, 1)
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
                lists = (column[start:stop].tolist() for column in (timings[:, RR], earliness, worth))
                parts.append(self._shapes[lead].compare(spans[lead, start:stop], *lists))
            comparisons.append(
                Comparison(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
            )
        return comparisons


def _likeness(a: Samples, b: Samples) -> Samples:
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    result: Samples = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1) + 1e-9)
    return result


def _shape_facts(comparison: Comparison) -> Samples:
    """[beat, fact], each scaled to a spread of about 1."""
    shape, (beat, usual, own) = comparison.facts, comparison.points.transpose(1, 0, 2)
    before, after = slice(0, CORE.start + 3), slice(CORE.stop, None)
    likeness = [_likeness(beat[:, part], usual[:, part]) for part in (before, after)]
    fits = np.column_stack([shape[:, :4], *likeness, _likeness(own, usual)])
    return np.column_stack(
        [
            np.log(1.005 - fits.clip(-1, 1)) * 0.7 + 1.5,
            np.log(shape[:, 4:11]).clip(-4, 4) * [2, 4, 4, 2, 0.5, 0.6, 1],
            shape[:, 11:] * [4, 1, 1],
        ]
    )
