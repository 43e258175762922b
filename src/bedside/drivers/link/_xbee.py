"""XBee API frames, with escaping (AP=2) and without (AP=1)."""

import re
from dataclasses import dataclass

_START, _ESCAPE, _FLIP = 0x7E, 0x7D, 0x20
_SPECIAL = re.compile(rb"[\x7e\x7d\x11\x13]")
_ESCAPED = re.compile(rb"\x7d(.)", re.DOTALL)
_LONGEST_BODY = 255 + 18  # the largest payload behind the largest header; a longer length is a false start
_UNKNOWN_SHORT = b"\xff\xfe"
_SERIAL_DATA = b"\xe8\x00\x11"  # Digi's endpoint and cluster for it
_DELIVERY = {
    0x01: "no acknowledgement",
    0x02: "the channel is busy",
    0x03: "the other radio sleeps",
    0x18: "the radio is out of buffers",
    0x21: "no acknowledgement",
    0x22: "not joined to a network",
    0x23: "the address is this radio's own",
    0x24: "no such address",
    0x25: "no route",
    0x32: "the radio is out of buffers",
    0x74: "the payload is too large",
}

ASK_STRENGTH = b"\x08\x01DB"
ASK_MODE = b"\x08\x01AP"  # neither it nor its reply has a byte to escape, so it works in both API modes


@dataclass(frozen=True)
class Packet:
    address: bytes
    data: bytes
    legacy: bool  # in an 802.15.4 frame, and so to be answered in one
    rssi_dbm: int | None = None


@dataclass(frozen=True)
class Delivery:
    failure: str | None


@dataclass(frozen=True)
class Strength:
    rssi_dbm: int


@dataclass(frozen=True)
class Membership:
    joined: bool


@dataclass(frozen=True)
class Mode:
    api: int


def parse(body: bytes) -> Packet | Delivery | Strength | Membership | Mode | None:
    """None for a frame that is too short, or of no use to us."""
    match list(body):
        case [0x80, *_] if len(body) > 11:
            return Packet(body[1:9], body[11:], True, -body[9])
        case [0x81, *_] if len(body) > 5:
            return Packet(body[1:3], body[5:], True, -body[3])
        case [0x90, *_] if len(body) > 12:
            return Packet(body[1:9], body[12:], False)
        case [0x91, *_] if len(body) > 18 and body[12:15] == _SERIAL_DATA:  # with AO=1
            return Packet(body[1:9], body[18:], False)
        case [0x89, _, status] | [0x8B, _, _, _, _, status, _]:
            return Delivery(_DELIVERY.get(status, f"status {status:#04x}") if status else None)
        case [0x88, _, 0x44, 0x42, 0, level]:  # DB
            return Strength(-level)
        case [0x88, _, 0x41, 0x50, 0, api]:  # AP
            return Mode(api)
        case [0x8A, 2 | 3 | 6 as status]:
            return Membership(status != 3)
    return None


def transmit_request(address: bytes, data: bytes, *, legacy: bool) -> bytes:
    """A body. Its frame id is 1, since with 0 the radio would not report the delivery."""
    if legacy:
        return bytes([len(address) == 2, 1]) + address + b"\x00" + data
    return b"\x10\x01" + address + _UNKNOWN_SHORT + b"\x00\x00" + data


def wrap(body: bytes, *, escaped: bool) -> bytes:
    rest = len(body).to_bytes(2) + body + bytes([0xFF - sum(body) % 256])
    if escaped:
        rest = _SPECIAL.sub(lambda found: bytes([_ESCAPE, found[0][0] ^ _FLIP]), rest)
    return bytes([_START]) + rest


class ApiDecoder:
    def __init__(self, *, escaped: bool) -> None:
        self._escaped = escaped
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        """The bodies of the frames whose checksum is right."""
        bodies: list[bytes] = []
        buffer = self._buffer
        buffer += data
        while (start := buffer.find(_START)) >= 0:
            del buffer[:start]
            rest, cut_off = self._candidate()
            length = int.from_bytes(rest[:2])
            if len(rest) < length + 3 and length <= _LONGEST_BODY and not cut_off:
                return bodies
            sound = (
                0 < length <= min(_LONGEST_BODY, len(rest) - 3) and sum(rest[2 : length + 3]) % 256 == 0xFF
            )
            if sound:
                bodies.append(rest[2 : length + 2])
            del buffer[: length + 4 if sound else 1]  # unescaped, a frame may begin inside a false one
        buffer.clear()
        return bodies

    def _candidate(self) -> tuple[bytes, bool]:
        """What follows the start byte, and whether the next frame's start has ended it."""
        rest = bytes(self._buffer[1 : 2 * (_LONGEST_BODY + 4)])
        if not self._escaped:
            return rest, False
        rest, following, _ = rest.partition(bytes([_START]))
        whole = rest.removesuffix(bytes([_ESCAPE]))  # its second half is still to come
        return _ESCAPED.sub(lambda found: bytes([found[1][0] ^ _FLIP]), whole), bool(following)
