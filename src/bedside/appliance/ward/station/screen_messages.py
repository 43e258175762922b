"""What a station and its own screen say to each other."""

import msgspec

from bedside.appliance.events import Trace
from bedside.appliance.ward.station.views import AlarmView, BedView


class Frame(msgspec.Struct, frozen=True, tag=True):
    """Eight or more a second, so it is also the station's sign of life."""

    clock_s: float  # monotonic, and the same clock at both ends
    alarms: tuple[AlarmView, ...]  # of the station as a whole
    beds: list[BedView]  # those that have changed
    order: list[str] | None  # every bed's id, if one has come or gone
    traces: list[tuple[str, Trace]]  # of each bed's shown channel


class Refusal(msgspec.Struct, frozen=True, tag=True):
    bed: str
    why: str


ToScreen = Frame | Refusal


class Acknowledge(msgspec.Struct, frozen=True):
    ward: str
    bed: str
    run: str
    admission: int | None
    alarms: tuple[str, ...]  # the names that were shown


def shown_channel(bed: BedView) -> int:
    """The first lead that is on the patient, or else the pleth, or else the first channel."""
    leads = (place for place, channel in enumerate(bed.channels) if channel.kind == "ecg")
    working = [place for place, state in zip(leads, bed.vitals.quality, strict=False) if state != "off"]
    pleths = [place for place, channel in enumerate(bed.channels) if channel.kind == "pleth"]
    return [*working, *pleths, 0][0]
