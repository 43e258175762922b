"""Runs the stages of the analysis over each new stretch of signal, and deals their findings into ticks.

Stages only feed forward, and each finding carries the sample at which it became known. That is why a
whole minute can go through one stage at a time and still give what 40 ms blocks give.
"""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, TypeVar

import msgspec

from bedside.appliance.analysis.beats.classifier import Classed, Classifier
from bedside.appliance.analysis.beats.delineator import Delineator, Marked
from bedside.appliance.analysis.beats.detector import Announced, Detector, Found
from bedside.appliance.analysis.beats.evidence import EvidenceCollector
from bedside.appliance.analysis.beats.pulses import Pulse
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.rhythm.atrial import AtrialFibrillation, AtrialVerdict
from bedside.appliance.analysis.rhythm.quality import TICK_S, Leads, Quality
from bedside.appliance.analysis.rhythm.waveform import WaveformJudge, WaveformVerdict
from bedside.appliance.events import Beat, BeatLabel, Waves
from bedside.drivers.source import SourceInfo

_WAVES_EVERY_S = 5.0


class Tick(msgspec.Struct, frozen=True):
    """What became known in one quarter of a second."""

    t: float
    sure_until: int  # the sample up to which every beat has been found
    leads: Leads
    found: Sequence[Found]
    classed: Sequence[Classed]
    marked: Sequence[Marked]  # these may come in a later tick, but never after they are wanted
    waveforms: Sequence[WaveformVerdict]
    pulses: Sequence[Pulse]
    learning: bool
    af_began_s: float | None = None  # while there is atrial fibrillation


class _Finding(Protocol):
    @property
    def known(self) -> int: ...


_F = TypeVar("_F", bound=_Finding)


def _due(queue: deque[_F], known: int) -> list[_F]:
    due = []
    while queue and queue[0].known <= known:
        due.append(queue.popleft())
    return due


class Pipeline:
    def __init__(self, info: SourceInfo, front: FrontEnd, weights: Path) -> None:
        self._front, self._rate_hz, self._weights = front, info.rate_hz, weights
        self._detector = Detector(front, weights)
        self._evidence = EvidenceCollector(front, self._detector)
        self._classifier = Classifier(weights)
        self._delineator = Delineator(front, info.leads, weights)
        self._waveform = WaveformJudge(front, weights)
        self._quality = Quality(front, self._detector.noise)
        self._new_beats: list[Found] = []
        self._new_pulses: list[Pulse] = []
        self._found: deque[Found] = deque()
        self._classed: deque[Classed] = deque()
        self._marked: deque[Marked] = deque()
        self._untold: deque[Marked] = deque()
        self._told_s = 0.0
        self._waveforms: deque[WaveformVerdict] = deque()
        self._pulses: deque[Pulse] = deque()
        self._ticks = 0
        self._learning = True
        # The buffers trail the source by at most this many samples.
        self._lag = math.ceil((front.needs(1) - 1) * RATE_HZ / info.rate_hz) + 1
        self.restart(0)

    def restart(self, start: int) -> None:
        """Forget the rhythm before that sample."""
        self._atrial = AtrialFibrillation(start, self._weights)
        self._atrial_verdicts: deque[AtrialVerdict] = deque()
        self._af_began_s: float | None = None

    def relearn(self) -> None:
        self._evidence.relearn()
        self._detector.relearn()
        self._learning = True

    def declare_paced(self, paced: bool) -> None:
        self._classifier.declared_paced = paced

    def is_due(self, t: float) -> bool:
        """Whether a tick has ended. Until then `announce` is enough."""
        return t / TICK_S + 1e-9 >= self._ticks + 1

    def announce(self) -> list[Beat]:
        """Announce a beat that is expected. The later stages catch up at the next `advance`."""
        return self._detect() if self._detector.expects_beat() else []

    def advance(self) -> list[Beat | BeatLabel]:
        """Analyse what the front end has been fed since the last call."""
        announced = self._detect()
        found, pulses, self._new_beats, self._new_pulses = self._new_beats, self._new_pulses, [], []
        evidence = self._evidence.advance(found, pulses)
        self._found += found
        self._pulses += pulses
        self._waveforms += self._waveform.advance()
        if not evidence:
            return [*announced]
        classed = self._classifier(evidence)
        self._classed += classed
        self._delineator.add(classed)
        self._atrial_verdicts += self._atrial.advance(classed)
        return [*announced, *(BeatLabel(each.beat.at / RATE_HZ, each.label, each.paced) for each in classed)]

    def waves(self, t: float, wanted_s: float, *, flush: bool = False) -> list[Waves]:
        """The waves of a few beats at a time, or of all. Ticks from `wanted_s` on have every mark."""
        told_s, self._told_s = self._told_s, (t + 1e-9) // _WAVES_EVERY_S * _WAVES_EVERY_S
        if not flush and t + 1e-9 < wanted_s and told_s == self._told_s:
            return []
        marked = self._delineator.advance()
        self._marked += marked
        self._untold += marked
        known = self._front.stop if flush else int(self._told_s * RATE_HZ) - self._lag
        return [each.waves for each in _due(self._untold, known)]

    def _detect(self) -> list[Beat]:
        announced, found, pulses = self._detector.advance()
        self._new_beats += found
        self._new_pulses += pulses
        return [*map(self._beat, announced)]

    def _beat(self, beat: Announced) -> Beat:
        known_t = self._front.needs(beat.known) / self._rate_hz
        return Beat(beat.at / RATE_HZ, known_t if beat.expected else math.ceil(known_t / TICK_S) * TICK_S)

    def ticks(self, t: float) -> list[Tick]:
        """The ticks that have ended by `t`, the time that the source has reached."""
        numbers = range(self._ticks + 1, math.floor(t / TICK_S + 1e-9) + 1)
        if not numbers:
            return []
        self._ticks = numbers[-1]
        ticks = []
        for number in numbers:
            end = int(number * TICK_S * RATE_HZ) - self._lag
            leads, until = self._quality.at(end), self._detector.sure_until(end)
            classed = _due(self._classed, end)
            self._learning = classed[-1].learning if classed else self._learning
            for verdict in _due(self._atrial_verdicts, end):
                self._af_began_s = verdict.began_s
            beats = _due(self._found, end), classed, _due(self._marked, end)
            findings = *beats, _due(self._waveforms, end), _due(self._pulses, end)
            ticks.append(Tick(number * TICK_S, until, leads, *findings, self._learning, self._af_began_s))
        return ticks


class NoEcgPipeline:
    """Empty ticks, for a unit that has no lead to analyse."""

    def __init__(self) -> None:
        self._ticks = 0

    def restart(self, start: int) -> None:
        """There is no rhythm to forget."""

    def relearn(self) -> None:
        """There is nothing to learn."""

    def declare_paced(self, paced: bool) -> None:
        """There is no beat to class."""

    def is_due(self, t: float) -> bool:
        return t / TICK_S + 1e-9 >= self._ticks + 1

    def advance(self) -> list[Beat]:
        return []

    announce = advance

    def waves(self, t: float, wanted_s: float, *, flush: bool = False) -> list[Waves]:
        return []

    def ticks(self, t: float) -> list[Tick]:
        numbers = range(self._ticks + 1, math.floor(t / TICK_S + 1e-9) + 1)
        self._ticks += len(numbers)
        return [Tick(number * TICK_S, 0, Leads((), (), ()), (), (), (), (), (), False) for number in numbers]
