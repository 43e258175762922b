"""What a bed publishes by itself: status, vitals, alarms and events."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta

from bedside.appliance.events import AlarmKind, LeadState, Priority
from bedside.appliance.limits import PatientKind
from bedside.appliance.measurements import MEASUREMENTS, Measurement, Value
from bedside.appliance.ward.messages._fields import (
    Count,
    Figure,
    FromBed,
    Key,
    LimitValues,
    Names,
    Seconds,
    StayId,
    Stays,
    Text,
    Texts,
)
from bedside.appliance.ward.topics import MAX_CHANNELS

MAX_PULSES = 16  # in a second's vitals


class ChannelInfo(msgspec.Struct, frozen=True, omit_defaults=True):
    """Version 0.1 refuses a status with any kind but ecg and pcg, and draws pcg with no unit.

    So `encode` sends every other kind as pcg with the true one in `signal`, and `decode` puts it back.
    """

    name: Text
    kind: Key
    signal: Key | None = None


class BedStatus(FromBed, frozen=True, kw_only=True, omit_defaults=False):
    """Retained. When `online` is false, only `unit`, `run`, `demo`, `version` and `stopped` count.

    The broker may send the last will of an earlier run after the status of a later one.
    """

    online: bool
    demo: bool
    version: Text
    stopped: bool = False  # offline because it was shut down in order, and not lost
    admission: Count | None = None  # grows with each new patient and discharge, across the unit's restarts
    patient: PatientKind | None = None
    paced: bool = False
    standby: bool = False
    learning: bool = False
    remote_control: bool = False  # it obeys `acknowledge` and `set_limits`
    channels: Annotated[tuple[ChannelInfo, ...], Meta(max_length=MAX_CHANNELS)] = ()
    limits: LimitValues = msgspec.field(default_factory=dict)  # the fields of limits.Limits
    alarms_off: Names = ()
    switchable: Texts = msgspec.field(default_factory=dict)  # the texts of those that can be off
    stay: StayId | None = None  # never used again, by any bed. Version 0.1 sends none
    serves_qt: bool = False  # it knows `fetch_qt`, `correct_qt` and `automatic_qt`
    records: bool | None = None  # not None: it knows `fetch_spans` and `fetch_signal`
    # 0 with no name or number, and new at each change. Not None: it knows the commands about the patient.
    identity_version: Count | None = None
    private_link: bool = False  # to its broker: TLS, or loopback. No other carries a name
    vacant: bool = False  # nobody has been admitted or monitored since the discharge
    earlier: Stays = ()  # this patient's stays at the beds before this one, oldest first
    fitted: Names = ()  # the optional measurements that it has, by key
    takes_nibp: bool = False  # it knows `enter_nibp`


def _field(row: Measurement) -> tuple[Any, ...]:
    """Version 0.1 refuses vitals without its four numbers. Any other is left out unless it is fitted."""
    number: Any = Annotated[float if row.decimals else int, Meta(ge=-10_000, le=10_000)]
    if row.shape == "leads":
        number = Annotated[tuple[number | None, ...], Meta(max_length=MAX_CHANNELS)]
    kind = (row.type if row.shape == "reading" else number) | None
    if row.key in ("hr", "qt_ms", "qtc_ms", "temp_c"):
        return row.key, kind
    return row.key, kind, None if row.always else msgspec.UNSET


if TYPE_CHECKING:

    class _Measured(FromBed, frozen=True):
        def __getattr__(self, key: str) -> Any: ...

else:
    _Measured = msgspec.defstruct(
        "_Measured", map(_field, MEASUREMENTS.values()), bases=(FromBed,), kw_only=True
    )


class BedVitals(_Measured, frozen=True, kw_only=True):
    """Each second, in standby too: it is the bed's sign of life. None cannot be measured now."""

    t: Count
    time: Seconds
    qtc_change_ms: Figure | None = None
    qt_reason: Text | None = None
    qt_warning: Text | None = None
    quality: Annotated[tuple[LeadState, ...], Meta(max_length=MAX_CHANNELS)] = ()
    last_event: Key | None = None  # the newest that the broker has taken; see FetchEvents
    battery_pct: Figure | None = None
    battery_charging: bool | None = None
    details: Texts = msgspec.field(default_factory=dict)  # of alarms, where newer than BedAlarms'
    pulses: Annotated[tuple[Seconds, ...], Meta(max_length=MAX_PULSES)] = ()  # of a pacemaker, since the last
    qtc_adjusted_ms: Figure | None = None
    notes: Texts = msgspec.field(default_factory=dict)  # by key: why it is blank, or may be off

    def value(self, key: str) -> Value:
        """Of a measurement, whether or not it is fitted."""
        value = getattr(self, key)
        return None if value is msgspec.UNSET else value


class ActiveAlarm(msgspec.Struct, frozen=True, kw_only=True):
    name: Key
    priority: Priority
    kind: AlarmKind
    text: Text
    detail: Text
    since: Seconds  # the `t` at which it was raised
    acknowledged: bool
    ended: bool  # latched: the condition is over, and nobody has acknowledged it
    quiet: bool = False  # it has come back within the time-out, and makes no sound
    episode: Count | None = None


class BedAlarms(FromBed, frozen=True, kw_only=True, omit_defaults=False):
    """Retained: what the bed's banner shows, most urgent first."""

    t: Seconds
    time: Seconds
    alarms: Annotated[tuple[ActiveAlarm, ...], Meta(max_length=64)]
    sound: Priority | None = None  # what the bed sounds now
    paused_until: Seconds | None = None  # the `t` at which its audio pause ends


class BedEvent(FromBed, frozen=True, kw_only=True):
    """An entry for the log. It may come twice, and late: `run` is the one in which it happened."""

    id: Key  # never used again, by any bed
    previous: Key | None  # the unit's event before this one
    admission: Count
    t: Seconds
    time: Seconds
    name: Key
    state: Literal["raised", "cleared", "acknowledged"]
    priority: Priority
    kind: AlarmKind
    text: Text
    detail: Text
    by: Text | None = None  # who acknowledged it from afar
    episode: Count | None = None  # within a run, the alarms of one event share it
    hr: Figure | None = None  # the event's own rate, at its most extreme so far
    began: Seconds | None = None  # the `t` at which the event began
    until: Seconds | None = None  # once cleared: the `t` at which it ended
    severity: float = 0  # compares alarms of one name; greater is worse
    # With the state `acknowledged`, which every release reads: this alarm was switched off or on.
    switched: Literal["off", "on"] | None = None
    stay: StayId | None = None
    ward: Text | None = None  # with `bed`, only if the monitor has been renamed since
    bed: Text | None = None
