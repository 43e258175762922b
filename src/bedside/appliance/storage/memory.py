"""All that is remembered of the patient, built from the core's events alone.

The supervisor keeps one, and so does the screen, which starts from a snapshot of the supervisor's.
"""

from collections.abc import Iterable

import msgspec

from bedside.appliance.events import (
    AlarmChange,
    AlarmProgress,
    AlarmSwitch,
    Annunciation,
    BeatLabel,
    Event,
    PacingPulse,
    QtBeat,
    Status,
    Trace,
    Vitals,
)
from bedside.appliance.storage.alarm_log import AlarmLog, Entry
from bedside.appliance.storage.history import Strip
from bedside.appliance.storage.trends import Series, Trends


class Snapshot(msgspec.Struct, frozen=True, tag=True):
    status: Status | None = None
    annunciation: Annunciation = Annunciation(0.0)
    vitals: Vitals = Vitals(0)
    history: Strip = Strip()
    trends: Series | None = None
    log: tuple[Entry, ...] = ()
    qt: QtBeat | None = None
    qt_baseline: QtBeat | None = None
    switches: tuple[AlarmSwitch, ...] = ()


class Memory:
    def __init__(self, snapshot: Snapshot | None = None) -> None:
        self._restore(snapshot or Snapshot())

    def _restore(self, snapshot: Snapshot) -> None:
        self.status = snapshot.status
        self.annunciation = snapshot.annunciation
        self.vitals = snapshot.vitals
        self.history = snapshot.history
        self.trends = Trends(snapshot.trends)
        self.log = AlarmLog(snapshot.log, snapshot.switches)
        self.qt = snapshot.qt
        self.qt_baseline = snapshot.qt_baseline

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            match event:
                case Trace():
                    self.history = self.history.with_trace(event)
                case BeatLabel():
                    self.history = self.history.with_label(event)
                case PacingPulse():
                    self.history = self.history.with_pulse(event)
                case Vitals():
                    self.vitals = event
                    self.trends.add(event)
                case QtBeat():
                    self.qt = event
                    self.qt_baseline = event if event.baseline else self.qt_baseline
                case AlarmChange() | AlarmProgress() | AlarmSwitch():
                    self.log.note(event, self.history)
                case Annunciation():
                    self.annunciation = event
                case Status():
                    self._take_status(event)
        self.log.follow(self.history)

    def snapshot(self) -> Snapshot:
        return Snapshot(
            self.status,
            self.annunciation,
            self.vitals,
            self.history,
            self.trends.saved(),
            tuple(self.log.entries),
            self.qt,
            self.qt_baseline,
            tuple(self.log.switches),
        )

    def _take_status(self, status: Status) -> None:
        if self.status and status.admission != self.status.admission:
            self._restore(Snapshot(annunciation=self.annunciation, vitals=Vitals(self.vitals.t)))
        if status.standby:
            self.vitals = Vitals(self.vitals.t)
        self.status = status
