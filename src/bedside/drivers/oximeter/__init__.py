"""Pulse oximeters that compute the saturation themselves. They have run against a model only."""

from dataclasses import replace

import msgspec

from bedside.drivers.oximeter._berry import Berry
from bedside.drivers.oximeter._protocol import CHANNELS, PROBE_OFF, Oximeter
from bedside.drivers.source import SourceInfo
from bedside.drivers.spec import parse_spec
from bedside.errors import BedsideError

__all__ = ["CHANNELS", "PROBE_OFF", "Oximeter", "kept_places", "open_oximeter", "with_oximeter"]

_EXAMPLE = "berry:/dev/ttyUSB0"


class _Options(msgspec.Struct, frozen=True):
    baud: int = 115200


def open_oximeter(text: str) -> Oximeter:
    """Check `berry:PORT`. The port is not touched yet."""
    spec = parse_spec(text.strip())
    if spec is None or spec.scheme != "berry":
        raise BedsideError(f"oximeter: {text!r} is no kind of oximeter; name it as in {_EXAMPLE}")
    options, path = spec.options(_Options), spec.target.strip()
    if not path or "\0" in path:
        raise BedsideError(f"oximeter: name the port, as in {_EXAMPLE}")
    if not 1200 <= options.baud <= 4_000_000:
        raise BedsideError(f"oximeter: baud cannot be {options.baud}; give 1200 to 4000000")
    from bedside.drivers.link import Port  # pyserial is loaded only for a port

    return Berry(Port(path, options.baud))


def kept_places(info: SourceInfo) -> list[int]:
    """A source's channels that an oximeter does not replace."""
    replaced = {channel.kind for channel in CHANNELS}
    return [place for place, channel in enumerate(info.channels) if channel.kind not in replaced]


def with_oximeter(info: SourceInfo) -> SourceInfo:
    """A source's channels, and then the oximeter's."""
    return replace(info, channels=(*(info.channels[place] for place in kept_places(info)), *CHANNELS))
