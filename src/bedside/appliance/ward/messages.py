"""The JSON messages; docs/mqtt.md describes them. Fields may be added, never renamed.

`t` is the bed's signal time, in seconds since its run began. `time` is its wall clock, in Unix seconds:
show it, but decide nothing by it. Topics are in topics.py and the waveform in waveform.py.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta

from bedside.appliance.events import AlarmKind, BeatClass, LeadState, Priority
from bedside.appliance.limits import PatientKind
from bedside.appliance.measurements import MEASUREMENTS, Measurement, Value
from bedside.appliance.stay import MAX_EARLIER, Identity
from bedside.appliance.ward.topics import MAX_CHANNELS, Kind, Malformed, Topic
from bedside.appliance.ward.waveform import Wave, decode_wave
from bedside.errors import BedsideError

MAX_TEXT_CHARS = 300
MAX_FETCHED_EVENTS = 100
MAX_BEATS = 512
MAX_PULSES = 16  # in a second's vitals
MAX_SPANS = 500
SIGNAL_POINTS_PER_S = 250  # of a recording, whatever the source's rate: calipers then resolve 4 ms
STALE_AFTER_S = 10.0  # a change must echo a `t` that the bed sent no longer ago than this
MAX_BYTES: dict[Kind, int] = {
    "status": 8_192,
    "vitals": 4_096,
    "alarms": 65_536,
    "events": 4_096,
    "wave": 4_096,
    "command": 4_096,
    "reply": 262_144,
}

_Id = Annotated[str, Meta(pattern=r"\A[0-9a-f]{8}\Z")]
StayId = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]
_Key = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9_.:-]{1,64}\Z")]
_Text = Annotated[str, Meta(max_length=MAX_TEXT_CHARS)]
_Seconds = Annotated[float, Meta(ge=0, le=1e11)]
_Count = Annotated[int, Meta(ge=0, le=1 << 53)]
_Figure = Annotated[int, Meta(ge=-10_000, le=10_000)]
_Names = Annotated[tuple[_Key, ...], Meta(max_length=64)]
_Texts = Annotated[dict[_Key, _Text], Meta(max_length=64)]
_Limits = Annotated[dict[_Key, float], Meta(max_length=64)]
_Stays = Annotated[tuple[StayId, ...], Meta(max_length=MAX_EARLIER)]


class _FromBed(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    unit: _Id  # the monitor: it survives a restart. Two at once under one name are two beds
    run: _Id  # new at each start, when `t` begins again at 0


class ChannelInfo(msgspec.Struct, frozen=True, omit_defaults=True):
    """Version 0.1 refuses a status with any kind but ecg and pcg, and draws pcg with no unit.

    So `encode` sends every other kind as pcg with the true one in `signal`, and `decode` puts it back.
    """

    name: _Text
    kind: _Key
    signal: _Key | None = None


class BedStatus(_FromBed, frozen=True, kw_only=True, omit_defaults=False):
    """Retained. When `online` is false, only `unit`, `run`, `demo`, `version` and `stopped` count.

    The broker may send the last will of an earlier run after the status of a later one.
    """

    online: bool
    demo: bool
    version: _Text
    stopped: bool = False  # offline because it was shut down in order, and not lost
    admission: _Count | None = None  # grows with each new patient and discharge, across the unit's restarts
    patient: PatientKind | None = None
    paced: bool = False
    standby: bool = False
    learning: bool = False
    remote_control: bool = False  # it obeys `acknowledge` and `set_limits`
    channels: Annotated[tuple[ChannelInfo, ...], Meta(max_length=MAX_CHANNELS)] = ()
    limits: _Limits = {}  # the fields of limits.Limits
    alarms_off: _Names = ()
    switchable: Annotated[dict[_Key, _Text], Meta(max_length=64)] = {}  # the texts of those that can be off
    stay: StayId | None = None  # never used again, by any bed. Version 0.1 sends none
    serves_qt: bool = False  # it knows `fetch_qt`, `correct_qt` and `automatic_qt`
    records: bool | None = None  # not None: it knows `fetch_spans` and `fetch_signal`
    # 0 with no name or number, and new at each change. Not None: it knows the commands about the patient.
    identity_version: _Count | None = None
    private_link: bool = False  # to its broker: TLS, or loopback. No other carries a name
    vacant: bool = False  # nobody has been admitted or monitored since the discharge
    earlier: _Stays = ()  # this patient's stays at the beds before this one, oldest first
    fitted: _Names = ()  # the optional measurements that it has, by key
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

    class _Measured(_FromBed, frozen=True):
        def __getattr__(self, key: str) -> Any: ...

else:
    _Measured = msgspec.defstruct(
        "_Measured", map(_field, MEASUREMENTS.values()), bases=(_FromBed,), kw_only=True
    )


class BedVitals(_Measured, frozen=True, kw_only=True):
    """Each second, in standby too: it is the bed's sign of life. None cannot be measured now."""

    t: _Count
    time: _Seconds
    qtc_change_ms: _Figure | None = None
    qt_reason: _Text | None = None
    qt_warning: _Text | None = None
    quality: Annotated[tuple[LeadState, ...], Meta(max_length=MAX_CHANNELS)] = ()
    last_event: _Key | None = None  # the newest that the broker has taken; see FetchEvents
    battery_pct: _Figure | None = None
    battery_charging: bool | None = None
    details: _Texts = msgspec.field(default_factory=dict)  # of alarms, where newer than BedAlarms'
    pulses: Annotated[
        tuple[_Seconds, ...], Meta(max_length=MAX_PULSES)
    ] = ()  # of a pacemaker, since the last
    qtc_adjusted_ms: _Figure | None = None
    notes: _Texts = msgspec.field(default_factory=dict)  # by key: why it is blank, or may be off

    def value(self, key: str) -> Value:
        """Of a measurement, whether or not it is fitted."""
        value = getattr(self, key)
        return None if value is msgspec.UNSET else value


class ActiveAlarm(msgspec.Struct, frozen=True, kw_only=True):
    name: _Key
    priority: Priority
    kind: AlarmKind
    text: _Text
    detail: _Text
    since: _Seconds  # the `t` at which it was raised
    acknowledged: bool
    ended: bool  # latched: the condition is over, and nobody has acknowledged it
    quiet: bool = False  # it has come back within the time-out, and makes no sound
    episode: _Count | None = None


class BedAlarms(_FromBed, frozen=True, kw_only=True, omit_defaults=False):
    """Retained: what the bed's banner shows, most urgent first."""

    t: _Seconds
    time: _Seconds
    alarms: Annotated[tuple[ActiveAlarm, ...], Meta(max_length=64)]
    sound: Priority | None = None  # what the bed sounds now
    paused_until: _Seconds | None = None  # the `t` at which its audio pause ends


class BedEvent(_FromBed, frozen=True, kw_only=True):
    """An entry for the log. It may come twice, and late: `run` is the one in which it happened."""

    id: _Key  # never used again, by any bed
    previous: _Key | None  # the unit's event before this one
    admission: _Count
    t: _Seconds
    time: _Seconds
    name: _Key
    state: Literal["raised", "cleared", "acknowledged"]
    priority: Priority
    kind: AlarmKind
    text: _Text
    detail: _Text
    by: _Text | None = None  # who acknowledged it from afar
    episode: _Count | None = None  # within a run, the alarms of one event share it
    hr: _Figure | None = None  # the event's own rate, at its most extreme so far
    began: _Seconds | None = None  # the `t` at which the event began
    until: _Seconds | None = None  # once cleared: the `t` at which it ended
    severity: float = 0  # compares alarms of one name; greater is worse
    # With the state `acknowledged`, which every release reads: this alarm was switched off or on.
    switched: Literal["off", "on"] | None = None
    stay: StayId | None = None
    ward: _Text | None = None  # with `bed`, only if the monitor has been renamed since
    bed: _Text | None = None


class _Command(msgspec.Struct, frozen=True, kw_only=True, tag_field="command", forbid_unknown_fields=True):
    id: _Key  # chosen by the sender and echoed in the reply. A repeated one is ignored
    run: _Id  # from the bed's vitals. Any other run ignores the command, and does not reply


class _Change(_Command, frozen=True, kw_only=True):
    t: _Seconds  # from the bed's latest vitals
    admission: _Count  # from its status
    by: _Text = ""  # who asks, for the log


class AcknowledgeAlarms(_Change, frozen=True, kw_only=True, tag="acknowledge"):
    """Refused if the bed shows an unacknowledged alarm that the sender has not seen."""

    alarms: _Names  # the names that the sender was shown


class ChangeLimits(_Change, frozen=True, kw_only=True, tag="set_limits"):
    limits: _Limits  # those to change


class ChangeAlarm(_Change, frozen=True, kw_only=True, tag="switch_alarm"):
    """Switch an alarm off or on for this patient. Send it only to a bed whose status lists it."""

    alarm: _Key
    off: bool


class EnterNibp(_Change, frozen=True, kw_only=True, tag="enter_nibp"):
    """A blood pressure that has just been taken, in mmHg."""

    sys: int
    dia: int
    mean: int | None = None


class ChangeQt(_Change, frozen=True, kw_only=True, tag="correct_qt"):
    """Set the T end on one lead of a beat that `fetch_qt` gave in the last ten minutes."""

    beat: _Seconds  # its `t`
    lead: _Count
    t_off_s: _Seconds


class AutomaticQt(_Change, frozen=True, kw_only=True, tag="automatic_qt"):
    """Withdraw the correction."""


class AdmitPatient(_Change, frozen=True, kw_only=True, omit_defaults=True, tag="admit"):
    """With `earlier` it is a move, which brings the last three along and which only a vacant bed takes."""

    patient: PatientKind
    paced: bool | None = None  # None: as the bed's settings say
    name: str | None = None
    number: str | None = None
    earlier: _Stays = ()
    limits: _Limits = {}
    alarms_off: _Names = ()


class ChangePatient(_Change, frozen=True, kw_only=True, omit_defaults=True, tag="edit_patient"):
    """None is no change."""

    name: str | None = None
    number: str | None = None
    patient: PatientKind | None = None
    paced: bool | None = None


class DischargePatient(_Change, frozen=True, kw_only=True, tag="discharge"):
    """The bed goes to standby."""


class FetchIdentity(_Command, frozen=True, kw_only=True, tag="fetch_identity"):
    """The name and number. Ask only over a private link, since the reply comes back the same way."""


class FetchQt(_Command, frozen=True, kw_only=True, tag="fetch_qt"):
    """The averaged beat that QT was last measured on, and the baseline."""


class NewStBaseline(_Change, frozen=True, kw_only=True, tag="new_st_baseline"):
    """Make the present averaged beat the ST baseline."""


class FetchSt(_Command, frozen=True, kw_only=True, tag="fetch_st"):
    """The averaged beat of the ST levels, and the baseline. Only for a bed that has `st_mv` fitted."""


class FetchHistory(_Command, frozen=True, kw_only=True, tag="fetch_history"):
    """The last 32 seconds."""


class FetchStrip(_Command, frozen=True, kw_only=True, tag="fetch_strip"):
    """An alarm's strip. It is complete 8 s after the event, and the bed keeps it until its run ends."""

    event: _Key  # the id of a `raised` event


class FetchEvents(_Command, frozen=True, kw_only=True, tag="fetch_events"):
    """The events that followed `after`, or all that are kept if that is None or unknown.

    A broker forgets what it took while a station was away, so a station keeps a cursor for each unit:
    an event whose `previous` is the cursor moves it on; whenever the vitals' `last_event` is not the
    cursor, fetch after the cursor and set it to the reply's `cursor`.
    """

    after: _Key | None = None


class FetchSpans(_Command, frozen=True, kw_only=True, tag="fetch_spans"):
    """What the bed's recording holds of a stay, present or past."""

    stay: StayId


class FetchSignal(_Command, frozen=True, kw_only=True, tag="fetch_signal"):
    """The first piece of a stay's recorded signal in a range of Unix seconds. Go on from the piece's `to`."""

    stay: StayId
    since: _Seconds = msgspec.field(name="from")
    to: _Seconds


PatientChange = AdmitPatient | ChangePatient | DischargePatient
BedChange = (
    AcknowledgeAlarms
    | ChangeLimits
    | ChangeAlarm
    | EnterNibp
    | ChangeQt
    | AutomaticQt
    | NewStBaseline
    | PatientChange
)
# These are served between two blocks.
CoreCommand = BedChange | FetchHistory | FetchStrip | FetchEvents | FetchQt | FetchSt | FetchIdentity
BedCommand = CoreCommand | FetchSpans | FetchSignal


class BeatMark(msgspec.Struct, frozen=True, omit_defaults=True):
    t: _Seconds
    label: BeatClass = msgspec.field(name="class")
    paced: bool = False


class AveragedLead(msgspec.Struct, frozen=True):
    lead: _Count  # place in the status's `channels`
    samples_uv: Annotated[list[int], Meta(max_length=2048)]


class MarkedBeat(msgspec.Struct, frozen=True, kw_only=True):
    """As events.QtBeat. Marks are seconds from the first sample."""

    t: _Seconds
    lead: _Count
    leads: Annotated[tuple[AveragedLead, ...], Meta(max_length=MAX_CHANNELS)]
    rate_hz: Annotated[float, Meta(ge=1, le=10_000)]
    beats: _Count
    qrs_on_s: _Seconds
    t_off_s: _Seconds
    t_off_range_s: tuple[_Seconds, _Seconds]  # where staff may put it
    qt_ms: _Figure
    qtc_ms: _Figure
    uncertainty_ms: _Figure | None
    manual: bool


class QtState(msgspec.Struct, frozen=True, kw_only=True):
    beat: MarkedBeat | None
    baseline: MarkedBeat | None
    reason: _Text | None  # why there is no value: the beat's marks are then only a guess
    warning: _Text | None
    qtc_adjusted_ms: _Figure | None
    corrected: bool


class RecordedSpan(msgspec.Struct, frozen=True):
    """A stretch of one run, in Unix seconds."""

    since: float = msgspec.field(name="from")
    to: float
    zero: float  # the date of that run's `t` = 0
    present: bool  # it is of the run that goes on


class RecordedChannel(msgspec.Struct, frozen=True):
    name: _Text
    kind: _Key


class SignalPiece(msgspec.Struct, frozen=True):
    to: float  # how far the reply reaches, in Unix seconds
    zero: float = 0  # the date of `t` = 0 for its waves and beats
    channels: Annotated[tuple[RecordedChannel, ...], Meta(max_length=MAX_CHANNELS)] = ()  # at that time


class LevelledLead(AveragedLead, frozen=True):
    st_mv: float


class MeasuredSt(msgspec.Struct, frozen=True, kw_only=True):
    """As events.StBeat. Marks are seconds from the first sample."""

    age_s: _Seconds | None  # None: it is from before the restart
    leads: Annotated[tuple[LevelledLead, ...], Meta(max_length=MAX_CHANNELS)]
    rate_hz: Annotated[float, Meta(ge=1, le=10_000)]
    beats: _Count
    qrs_on_s: _Seconds
    j_s: _Seconds
    st_s: _Seconds


class StState(msgspec.Struct, frozen=True, kw_only=True):
    beat: MeasuredSt | None
    baseline: MeasuredSt | None
    reason: _Text | None  # why there is no beat


class Reply(_FromBed, frozen=True, kw_only=True):
    id: _Key  # the command's
    ok: bool
    admission: _Count
    error: _Text | None = None  # one line for the user
    waves: Annotated[tuple[bytes, ...], Meta(max_length=MAX_CHANNELS)] = ()  # a packet for each channel
    beats: Annotated[tuple[BeatMark, ...], Meta(max_length=MAX_BEATS)] = ()
    pulses: Annotated[tuple[_Seconds, ...], Meta(max_length=1024)] = ()  # the `t` of each pacing pulse
    events: Annotated[tuple[BedEvent, ...], Meta(max_length=MAX_FETCHED_EVENTS)] = ()  # oldest first
    cursor: _Key | None = None  # how far these events reach
    qt: QtState | None = None
    st: StState | None = None
    spans: Annotated[tuple[RecordedSpan, ...], Meta(max_length=MAX_SPANS)] = ()  # oldest first
    piece: SignalPiece | None = None  # None if the recording has nothing of the stay
    identity: Identity | None = None  # for `fetch_identity`, and for a command that had a name or number
    identity_version: _Count | None = None


JsonMessage = BedStatus | BedVitals | BedAlarms | BedEvent | BedCommand | Reply

_DECODERS: dict[Kind, msgspec.json.Decoder[Any]] = {
    "status": msgspec.json.Decoder(BedStatus),
    "vitals": msgspec.json.Decoder(BedVitals),
    "alarms": msgspec.json.Decoder(BedAlarms),
    "events": msgspec.json.Decoder(BedEvent),
    "command": msgspec.json.Decoder(BedCommand),
    "reply": msgspec.json.Decoder(Reply),
}


def encode(message: JsonMessage) -> bytes:
    if isinstance(message, BedStatus):
        told = (
            c if c.kind in ("ecg", "pcg") else ChannelInfo(c.name, "pcg", c.kind) for c in message.channels
        )
        message = msgspec.structs.replace(message, channels=tuple(told))
    return msgspec.json.encode(message, enc_hook=lambda number: number.item())  # numpy's scalars


def fitted(text: str) -> str:
    """Any text, made fit for a message."""
    return text[:MAX_TEXT_CHARS].encode(errors="replace").decode()


def decode(topic: Topic, payload: bytes) -> JsonMessage | Wave:
    """Raises Malformed. Unknown fields pass, for the sake of later versions, except in a command."""
    if len(payload) > MAX_BYTES[topic.kind]:
        raise Malformed(f"{topic.kind}: {len(payload)} bytes are more than {MAX_BYTES[topic.kind]}")
    if topic.kind == "wave":
        wave = decode_wave(payload)
        if wave.trace.channel != topic.channel:
            raise Malformed(f"wave: channel {wave.trace.channel} came on the topic of {topic.channel}")
        return wave
    try:
        message: JsonMessage = _DECODERS[topic.kind].decode(payload)
    except (msgspec.DecodeError, UnicodeError, RecursionError, BedsideError) as error:
        raise Malformed(f"{topic.kind}: {ascii(str(error))[1:-1][:200]}") from None
    if isinstance(message, BedStatus):
        meant = tuple(ChannelInfo(c.name, c.signal or c.kind) for c in message.channels)
        return msgspec.structs.replace(message, channels=meant)
    return message
