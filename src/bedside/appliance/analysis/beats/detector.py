"""Finds QRS complexes, causally, in all leads together."""

import bisect
import math
from pathlib import Path

import msgspec
import numpy as np

from bedside.appliance.analysis.beats.p_wave_check import SMALLEST_QRS_MV, PWaveCheck
from bedside.appliance.analysis.beats.pulses import WIDTH, Pulse, PulseDetector
from bedside.appliance.analysis.beats.template_check import CLEAN, TemplateCheck
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import qrs
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network, Values, clipped
from bedside.appliance.analysis.nets.qrs import FRAME, OFFSET, SCORE, TRUST
from bedside.appliance.dsp.sample_buffer import SampleBuffer

SETTLED_LAG = qrs.LATE_LAG + 3 * FRAME  # samples: every beat older than this has been handed on

_CLEAR_SCORE = 2.0  # log-odds at which a beat in clean signal is announced without the late verdict
_SURE_SCORE, _SMALLEST_SURE_MV = 4.0, 0.06  # so plainly a QRS that its small size is not held against it
_CLEAR_IF_SUSPECT = 5.0  # the same in noise, beside a pacing pulse, or for a wave as small as a P
_EXTRA_ODDS = 2.5
_TALLEST_P_MV = 0.42
_ALONE = 150  # samples of quiet before a wave, so that it is no T wave
_DOUBTFUL_SCORE = -3.0  # anything lower is no beat, whatever else speaks for it
_REFRACTORY = 0.16 * RATE_HZ  # under one beat at 350 a minute
_CROWDED = 0.26 * RATE_HZ  # a doubtful wave this near a beat is its P or T, unless the rhythm is fast
_FAST = 0.5 * RATE_HZ
_FASTEST_PACING = 0.3 * RATE_HZ
_REACH = 15  # samples either side of a beat that hold its QRS
_FADING = 8 * RATE_HZ  # so soon after a full-sized beat, a smaller one is a fading lead and counts
_KEEP_FRAMES = 256
_ONE = np.ones((1, 1), np.float32)
# The network is run between ticks only where a QRS may be. These tests pass all but 1 in 2000 early beats.
_STEEP = 0.2  # of the steepest slope in the second around; even a wide QRS has that
_STANDS_OUT = 2.0  # times the mean slope in that second, which noise seldom does
_VERY_STEEP = 0.7  # of the steepest; in a fast VT no slope stands out
_RISING_SCORES = (-7.0, -1.0)  # the least log-odds two frames and one frame before a beat is announced
_FRAMES_AFTER = qrs.EARLY_LAG // FRAME - 1  # the moment that the early verdict judges
# Where the parts of that second begin: its oldest frames, the time before the moment, the moment, the rest.
_PARTS = np.array(
    [0, _FRAMES_AFTER * FRAME, RATE_HZ - (_FRAMES_AFTER + 2) * FRAME, RATE_HZ - _FRAMES_AFTER * FRAME]
)
_WAITING_FRAMES = (SETTLED_LAG - qrs.EARLY_LAG) // FRAME + 2


class Announced(msgspec.Struct, frozen=True):
    known: int
    at: float  # in samples
    expected: bool  # `expects_beat` asks for an `advance` as soon as it is known


class Found(msgspec.Struct, frozen=True):
    """A beat. Like every finding, it is `known` once the front end's buffers reach that sample."""

    known: int
    at: float  # in samples
    score: float  # log-odds that it is a beat
    shares: tuple[float, ...]  # of each lead in that verdict
    lead_scores: tuple[float, ...]
    noise: tuple[float, ...]  # log-odds that each lead is unreadable


def late_frame(at: float) -> int:
    """The frame whose late verdict is about that sample."""
    return round((at + qrs.LATE_LAG) / FRAME) - 1


def _least_slope(steepest: float, total: float) -> float:
    """Of a QRS, from the steepest and the sum of the slopes in the second around it."""
    return max(_STEEP * steepest, min(_STANDS_OUT * total / RATE_HZ, _VERY_STEEP * steepest))


class Detector:
    """Weighs the leads by the network's trust in each, and picks the peaks of its verdicts.

    It has no threshold that adapts, so no artefact can leave it deaf.
    """

    def __init__(self, front: FrontEnd, weights: Path = WEIGHTS) -> None:
        self._front = front
        self._network = Network("qrs", qrs.forward, weights)
        # Log-odds for each lead, one column a frame.
        self.noise, self.p_waves, self.af = (
            SampleBuffer(front.leads, _KEEP_FRAMES, np.float32) for _ in range(3)
        )
        self._pulses = PulseDetector(front)
        # The late verdict's score and offset, then each lead's share and score.
        self._late = SampleBuffer(2 + 2 * front.leads, _KEEP_FRAMES, np.float32)
        self._early = SampleBuffer(1, _KEEP_FRAMES, np.float32)  # score
        self._recent: list[float] = []
        self._unsettled: list[float] = []
        self._extras: dict[float, float] = {}  # the log-odds that each of those beats gained by rule
        self._full_sized_at = -math.inf
        self._tested = 0  # frames
        self.relearn()

    def relearn(self) -> None:
        self._template_check = TemplateCheck(self._front.detection, self._front.leads)
        self._p_wave_check = PWaveCheck(self._front.detection)

    def advance(self) -> tuple[list[Announced], list[Found], list[Pulse]]:
        """New beats as they are announced, and in order once nothing can come between them; new pulses."""
        first, stop = self.noise.stop, self._front.stop // FRAME
        if stop == first:
            return [], [], []
        span = first * FRAME - qrs.HISTORY, stop * FRAME
        outputs = self._network(
            qrs.features(self._front.detection.read(*span), self._front.unfiltered.read(*span))
        )
        early, early_shares = self._fuse(outputs[..., qrs.EARLY], first, qrs.EARLY_LAG)
        late, shares = self._fuse(outputs[..., qrs.LATE], first, qrs.LATE_LAG)
        self.noise.write(outputs[..., qrs.NOISE])
        self.p_waves.write(outputs[..., qrs.P_WAVE])
        self.af.write(outputs[..., qrs.AF])
        self._early.write(early.T[:1])
        self._late.write(np.concatenate([late.T[:2], shares, outputs[..., qrs.LATE.start + SCORE]]))

        announced, pulses = [], self._pulses.advance(outputs, first)
        for known, at, score, is_late in self._candidates(early, first):
            if at < 0 or (self._recent and min([abs(at - other) for other in self._recent]) < _REFRACTORY):
                continue
            frame = known // FRAME - first - 1
            lead = int((shares if is_late else early_shares)[:, frame].argmax())
            if self._accept(known, at, score, is_late, lead, outputs[:, frame, qrs.NOISE].tolist()):
                announced.append(
                    Announced(
                        known, at, not is_late and self._is_rising(known) and self._slopes_allow(known)[0]
                    )
                )
        count = bisect.bisect_right(self._unsettled, stop * FRAME - SETTLED_LAG)
        settled, self._unsettled = self._unsettled[:count], self._unsettled[count:]
        return announced, [*map(self._describe, settled)], pulses

    def expects_beat(self) -> bool:
        """A cheap test of the new signal: would `advance` perhaps announce a beat? Few blocks need it."""
        stop, last_at = self._front.stop // FRAME, self._recent[0] if self._recent else -math.inf
        while (frame := max(self._tested, self.noise.stop) + 1) <= stop:
            self._tested, known = frame, frame * FRAME
            if known - qrs.EARLY_LAG + FRAME - last_at >= _REFRACTORY and self._is_rising(known):
                now, soon = self._slopes_allow(known)
                if now:
                    return True
                self._tested += 0 if soon else _FRAMES_AFTER
        return False

    def sure_until(self, known: int) -> int:
        """The sample up to which, as things stood at `known`, every beat had been handed on."""
        stop = known // FRAME
        score = max(self._early.read(stop - _WAITING_FRAMES, stop).tolist()[0])
        return stop * FRAME - (qrs.EARLY_LAG if score < _DOUBTFUL_SCORE else SETTLED_LAG)

    def _is_rising(self, known: int) -> bool:
        """Whether the frames before this one, as far as they have been judged, let a beat follow."""
        first, (least_before, least_last) = known // FRAME - 3, _RISING_SCORES
        judged = range(first, min(first + 2, self._early.stop))
        before, last, *_ = *(self._early.read(i, i + 1).item() for i in judged), math.inf, math.inf
        return bool(before > least_before and last > least_last)

    def _slopes_allow(self, known: int) -> tuple[bool, bool]:
        """Whether a QRS may lie at the moment that the early verdict judges, and at one soon after."""
        mv = self._front.unfiltered.read(known - RATE_HZ - 4, known)
        slopes, now, soon = np.abs(mv[:, 4:] - mv[:, :-4]), False, False
        steepest, totals = (each.reduceat(slopes, _PARTS, 1).tolist() for each in (np.maximum, np.add))
        for (oldest, before, then, after), sums in zip(steepest, totals, strict=True):
            now |= then > _least_slope(max(oldest, before, after), sum(sums))
            soon |= max(then, after) > _least_slope(before, sum(sums[1:]))
        return now, soon

    def _fuse(self, head: Values, first: int, lag: int) -> tuple[Values, Values]:
        """[frame, output] of all leads together, and [lead, frame] of their shares."""
        start, stop = (first + 1) * FRAME - lag, (first + 1 + head.shape[1]) * FRAME - lag
        span = start - _REACH, stop + _REACH
        gaps = span[0] < self._front.whole_from and (missing := self._front.missing.read(*span)).any()
        if len(head) == 1 and not gaps:
            return head[0], _ONE.repeat(head.shape[1], 1)
        weights = np.exp(clipped(head[..., TRUST], 20))
        if gaps:  # a few invalid samples are often just a clipped R peak
            weights *= (missing[:, : -2 * _REACH : FRAME] == 0) | (missing[:, 2 * _REACH :: FRAME] == 0)
        shares = weights / (weights.sum(axis=0) + np.float32(1e-30))
        fused = (head * shares[..., None]).sum(axis=0)
        if gaps:
            fused[:, SCORE] += (shares.sum(axis=0) < 0.5) * np.float32(2 * _DOUBTFUL_SCORE)  # no lead left
        return fused, shares

    def _candidates(self, early: Values, first: int) -> list[tuple[int, float, float, bool]]:
        """Each possible beat: when it is known, its place, its score, and whether the verdict is late."""
        candidates = []
        for i in (early[:, SCORE] > _CLEAR_SCORE).nonzero()[0].tolist():
            known, offset = (first + i + 1) * FRAME, early.item(i, OFFSET)
            if offset <= 0.5:
                candidates.append(
                    (known, known - qrs.EARLY_LAG + max(offset, -2) * FRAME, early.item(i, SCORE), False)
                )
        late = self._late.read(first - 2, self._late.stop)
        for i in (late[0, 1:-1] > _DOUBTFUL_SCORE).nonzero()[0].tolist():
            if late.item(0, i) <= (score := late.item(0, i + 1)) > late.item(0, i + 2):
                known = (first + i + 1) * FRAME
                at = known - FRAME - qrs.LATE_LAG + min(max(late.item(1, i + 1), -2), 2) * FRAME
                candidates.append((known, at, score, True))
        return sorted(candidates)

    def _accept(
        self, known: int, at: float, score: float, is_late: bool, lead: int, noise: list[float]
    ) -> bool:
        """Decide on a candidate, and learn from it."""
        since_last = min((at - other for other in self._recent if other < at), default=math.inf)
        # No pacemaker fires so soon after a beat, but a newborn's narrow QRS can pass for a pulse.
        extra, pulse = 0.0, self._pulses.just_before(at, known) if since_last > _FASTEST_PACING else None
        complexes = self._front.diagnostic.read(int(at) - _REACH, int(at) + _REACH)
        size_mv = max(max(row) - min(row) for row in complexes.tolist())
        is_small = self._p_wave_check.is_small(size_mv)
        if not is_late:
            if (noise[lead] > CLEAN or is_small or pulse) and score <= _CLEAR_IF_SUSPECT:
                return False
        else:
            if pulse and score < min(pulse.score, _SURE_SCORE if at - pulse.at < WIDTH else _CLEAR_SCORE):
                return False
            nearest = sorted(abs(at - other) for other in self._recent)
            if score < _CLEAR_SCORE:
                if len(nearest) > 1 and nearest[0] < _CROWDED and nearest[1] > _FAST:
                    return False
                extra = self._extra_odds(at, lead, size_mv) if noise[lead] <= CLEAN and not pulse else 0
            score = self._template_check.judge(at, score, noise[lead], lead, since_last)
            if score + extra <= 0:
                return False
        if score + extra > _SURE_SCORE and size_mv > _SMALLEST_SURE_MV:
            self._full_sized_at = at
        elif self._p_wave_check.explains(at, size_mv, score + extra if noise[lead] <= CLEAN else math.inf):
            return False
        elif size_mv >= SMALLEST_QRS_MV:
            self._full_sized_at = at
        elif at - self._full_sized_at > _FADING:
            return False
        self._recent = [at, *self._recent[:4]]
        bisect.insort(self._unsettled, at)
        self._extras[at] = extra
        self._template_check.learn(at, score, noise)
        if noise[lead] <= 0:
            self._p_wave_check.learn(at, size_mv, score)
        return True

    def _extra_odds(self, at: float, lead: int, size_mv: float) -> float:
        """For a doubtful wave in clean signal: a copy of a sure beat, or alone and too tall for a P."""
        before = self._front.detection.read(int(at) - _ALONE, int(at) - 2 * _REACH)
        alone = size_mv > _TALLEST_P_MV and np.ptp(before, axis=1).max() < size_mv / 4
        return _EXTRA_ODDS if alone or self._template_check.copies_sure_beat(at, lead) else 0

    def _describe(self, at: float) -> Found:
        leads, frame = self._front.leads, late_frame(at)
        score, _, *of_leads = map(max, self._late.read(frame - 1, frame + 2).tolist())
        total = sum(of_leads[:leads]) or 1.0
        return Found(
            math.ceil((at + SETTLED_LAG) / FRAME) * FRAME,
            at,
            score + self._extras.pop(at),
            tuple(share / total for share in of_leads[:leads]),
            tuple(of_leads[leads:]),
            tuple(self.noise.read(frame, frame + 1)[:, 0].tolist()),
        )
