"""Judges the commands that come from a station. It is handed the time, and logs what it decides."""

import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import msgspec

from bedside.appliance.alarms.rules import checked_off
from bedside.appliance.commands import (
    Acknowledge,
    Command,
    EnterBloodPressure,
    ResetStBaseline,
    SetLimits,
    SwitchAlarm,
    WithdrawQtCorrection,
)
from bedside.appliance.limits import RANGES, Limits, PatientKind
from bedside.appliance.storage.history import Strip
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed._admission import NOT_PRIVATE, has_identity, patient_command
from bedside.appliance.ward.bed._qt import ShownBeats
from bedside.appliance.ward.messages import (
    STALE_AFTER_S,
    AcknowledgeAlarms,
    AdmitPatient,
    AutomaticQt,
    BeatMark,
    BedChange,
    BedCommand,
    BedEvent,
    ChangeAlarm,
    ChangeLimits,
    ChangePatient,
    ChangeQt,
    DischargePatient,
    EnterNibp,
    FetchHistory,
    FetchQt,
    FetchStrip,
    NewStBaseline,
    PatientChange,
    Reply,
    fitted,
)
from bedside.appliance.ward.topics import MAX_CHANNELS
from bedside.appliance.ward.waveform import Wave, encode_wave
from bedside.errors import BedsideError

_KEPT_IDS = 1000  # more than can be served before a change goes stale
_KEPT_RAISED = 1000  # ten times the strips that the alarm log keeps
_AHEAD_S = 1.0  # the `t` of an alarm lies up to this far beyond that of the vitals

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verdict:
    reply: Reply
    command: Command | None = None  # for the core
    by: str | None = None
    names: bool = False  # the reply is to say who the patient now is


class Remote:
    def __init__(
        self, unit: str, run: str, limits: Mapping[PatientKind, Limits], *, enabled: bool, private_link: bool
    ) -> None:
        self._unit, self._run = unit, run
        self._limits, self._enabled, self._private_link = limits, enabled, private_link
        self._qt_beats = ShownBeats()
        self._ids: deque[str] = deque(maxlen=_KEPT_IDS)
        self._raised: deque[BedEvent] = deque(maxlen=_KEPT_RAISED)
        self._told: deque[tuple[float, int]] = deque()  # when each recent `t` went out

    def note_vitals(self, t: int, now: float) -> None:
        self._told.append((now, t))
        while self._told[0][0] < now - STALE_AFTER_S:
            self._told.popleft()

    def note_event(self, event: BedEvent) -> None:
        if event.state == "raised":
            self._raised.append(event)

    def is_new(self, command: BedCommand) -> bool:
        """False for one that is meant for another run, or was served already."""
        if command.run == self._run and command.id not in self._ids:
            self._ids.append(command.id)
            return True
        if isinstance(command, BedChange):
            why = "it is a repeat" if command.run == self._run else "it is meant for another run"
            _log.warning("remote %s ignored: %s", _described(command), why)
        return False

    def reply(self, command: BedCommand, admission: int, error: str | None = None) -> Reply:
        return Reply(
            unit=self._unit,
            run=self._run,
            id=command.id,
            ok=error is None,
            admission=admission,
            error=error and fitted(error),
        )

    def show(self, command: FetchHistory | FetchStrip, memory: Memory, admission: int) -> Reply:
        strip = memory.history if isinstance(command, FetchHistory) else self._strip(command.event, memory)
        if strip is None:
            return self.reply(command, admission, "the bed no longer has this strip")
        traces = (trace for channel, trace in sorted(strip.traces.items()) if channel < MAX_CHANNELS)
        return msgspec.structs.replace(
            self.reply(command, admission),
            waves=tuple(encode_wave(Wave(self._unit, self._run, 0, trace)) for trace in traces),
            beats=tuple(BeatMark(round(max(beat.t, 0), 3), beat.label, beat.paced) for beat in strip.labels),
            pulses=tuple(round(t, 3) for t in strip.pulses_s),
        )

    def show_qt(self, command: FetchQt, memory: Memory, admission: int) -> Reply:
        state = self._qt_beats.show(memory, admission)
        return msgspec.structs.replace(self.reply(command, admission), qt=state)

    def judge(self, change: BedChange, memory: Memory, admission: int, now: float) -> Verdict:
        try:
            self._check(change, admission, now)
            command = self._command(change, memory)
        except BedsideError as error:
            _log.warning("remote %s refused: %s", _described(change), error)
            return Verdict(self.reply(change, admission, str(error)))
        _log.warning("remote %s obeyed", _described(change))
        return Verdict(self.reply(change, admission), command, change.by or "remote", has_identity(change))

    def _check(self, change: BedChange, admission: int, now: float) -> None:
        if not self._enabled:
            raise BedsideError("remote control is off at this bed; set remote_control = true in its settings")
        recent = [t for when, t in self._told if when >= now - STALE_AFTER_S]
        if not recent or not recent[0] <= change.t <= recent[-1] + _AHEAD_S:
            raise BedsideError("the command is stale; look at the bed again, then repeat it")
        if change.admission != admission:
            raise BedsideError("the patient has changed; look at the bed again")
        if has_identity(change) and not self._private_link:
            raise BedsideError(NOT_PRIVATE)

    def _command(self, change: BedChange, memory: Memory) -> Command:
        match change:
            case AcknowledgeAlarms():
                return _acknowledge(change, memory)
            case ChangeQt():
                return self._qt_beats.correction(change)
            case AutomaticQt():
                return WithdrawQtCorrection()
            case NewStBaseline():
                return ResetStBaseline()
            case ChangeLimits():
                return _limits(change, memory)
            case EnterNibp():
                if memory.status and memory.status.standby:
                    raise BedsideError("the bed is in standby; resume monitoring first")
                return EnterBloodPressure(change.sys, change.dia, change.mean)
            case ChangeAlarm():
                checked_off([change.alarm])
                return SwitchAlarm(change.alarm, change.off)
            case AdmitPatient() | ChangePatient() | DischargePatient():
                return patient_command(change, memory.status, self._limits)

    def _strip(self, event_id: str, memory: Memory) -> Strip | None:
        raised = next(((event.name, event.t) for event in self._raised if event.id == event_id), None)
        return memory.log.strip(*raised) if raised else None


def _acknowledge(change: AcknowledgeAlarms, memory: Memory) -> Acknowledge:
    for alarm in memory.annunciation.alarms:
        if not alarm.acknowledged and alarm.name not in change.alarms:
            raise BedsideError(f"there is a new alarm, {alarm.text}; look at it, then acknowledge again")
    return Acknowledge()


def _limits(change: ChangeLimits, memory: Memory) -> SetLimits:
    if unknown := change.limits.keys() - RANGES.keys():
        raise BedsideError(f"there is no limit {min(unknown)}; the limits are {', '.join(RANGES)}")
    if memory.status is None:
        raise BedsideError("the bed is starting; try again")
    return SetLimits(memory.status.limits.changed(**change.limits))


def _described(change: BedChange) -> str:
    if isinstance(change, AcknowledgeAlarms):
        what = f"acknowledge ({', '.join(change.alarms)})"
    elif isinstance(change, ChangeQt):
        what = f"correct_qt (lead {change.lead}, {change.t_off_s:.3f} s)"
    elif isinstance(change, AutomaticQt | NewStBaseline | EnterNibp | PatientChange):  # no name is logged
        what = f"{change.__struct_config__.tag}"
    elif isinstance(change, ChangeAlarm):
        what = f"switch_alarm ({change.alarm} {'off' if change.off else 'on'})"
    else:
        what = f"set_limits ({', '.join(f'{name} = {value:g}' for name, value in change.limits.items())})"
    return f"{what} by {change.by!r}" if change.by else what
