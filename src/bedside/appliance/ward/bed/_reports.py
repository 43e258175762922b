"""Turns the core's events into the ward's messages. It is handed the time."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from msgspec.structs import asdict, replace

from bedside import __version__
from bedside.appliance import measurements
from bedside.appliance.alarms.rules import RULES, switchable
from bedside.appliance.events import (
    AlarmChange,
    AlarmSwitch,
    Annunciation,
    BloodPressureEntry,
    Event,
    PacingPulse,
    QtCorrection,
    Status,
    Trace,
    Vitals,
)
from bedside.appliance.stay import Identity
from bedside.appliance.ward.bed._packets import Packets
from bedside.appliance.ward.messages import (
    MAX_PULSES,
    ActiveAlarm,
    BedAlarms,
    BedEvent,
    BedStatus,
    BedVitals,
    ChannelInfo,
    Reply,
    encode,
    fitted,
)
from bedside.appliance.ward.topics import MAX_CHANNELS, BedName
from bedside.appliance.ward.waveform import Wave
from bedside.drivers.source import NUMBER_KINDS, SourceInfo

DETAIL_EVERY_S = 10  # "134, limit 120" changes with each beat; in between, the vitals carry it

Report = BedStatus | BedVitals | BedAlarms | BedEvent | Wave


def offline_status(unit: str, run: str, info: SourceInfo) -> BedStatus:
    return BedStatus(unit=unit, run=run, online=False, demo=info.demo, version=__version__)


class Reports:
    def __init__(self, offline: BedStatus, info: SourceInfo, name: BedName, *, remote_control: bool) -> None:
        last = max((n for n, c in enumerate(info.channels) if c.kind not in NUMBER_KINDS), default=-1)
        waves = info.channels[: min(last + 1, MAX_CHANNELS)]
        channels = tuple(ChannelInfo(fitted(channel.name)[:40], channel.kind) for channel in waves)
        self._status = replace(offline, online=True, remote_control=remote_control, channels=channels)
        self._unit, self._run = offline.unit, offline.run
        self._packets = Packets(offline.unit, offline.run, name)
        self.admission = 0
        self._stay: str | None = None
        self._identity, self._identities = Identity(), 0
        self._events = 0
        self._has_ecg = bool(info.leads)
        self._measurements = measurements.shown(())
        self._pulses_s: list[float] = []
        self._told: Annunciation | None = None
        self._due: Annunciation | None = None

    def of(self, events: Iterable[Event], wall_time: float, by: str | None = None) -> Iterator[Report]:
        """`by` is who acknowledged from afar, if these events follow from that."""
        for report in self._of(events, round(max(wall_time, 0), 2), by):
            if not isinstance(report, Wave):
                self._packets.spend(len(encode(report)))
            yield report

    def with_identity(self, reply: Reply) -> Reply:
        return replace(reply, identity=self._identity, identity_version=self._identity_version)

    @property
    def _identity_version(self) -> int:
        return self._identities if self._identity else 0

    def _of(self, events: Iterable[Event], time: float, by: str | None) -> Iterator[Report]:
        for event in events:
            match event:
                case Trace() if event.channel < MAX_CHANNELS:
                    yield from self._packets.add(event)
                case PacingPulse():
                    self._pulses_s.append(round(max(event.t, 0), 2))
                case Status():
                    yield self._new_status(event)
                case AlarmChange():
                    yield self._event(event, time, by if event.state == "acknowledged" else None)
                case AlarmSwitch():
                    yield self._switch(event, time, by)
                case QtCorrection() if event.detail:
                    # As with a switch, the state is one that every release reads.
                    facts = "T end set by staff", event.detail
                    change = AlarmChange(event.t, "qt_correction", "acknowledged", "low", "technical", *facts)
                    yield self._event(change, time, by)
                case BloodPressureEntry():
                    facts = "Blood pressure", f"{event.reading} mmHg"
                    change = AlarmChange(event.t, "nibp", "acknowledged", "low", "technical", *facts)
                    yield self._event(change, time, by)
                case Annunciation():
                    self._due = event
                    if self._told is None or _gist(event) != _gist(self._told):
                        yield self._alarms(event, time)
                case Vitals():
                    yield self._vitals(event, time)
                    if self._due and self._told and event.t >= self._told.t + DETAIL_EVERY_S:
                        yield self._alarms(replace(self._due, t=event.t), time)
        yield from self._packets.due()

    def _new_status(self, status: Status) -> BedStatus:
        if status.admission != self.admission:
            self._packets.forget()
        self.admission, self._stay = status.admission, status.stay or None
        self._identity, self._identities = (
            status.identity,
            self._identities + (status.identity != self._identity),
        )
        self._measurements = measurements.shown(status.fitted)
        return replace(
            self._status,
            fitted=status.fitted,
            takes_nibp=True,
            admission=self.admission,
            stay=self._stay,
            patient=status.patient,
            paced=status.paced,
            standby=status.standby,
            learning=status.learning,
            limits={
                limit.key: getattr(status.limits, limit.key)
                for limit in measurements.shown_limits(status.fitted, ecg=self._has_ecg)
            },
            alarms_off=status.alarms_off,
            identity_version=self._identity_version,
            vacant=status.vacant,
            earlier=status.earlier,
            serves_qt=True,
            switchable={name: RULES[name].text for name in switchable(status.fitted, status.alarms_off)},
        )

    def _vitals(self, vitals: Vitals, time: float) -> BedVitals:
        pulses_s, self._pulses_s = self._pulses_s[-MAX_PULSES:], []
        values: dict[str, Any] = {row.key: getattr(vitals, row.key) for row in self._measurements}
        return BedVitals(
            unit=self._unit,
            run=self._run,
            t=vitals.t,
            time=time,
            **values,
            notes={key: fitted(note) for key, note in vitals.notes.items()},
            qtc_change_ms=vitals.qtc_change_ms,
            qt_reason=vitals.qt_reason and fitted(vitals.qt_reason),
            qt_warning=vitals.qt_warning and fitted(vitals.qt_warning),
            qtc_adjusted_ms=vitals.qtc_adjusted_ms,
            quality=vitals.quality,
            battery_pct=vitals.battery_pct,
            battery_charging=vitals.battery_charging,
            details=self._newer_details(),
            pulses=tuple(pulses_s),
        )

    def _newer_details(self) -> dict[str, str]:
        """So that a station never shows an old number in an alarm beside the new one in the vitals."""
        pairs = zip(self._due.alarms, self._told.alarms, strict=True) if self._due and self._told else ()
        return {due.name: fitted(due.detail) for due, told in pairs if due.detail != told.detail}

    def _alarms(self, shown: Annunciation, time: float) -> BedAlarms:
        self._told, self._due = shown, None
        alarms = (ActiveAlarm(**{**asdict(alarm), "detail": fitted(alarm.detail)}) for alarm in shown.alarms)
        return BedAlarms(
            unit=self._unit,
            run=self._run,
            t=shown.t,
            time=time,
            alarms=tuple(alarms),
            sound=shown.sound,
            paused_until=shown.paused_until,
        )

    def _event(self, change: AlarmChange, time: float, by: str | None) -> BedEvent:
        self._events += 1
        return BedEvent(
            unit=self._unit,
            run=self._run,
            id=f"{self._unit}-{self._run}-{self._events}",
            previous=None,  # the outbox knows
            admission=self.admission,
            t=change.t,
            time=time,
            name=change.name,
            state=change.state,
            priority=change.priority,
            kind=change.kind,
            text=change.text,
            detail=fitted(change.detail),
            by=by,
            stay=self._stay,
            episode=change.episode,
            hr=change.hr,
            began=_rounded(change.began),
            until=_rounded(change.until),
            severity=round(change.severity, 2),
        )

    def _switch(self, switch: AlarmSwitch, time: float, by: str | None) -> BedEvent:
        rule = RULES[switch.name]
        switched: Literal["off", "on"] = "off" if switch.off else "on"
        text = f"{rule.text}: alarm switched {switched}"
        change = AlarmChange(switch.t, rule.name, "acknowledged", rule.priority, rule.kind, text)
        return replace(self._event(change, time, by), switched=switched)


def _rounded(t: float | None) -> float | None:
    return None if t is None else round(max(t, 0), 2)


def _gist(shown: Annunciation) -> Annunciation:
    return replace(shown, t=0, onsets=0, alarms=tuple(replace(alarm, detail="") for alarm in shown.alarms))
