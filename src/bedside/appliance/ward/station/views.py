"""What the station says of a bed. This is the JSON of `GET /api/beds`: add fields, never rename them."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

import msgspec

from bedside.appliance.events import AlarmKind, LeadState, Priority
from bedside.appliance.limits import PatientKind
from bedside.appliance.measurements import Measured
from bedside.appliance.ward.messages import BedVitals, ChannelInfo

URGENCY: dict[Priority, int] = {priority: place for place, priority in enumerate(get_args(Priority))}

# The alarms that the station raises itself. Not knowing is as urgent as the worst that could be missed.
OWN_ALARMS: dict[str, tuple[Priority, str]] = {
    "broker_lost": ("high", "No link to the broker"),
    "bed_silent": ("high", "No data from the bed"),
    "too_many_beds": ("high", "Beds are missing"),
    "name_clash": ("medium", "Two beds, one name"),
    "patient_moved": ("medium", "One patient, two beds"),
    "state_unknown": ("medium", "Alarm state unknown"),
    "log_fault": ("low", "Storage fault at the station"),
}


class Numbers(Measured, frozen=True):
    """With a field for each measurement. All are None unless the bed is online."""

    t: int | None = None
    time: float | None = None
    qtc_change_ms: int | None = None
    qt_reason: str | None = None
    qt_warning: str | None = None
    quality: tuple[LeadState, ...] = ()
    battery_pct: int | None = None
    battery_charging: bool | None = None
    qtc_adjusted_ms: int | None = None
    notes: dict[str, str] = msgspec.field(default_factory=dict)
    pulses: tuple[float, ...] = ()  # the `t` of a pacemaker's pulses in the last second

    @classmethod
    def of(cls, vitals: BedVitals) -> "Numbers":
        fields: dict[str, Any] = {key: vitals.value(key) for key in cls.__struct_fields__}
        return cls(**fields)


class AlarmView(msgspec.Struct, frozen=True):
    name: str
    priority: Priority
    kind: AlarmKind
    text: str
    detail: str
    time: float  # when it was raised, in Unix seconds
    source: Literal["bed", "station"]
    acknowledged: bool = False
    ended: bool = False
    stale: bool = False  # the last that a bed said before it was lost
    quiet: bool = False  # it has come back within the bed's time-out, and makes no sound
    episode: int | None = None


class BedView(msgspec.Struct, frozen=True):
    ward: str
    bed: str
    online: bool
    vitals: Numbers
    alarms: tuple[AlarmView, ...]  # most urgent first
    id: str  # tells apart two monitors under one name
    unit: str
    run: str
    sound: Priority | None
    audio_paused: bool
    demo: bool | None = None  # None, like the rest, until the bed's status has come
    admission: int | None = None
    patient: PatientKind | None = None
    paced: bool | None = None
    standby: bool | None = None
    learning: bool | None = None
    remote_control: bool | None = None
    channels: tuple[ChannelInfo, ...] = ()
    limits: dict[str, float] = {}
    stay: str | None = None
    alarms_off: tuple[str, ...] = ()
    switchable: dict[str, str] = {}  # the texts of the alarms that can be off, by name
    name: str | None = None  # the patient's
    number: str | None = None
    named: bool = False  # the bed has a name or a number, even if it is not given here
    name_withheld: str | None = None  # why none can be shown or entered here
    admits: bool = False  # its version takes admissions from a station
    vacant: bool = False
    earlier: tuple[str, ...] = ()  # this patient's stays at the beds before this one
    fitted: tuple[str, ...] = ()  # the optional measurements that it has, by key
    takes_nibp: bool = False


class Counts(msgspec.Struct):
    """Of messages, since the station started."""

    received: int = 0
    malformed: int = 0  # or oversized
    refused: int = 0  # from beds beyond the most that a station shows
    waves_lost: int = 0  # by their sequence numbers


def own_alarm(name: str, detail: str, wall_s: float) -> AlarmView:
    priority, text = OWN_ALARMS[name]
    return AlarmView(name, priority, "technical", text, detail, wall_s, "station")


def most_urgent(priorities: Iterable[Priority | None]) -> Priority | None:
    return min(filter(None, priorities), key=URGENCY.__getitem__, default=None)
