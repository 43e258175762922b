"""Protocentral's HealthyPi 4 and 5, over USB. They have run against a model of their firmware only."""

import math
import time

import msgspec

from bedside.drivers.gpio import Clock
from bedside.drivers.healthypi._stream import HealthyPiStream
from bedside.drivers.link import Port
from bedside.drivers.source import Channel, SourceInfo
from bedside.drivers.spec import Spec
from bedside.drivers.streamed import Delivery, StreamedSource
from bedside.errors import BedsideError

__all__ = ["open_healthypi"]

_RATE_HZ = 250.0  # the boards' rates differ, and which one is there is not known before the first packet
_HIGHPASS_HZ = 0.5  # version 5's; version 4's is lower, but its whole-number arithmetic bends ST as much
_DELIVERY = Delivery(numbered=False, start_s=12.0)  # version 4 may restart when opened, which takes 8 s


class _Options(msgspec.Struct, frozen=True):
    counts_per_mv: float | None = None  # None: that of the maker's firmware for the board that is found
    temperature: bool = True
    oximeter: bool = True
    resp: bool = True
    names: str = "ECG"
    baud: int = 115200


def open_healthypi(spec: Spec, clock: Clock = time) -> StreamedSource:
    """Check `healthypi:PORT`. The port is not touched yet."""
    options = spec.options(_Options)
    if not spec.target or "\0" in spec.target:
        raise BedsideError("healthypi: name the port, as in healthypi:/dev/ttyACM0")
    if spec.units is not None or spec.rate_hz is not None:
        raise BedsideError(
            "healthypi: the board sets the rate, and counts_per_mv the scale; leave out --rate and --units"
        )
    if options.counts_per_mv is not None and not 1e-6 <= abs(options.counts_per_mv) < math.inf:
        raise BedsideError(
            f"healthypi: counts_per_mv cannot be {options.counts_per_mv:g}; give one such as 40.6"
        )
    if not 1200 <= options.baud <= 4_000_000:
        raise BedsideError(f"healthypi: baud cannot be {options.baud}; give 1200 to 4000000")
    channels = [Channel(options.names or "ECG")]
    channels += [Channel("Resp", "resp")] * options.resp
    channels += [Channel("Pleth", "pleth"), Channel("SpO2", "spo2")] * options.oximeter
    info = SourceInfo(_RATE_HZ, tuple(channels), highpass_hz=_HIGHPASS_HZ)
    port = Port(spec.target, options.baud)
    stream = HealthyPiStream(port, channels, options.counts_per_mv, temperature=options.temperature)
    return StreamedSource(info, stream, _DELIVERY, clock)
