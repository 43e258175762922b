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
    QtCorrection,
    QtRefused,
    Status,
    StBeat,
    Trace,
    Vitals,
)
from bedside.appliance.storage.alarm_log import AlarmLog, Entry
from bedside.appliance.storage.history import Strip, TraceAppender
from bedside.appliance.storage.trends import Series, Trends

_QT_FRESH_S = 15
_MOST_QT_CORRECTIONS = 100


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
    qt_correction: QtBeat | None = None
    qt_corrections: tuple[QtCorrection, ...] = ()
    st: StBeat | None = None
    st_baseline: StBeat | None = None


class Earlier(msgspec.Struct, frozen=True):
    """A stay's past from before the restart, with times below 0."""

    stay: str
    trends: Series
    log: tuple[Entry, ...]
    switches: tuple[AlarmSwitch, ...]


class Memory:
    def __init__(self, snapshot: Snapshot | None = None) -> None:
        self._restore(snapshot or Snapshot())

    def _restore(self, snapshot: Snapshot) -> None:
        self.status = snapshot.status
        self.annunciation = snapshot.annunciation
        self.vitals = snapshot.vitals
        self.history, self._appender = snapshot.history, TraceAppender()
        self.trends = Trends(snapshot.trends)
        self.log = AlarmLog(snapshot.log, snapshot.switches)
        self.qt = snapshot.qt
        self.qt_baseline = snapshot.qt_baseline
        self.qt_correction = snapshot.qt_correction
        self.qt_corrections = snapshot.qt_corrections  # for the log, without their beats
        self._st, self.st_baseline = snapshot.st, snapshot.st_baseline

    @property
    def present_qt(self) -> QtBeat | None:
        """The latest averaged beat while it is fresh, whether or not it gave a value."""
        return self.qt if self.qt and self.vitals.t - self.qt.t <= _QT_FRESH_S else None

    @property
    def present_st(self) -> StBeat | None:
        """The latest averaged beat, while a level is on show."""
        return self._st if self.vitals.st_mv else None

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            match event:
                case Trace():
                    self.history = self._appender.append(self.history, event)
                case BeatLabel():
                    self.history = self.history.with_label(event)
                case PacingPulse():
                    self.history = self.history.with_pulse(event)
                case Vitals():
                    self.vitals = event
                    self.trends.add(event)
                case QtBeat(baseline=True):
                    self.qt_baseline = event
                case QtBeat():
                    self.qt = event
                case QtRefused():
                    self.qt = event.beat
                case QtCorrection():
                    self.qt_correction, self.qt_baseline = event.beat, event.baseline
                    entries = [QtCorrection(event.t, None, None, event.detail)] if event.detail else []
                    self.qt_corrections = (*self.qt_corrections, *entries)[-_MOST_QT_CORRECTIONS:]
                case StBeat(baseline=True):
                    self.st_baseline = event
                case StBeat():
                    self._st = event
                case AlarmChange() | AlarmProgress() | AlarmSwitch():
                    self.log.note(event, self.history)
                case Annunciation():
                    self.annunciation = event
                case Status():
                    self._take_status(event)
        self.log.follow(self.history)

    def put_earlier(self, earlier: Earlier) -> None:
        if not (self.status and self.status.stay == earlier.stay):
            return
        self.trends.put_earlier(earlier.trends)
        self.log.put_earlier(earlier.log, earlier.switches)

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
            self.qt_correction,
            self.qt_corrections,
            self._st,
            self.st_baseline,
        )

    def _take_status(self, status: Status) -> None:
        if self.status and status.admission != self.status.admission:
            self._restore(Snapshot(annunciation=self.annunciation, vitals=Vitals(self.vitals.t)))
        if status.standby:
            self.vitals = Vitals(self.vitals.t)
        self.status = status
