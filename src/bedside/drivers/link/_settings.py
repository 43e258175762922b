"""A link's options, checked before any port is touched."""

import math
import re
from dataclasses import dataclass
from typing import Literal

import msgspec

from bedside.drivers.link._commands import require_lead
from bedside.drivers.link._frames import MAX_FRAME_BYTES
from bedside.drivers.source import MAX_LEADS, MAX_RATE_HZ, MIN_RATE_HZ
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

Format = Literal["framed", "raw", "lines"]

_DEFAULT_RATE_HZ = {"framed": 500.0, "raw": 960.0, "lines": 250.0}
_RANGES = {
    "baud": (1200, 4_000_000),
    "rate": (MIN_RATE_HZ, MAX_RATE_HZ),
    "channels": (1, MAX_LEADS),
    "bits": (9, 16),
    "id": (0, 0xFFFF),
    "payload": (40, MAX_FRAME_BYTES),
    "zero": (-1e10, 1e10),
}
_FORMATS_OF = {
    **dict.fromkeys(("counts_per_mv", "zero"), ("raw", "lines")),
    **dict.fromkeys(("order", "bits", "signed"), ("raw",)),
    **dict.fromkeys(("channels", "id"), ("framed",)),
}
_ADDRESS = re.compile(r"(?:0x)?([0-9a-f]{4}|[0-9a-f]{16})")
_BROADCASTS = (b"\xff\xff", bytes(6) + b"\xff\xff")


class _Options(msgspec.Struct, frozen=True):
    format: Format = "framed"
    baud: int = 115200
    rate: float | None = None
    lead: str | None = None
    demo: bool = False
    channels: int | None = None
    id: int | None = None
    counts_per_mv: float | None = None
    zero: float | None = None
    order: Literal["big", "little"] | None = None
    bits: int | None = None
    signed: bool | None = None
    api: Literal[0, 1, 2] | None = None
    address: str | None = None
    radio: Literal["zigbee", "802.15.4"] | None = None
    payload: int = 84  # the most that an unencrypted Zigbee packet holds


@dataclass(frozen=True)
class LinkSettings:
    scheme: str
    port: str
    baud: int
    format: Format
    rate_hz: float
    rate_given: bool
    lead: int | None
    demo: bool
    channels: int
    id: int | None
    counts_per_mv: float
    zero: float
    order: Literal["big", "little"]
    bits: int
    signed: bool
    api: int  # 0: a cable, or a transparent radio
    address: bytes | None
    legacy: bool  # 802.15.4 frames, not Zigbee's
    payload_bytes: int


def read_settings(spec: Spec) -> LinkSettings:
    options = spec.options(_Options)
    try:
        if spec.rate_hz is not None:
            options = msgspec.structs.replace(options, rate=spec.rate_hz)
        _check(spec, options)
        address = _address(options.address) if options.address is not None else None
        lead = require_lead(options.lead) if options.lead is not None else None
        short = address is not None and len(address) == 2
        if short and options.radio == "zigbee":
            raise BedsideError("a Zigbee radio's short address changes; give its 16 digits, SH then SL")
    except BedsideError as error:
        raise BedsideError(f"{spec.scheme}: {error}") from None
    return LinkSettings(
        scheme=spec.scheme,
        port=spec.target,
        baud=options.baud,
        format=options.format,
        rate_hz=options.rate or _DEFAULT_RATE_HZ[options.format],
        rate_given=options.rate is not None,
        lead=lead,
        demo=options.demo,
        channels=options.channels or 1,
        id=options.id,
        counts_per_mv=options.counts_per_mv or 1.0,
        zero=options.zero or 0.0,
        order=options.order or "big",
        bits=options.bits or 16,
        signed=bool(options.signed),
        api=int(spec.scheme == "xbee") if options.api is None else options.api,
        address=address,
        legacy=short or options.radio == "802.15.4",
        payload_bytes=options.payload,
    )


def _check(spec: Spec, options: _Options) -> None:
    given = {name: value for name, value in msgspec.structs.asdict(options).items() if value is not None}
    if not spec.target or "\0" in spec.target:
        raise BedsideError(f"name the port, as in {spec.scheme}:/dev/ttyUSB0")
    if spec.units is not None:
        raise BedsideError("--units is for files; give the option counts_per_mv")
    for name, (low, high) in _RANGES.items():
        if not low <= given.get(name, low) <= high:
            raise BedsideError(f"{name}={given[name]} is out of range; give {low:.10g} to {high:.10g}")
    for name, formats in _FORMATS_OF.items():
        if name in given and options.format not in formats:
            raise BedsideError(f"{name} is for format={' or '.join(formats)}; set that, or leave it out")
    for name in ("api", "address", "radio"):
        if name in given and spec.scheme != "xbee":
            raise BedsideError(f"{name} is for a radio; write xbee:{spec.target}")
        if name in given and name != "api" and options.api == 0:
            raise BedsideError(f"a transparent radio hides addresses; set api=1, or leave out {name}")
    if options.format != "framed" and not 1e-6 <= abs(options.counts_per_mv or 0) < math.inf:
        raise BedsideError(
            f"format={options.format} needs counts_per_mv: 225 for an AD8232 on a 5 V Arduino, or 1 for mV"
        )


def _address(text: str) -> bytes:
    digits = _ADDRESS.fullmatch(text.lower())
    if digits is None or bytes.fromhex(digits[1]) in _BROADCASTS:
        raise BedsideError(f"address cannot be {text!r}; give one radio's 16 hex digits (SH, SL) or 4 (MY)")
    return bytes.fromhex(digits[1])
