"""What the station's log holds. Each is stored whole, so a new field with a default needs no migration."""

import math
from collections.abc import Sequence
from typing import Literal

import msgspec

from bedside.appliance.events import AlarmKind, Priority
from bedside.appliance.limits import PatientKind
from bedside.appliance.stay import counted_stay_id
from bedside.appliance.ward.messages import BedEvent, BedStatus, ChannelInfo, Reply, StayId
from bedside.appliance.ward.topics import BedName


class Entry(msgspec.Struct, frozen=True):
    """A line of `GET /api/log`."""

    id: str
    time: float
    name: str
    state: Literal["raised", "cleared", "acknowledged", "done"]  # done: something that staff did
    priority: Priority | None
    kind: AlarmKind
    text: str
    detail: str
    by: str | None = None
    t: float | None = None  # None for the station's own entries
    strip: bool = False
    run: str | None = None  # this and the rest are as in the bed's event
    episode: int | None = None
    hr: int | None = None
    began: float | None = None
    until: float | None = None
    severity: float = 0
    switched: Literal["off", "on"] | None = None

    @property
    def is_kept_longer(self) -> bool:
        """When a stay's log is full, a hand-over must still tell of these. Pressures are in the trends."""
        is_action = self.state == "done" and self.name != "nibp"
        return is_action or (self.priority, self.kind) == ("high", "physiological")

    @classmethod
    def of(cls, event: BedEvent) -> "Entry":
        entry = cls(**{key: getattr(event, key) for key in cls.__struct_fields__ if hasattr(event, key)})
        by_staff = event.switched or event.name in ("qt_correction", "nibp")
        return msgspec.structs.replace(entry, state="done", priority=None) if by_staff else entry


class KeptStrip(Reply, frozen=True, kw_only=True):
    """A bed's reply to `fetch_strip`. The bed may restart with other channels within the stay."""

    channels: tuple[ChannelInfo, ...] = ()  # the log of version 0.1 names none


class StayRecord(msgspec.Struct, frozen=True):
    """A line of `GET /api/stays`. None is what the station has not been told."""

    stay: StayId
    ward: str
    bed: str
    since: float = msgspec.field(name="from")  # the first that the station knows of it, in Unix seconds
    to: float | None  # the last
    patient: PatientKind | None = None
    name: str | None = None
    number: str | None = None
    paced: bool | None = None
    name_withheld: str | None = None  # why the name and number are missing, though the bed may have them
    earlier: tuple[StayId, ...] = ()  # this patient's stays at the beds before, oldest first
    arrived: float | None = None  # after a move: when this bed's leads were first on the patient
    vacant: bool | None = None  # the bed stood empty
    demo: bool | None = None
    channels: tuple[ChannelInfo, ...] = ()
    fitted: tuple[str, ...] = ()
    limits: dict[str, float] = {}  # the last ones

    def merged(self, newer: "StayRecord") -> "StayRecord":
        """A late event tells only its time. It cannot move the stay to another bed, or shorten it."""
        told = {key: value for key, value in msgspec.structs.asdict(newer).items() if value is not None}
        if newer.patient is None:
            told = {"to": max(self.to or 0, newer.to or 0)}
        told |= {"arrived": self.arrived} if self.arrived else {}  # a restart sees the leads on anew
        return msgspec.structs.replace(self, **told | {"since": min(self.since, newer.since)})


class Expected(msgspec.Struct, frozen=True):
    """A monitor on the roster."""

    ward: str
    bed: str
    unit: str
    run: str
    status: BedStatus | None = None
    removed: bool = False


def periods_of(parts: Sequence[StayRecord]) -> list[tuple[StayRecord, float, float]]:
    """From when to when each bed had a moved patient.

    The old bed has them until its discharge, or until a later one has a signal. Then it may have another.
    """
    edges = [-math.inf]
    for place, new in enumerate(parts[1:], 1):
        ends = (parts[place - 1].to, *(later.arrived for later in parts[place:]))
        edges.append(max(edges[-1], new.since, min(filter(None, ends), default=math.inf)))
    return list(zip(parts, edges, [*edges[1:], math.inf], strict=False))


def stay_of(name: BedName, owner: str, message: BedStatus | BedEvent) -> str:
    """The id to file under. It is the bed's own, unless it sends none or is one of two copies of a card."""
    if message.stay and ":" not in owner:
        return message.stay
    return counted_stay_id(name.ward, name.bed, owner + (message.stay or ""), message.admission or 0)
