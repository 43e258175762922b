"""Runs the core over a whole source, and puts together what it says piece by piece."""

from collections.abc import Callable, Iterator

import msgspec

from bedside.appliance.alarms.episodes import AlarmList, Episode, episodes_of
from bedside.appliance.events import (
    AlarmChange,
    AlarmKind,
    AlarmProgress,
    Beat,
    BeatClass,
    BeatLabel,
    Event,
    Priority,
    Status,
    Vitals,
    Waves,
)
from bedside.appliance.monitor import Monitor
from bedside.drivers.source import Source

BLOCK_S = 60.0  # large blocks are what make a file fast


class WholeBeat(msgspec.Struct, frozen=True):
    reported_t: float
    label: BeatClass
    waves: Waves
    paced: bool = False

    @property
    def t(self) -> float:
        return self.waves.t


class AlarmSpan(msgspec.Struct):
    name: str
    priority: Priority
    kind: AlarmKind
    start: float
    end: float | None = None  # when its condition cleared
    detail: str = ""


class Run:
    """One pass over a source. It keeps only the alarms, so memory stays flat however long the file."""

    def __init__(self, source: Source, monitor: Monitor, block_s: float = BLOCK_S) -> None:
        self._source, self._monitor, self._block_s = source, monitor, block_s
        self._reported: dict[float, float] = {}
        self._labels: dict[float, BeatLabel] = {}
        self._alarms = AlarmList()
        self.duration_s = 0.0
        self.fitted: tuple[str, ...] = ()  # as in Status

    @property
    def alarms(self) -> list[AlarmSpan]:
        return [
            AlarmSpan(a.name, a.priority, a.kind, a.raised_t, a.cleared_t, a.detail)
            for a in self._alarms.alarms
        ]

    @property
    def episodes(self) -> list[Episode]:
        return episodes_of(self._alarms.alarms)

    def findings(self, on_block: Callable[[float], None] = lambda _: None) -> Iterator[WholeBeat | Vitals]:
        """Beats in order, and vitals in order. `on_block` is told how far the run has come."""
        rate_hz = self._source.info.rate_hz
        for block in self._source.blocks(max(round(self._block_s * rate_hz), 1)):
            yield from self._sort(self._monitor.feed(block))
            self.duration_s = block.stop / rate_hz
            on_block(self.duration_s)
        yield from self._sort(self._monitor.finish())

    def _sort(self, events: list[Event]) -> Iterator[WholeBeat | Vitals]:
        for event in events:
            if isinstance(event, Vitals):
                yield event
            elif isinstance(event, Beat):
                self._reported[event.t] = event.reported_t
            elif isinstance(event, BeatLabel):
                self._labels[event.t] = event
            elif isinstance(event, Waves):
                beat = self._labels.pop(event.t)
                yield WholeBeat(self._reported.pop(event.t), beat.label, event, beat.paced)
            elif isinstance(event, AlarmChange | AlarmProgress):
                self._alarms.note(event)
            elif isinstance(event, Status):
                self.fitted = event.fitted


class Result(msgspec.Struct, frozen=True):
    """All of a run, in memory."""

    duration_s: float
    beats: list[WholeBeat]
    vitals: list[Vitals]
    alarms: list[AlarmSpan]

    @classmethod
    def of(cls, run: Run) -> "Result":
        findings = list(run.findings())
        beats = [each for each in findings if isinstance(each, WholeBeat)]
        return cls(run.duration_s, beats, [each for each in findings if isinstance(each, Vitals)], run.alarms)
