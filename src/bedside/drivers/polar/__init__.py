"""The Polar H10 chest strap, over Bluetooth. It has run against a model of the strap and of BlueZ only."""

import re
import time
from importlib.util import find_spec

import msgspec

from bedside.drivers.board import install_advice
from bedside.drivers.gpio import Clock
from bedside.drivers.polar._connection import Connection
from bedside.drivers.polar._stream import RATE_HZ, PolarStream
from bedside.drivers.source import Channel, SourceInfo
from bedside.drivers.spec import Spec
from bedside.drivers.streamed import Delivery, StreamedSource
from bedside.errors import BedsideError

__all__ = ["open_polar"]

# The ID printed on the sensor, a Bluetooth address, or the UUID that macOS gives in its place.
_TARGET = re.compile(r"[0-9A-F]{8}|([0-9A-F]{2}:){5}[0-9A-F]{2}|[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}")
_DELIVERY = Delivery(numbered=True, start_s=60.0)
_DELAY_S = 0.75  # a frame holds 0.56 s
_HIGHPASS_HZ = 0.5  # Polar states none, but the signal has no DC: taken as a monitor's, so QT is marked


class _Options(msgspec.Struct, frozen=True):
    counts_per_mv: float = 1000.0  # it sends µV; negative if the sensor is worn upside down
    names: str = "ECG"


def open_polar(spec: Spec, clock: Clock = time) -> StreamedSource:
    """Check `polar[:ADDRESS]`. Bluetooth is not touched yet."""
    options, target = spec.options(_Options), spec.target.strip().upper()
    if target and not _TARGET.fullmatch(target):
        raise BedsideError(
            f"polar: {spec.target!r} is no address; give the 8 characters printed on the sensor"
        )
    if spec.units is not None or spec.rate_hz is not None:
        raise BedsideError("polar: the strap sets its own rate and scale; leave out --rate and --units")
    if not 1 <= abs(options.counts_per_mv) <= 1e6:
        raise BedsideError(
            f"polar: counts_per_mv cannot be {options.counts_per_mv:g}; give 1000, or -1000 to invert"
        )
    if not (find_spec("bleak") and find_spec("bleakheart")):
        raise BedsideError(f"polar: bleakheart is missing: {install_advice('polar')}")
    info = SourceInfo(RATE_HZ, (Channel(options.names or "ECG"),), highpass_hz=_HIGHPASS_HZ, delay_s=_DELAY_S)
    return StreamedSource(info, PolarStream(Connection(target), options.counts_per_mv), _DELIVERY, clock)
