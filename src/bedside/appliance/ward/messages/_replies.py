"""A bed's answer to a command."""

from typing import Annotated

import msgspec
from msgspec import Meta

from bedside.appliance.events import BeatClass
from bedside.appliance.stay import Identity
from bedside.appliance.ward.messages._fields import Count, Figure, FromBed, Key, Seconds, Text
from bedside.appliance.ward.messages._reports import BedEvent
from bedside.appliance.ward.topics import MAX_CHANNELS

MAX_FETCHED_EVENTS = 100
MAX_BEATS = 512
MAX_SPANS = 500
SIGNAL_POINTS_PER_S = 250  # of a recording, whatever the source's rate: calipers then resolve 4 ms


class BeatMark(msgspec.Struct, frozen=True, omit_defaults=True):
    t: Seconds
    label: BeatClass = msgspec.field(name="class")
    paced: bool = False


class AveragedLead(msgspec.Struct, frozen=True):
    lead: Count  # place in the status's `channels`
    samples_uv: Annotated[list[int], Meta(max_length=2048)]


class MarkedBeat(msgspec.Struct, frozen=True, kw_only=True):
    """As events.QtBeat. Marks are seconds from the first sample."""

    t: Seconds
    lead: Count
    leads: Annotated[tuple[AveragedLead, ...], Meta(max_length=MAX_CHANNELS)]
    rate_hz: Annotated[float, Meta(ge=1, le=10_000)]
    beats: Count
    qrs_on_s: Seconds
    t_off_s: Seconds
    t_off_range_s: tuple[Seconds, Seconds]  # where staff may put it
    qt_ms: Figure
    qtc_ms: Figure
    uncertainty_ms: Figure | None
    manual: bool


class QtState(msgspec.Struct, frozen=True, kw_only=True):
    beat: MarkedBeat | None
    baseline: MarkedBeat | None
    reason: Text | None  # why there is no value: the beat's marks are then only a guess
    warning: Text | None
    qtc_adjusted_ms: Figure | None
    corrected: bool


class RecordedSpan(msgspec.Struct, frozen=True):
    """A stretch of one run, in Unix seconds."""

    since: float = msgspec.field(name="from")
    to: float
    zero: float  # the date of that run's `t` = 0
    present: bool  # it is of the run that goes on


class RecordedChannel(msgspec.Struct, frozen=True):
    name: Text
    kind: Key


class SignalPiece(msgspec.Struct, frozen=True):
    to: float  # how far the reply reaches, in Unix seconds
    zero: float = 0  # the date of `t` = 0 for its waves and beats
    channels: Annotated[tuple[RecordedChannel, ...], Meta(max_length=MAX_CHANNELS)] = ()  # at that time


class LevelledLead(AveragedLead, frozen=True):
    st_mv: float


class MeasuredSt(msgspec.Struct, frozen=True, kw_only=True):
    """As events.StBeat. Marks are seconds from the first sample."""

    age_s: Seconds | None  # None: it is from before the restart
    leads: Annotated[tuple[LevelledLead, ...], Meta(max_length=MAX_CHANNELS)]
    rate_hz: Annotated[float, Meta(ge=1, le=10_000)]
    beats: Count
    qrs_on_s: Seconds
    j_s: Seconds
    st_s: Seconds


class StState(msgspec.Struct, frozen=True, kw_only=True):
    beat: MeasuredSt | None
    baseline: MeasuredSt | None
    reason: Text | None  # why there is no beat


class Reply(FromBed, frozen=True, kw_only=True):
    id: Key  # the command's
    ok: bool
    admission: Count
    error: Text | None = None  # one line for the user
    waves: Annotated[tuple[bytes, ...], Meta(max_length=MAX_CHANNELS)] = ()  # a packet for each channel
    beats: Annotated[tuple[BeatMark, ...], Meta(max_length=MAX_BEATS)] = ()
    pulses: Annotated[tuple[Seconds, ...], Meta(max_length=1024)] = ()  # the `t` of each pacing pulse
    events: Annotated[tuple[BedEvent, ...], Meta(max_length=MAX_FETCHED_EVENTS)] = ()  # oldest first
    cursor: Key | None = None  # how far these events reach
    qt: QtState | None = None
    st: StState | None = None
    spans: Annotated[tuple[RecordedSpan, ...], Meta(max_length=MAX_SPANS)] = ()  # oldest first
    piece: SignalPiece | None = None  # None if the recording has nothing of the stay
    identity: Identity | None = None  # for `fetch_identity`, and for a command that had a name or number
    identity_version: Count | None = None
