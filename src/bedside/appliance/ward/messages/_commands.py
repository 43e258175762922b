"""What a station may ask of a bed."""

import msgspec

from bedside.appliance.limits import PatientKind
from bedside.appliance.ward.messages._fields import (
    Count,
    Key,
    LimitValues,
    Names,
    Seconds,
    ShortId,
    StayId,
    Stays,
    Text,
)

STALE_AFTER_S = 10.0  # a change must echo a `t` that the bed sent no longer ago than this


class _Command(msgspec.Struct, frozen=True, kw_only=True, tag_field="command", forbid_unknown_fields=True):
    id: Key  # chosen by the sender and echoed in the reply. A repeated one is ignored
    run: ShortId  # from the bed's vitals. Any other run ignores the command, and does not reply


class _Change(_Command, frozen=True, kw_only=True):
    t: Seconds  # from the bed's latest vitals
    admission: Count  # from its status
    by: Text = ""  # who asks, for the log


class AcknowledgeAlarms(_Change, frozen=True, kw_only=True, tag="acknowledge"):
    """Refused if the bed shows an unacknowledged alarm that the sender has not seen."""

    alarms: Names  # the names that the sender was shown


class ChangeLimits(_Change, frozen=True, kw_only=True, tag="set_limits"):
    limits: LimitValues  # those to change


class ChangeAlarm(_Change, frozen=True, kw_only=True, tag="switch_alarm"):
    """Switch an alarm off or on for this patient. Send it only to a bed whose status lists it."""

    alarm: Key
    off: bool


class EnterNibp(_Change, frozen=True, kw_only=True, tag="enter_nibp"):
    """A blood pressure that has just been taken, in mmHg."""

    sys: int
    dia: int
    mean: int | None = None


class ChangeQt(_Change, frozen=True, kw_only=True, tag="correct_qt"):
    """Set the T end on one lead of a beat that `fetch_qt` gave in the last ten minutes."""

    beat: Seconds  # its `t`
    lead: Count
    t_off_s: Seconds


class AutomaticQt(_Change, frozen=True, kw_only=True, tag="automatic_qt"):
    """Withdraw the correction."""


class AdmitPatient(_Change, frozen=True, kw_only=True, omit_defaults=True, tag="admit"):
    """With `earlier` it is a move, which brings the last three along and which only a vacant bed takes."""

    patient: PatientKind
    paced: bool | None = None  # None: as the bed's settings say
    name: str | None = None
    number: str | None = None
    earlier: Stays = ()
    limits: LimitValues = {}
    alarms_off: Names = ()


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

    event: Key  # the id of a `raised` event


class FetchEvents(_Command, frozen=True, kw_only=True, tag="fetch_events"):
    """The events that followed `after`, or all that are kept if that is None or unknown.

    A broker forgets what it took while a station was away, so a station keeps a cursor for each unit:
    an event whose `previous` is the cursor moves it on; whenever the vitals' `last_event` is not the
    cursor, fetch after the cursor and set it to the reply's `cursor`.
    """

    after: Key | None = None


class FetchSpans(_Command, frozen=True, kw_only=True, tag="fetch_spans"):
    """What the bed's recording holds of a stay, present or past."""

    stay: StayId


class FetchSignal(_Command, frozen=True, kw_only=True, tag="fetch_signal"):
    """The first piece of a stay's recorded signal in a range of Unix seconds. Go on from the piece's `to`."""

    stay: StayId
    since: Seconds = msgspec.field(name="from")
    to: Seconds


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
