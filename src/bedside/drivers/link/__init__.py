"""ECG over a serial port or XBee radios, at both ends. None of it has run on real hardware."""

from bedside.drivers.link._commands import LEADS
from bedside.drivers.link._losses import LossCounter
from bedside.drivers.link._port import Port
from bedside.drivers.link._run import Run
from bedside.drivers.link._settings import read_settings
from bedside.drivers.link._source import LinkSource
from bedside.drivers.link._timeline import Timeline
from bedside.drivers.link._transmitter import Transmitter
from bedside.drivers.source import Source
from bedside.drivers.spec import Spec, parse_spec
from bedside.errors import BedsideError

__all__ = [
    "LEADS",
    "LinkSource",
    "LossCounter",
    "Port",
    "Run",
    "Timeline",
    "Transmitter",
    "open_link",
    "open_transmitter",
]


def open_link(spec: Spec) -> LinkSource:
    """The receiving end of `serial:PORT` or `xbee:PORT`. The port is not touched yet."""
    return LinkSource(read_settings(spec))


def open_transmitter(destination: str, source: Source) -> Transmitter:
    """The sending end. The port is not touched yet."""
    spec = parse_spec(destination)
    if spec is None or spec.scheme not in ("serial", "xbee"):
        raise BedsideError(f"cannot send to {destination!r}; give serial:PORT or xbee:PORT")
    return Transmitter(read_settings(spec), source)
