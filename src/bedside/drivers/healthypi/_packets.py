"""The packets that Protocentral's firmware sends over USB. They have no checksum and no sequence number."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

_START, _END = b"\x0a\xfa", b"\x00\x0b"
_HEADER = struct.Struct("<2xHB")  # the payload's length, and its type
_TEXT = re.compile(rb"[ -~\t\r\n]*\n")  # what a firmware prints between its packets


@dataclass(frozen=True)
class Model:
    name: str
    rate_hz: float
    counts_per_mv: float  # with the maker's present firmware
    most_counts: int  # the largest ECG value that this firmware can send


# An ADS1292R at gain 12 and 2.42 V, less ten bits; and a MAX30001 at gain 80, with its 18 bits.
HEALTHYPI_4 = Model("HealthyPi 4", 125.0, 2**13 * 12 / 2420, 2**15)
HEALTHYPI_5 = Model("HealthyPi 5", 128.0, 2**17 * 80 / 1000, 2**17)


@dataclass(frozen=True)
class Sample:
    """One instant, in the board's own counts. None is a value that this packet does not have.

    The board's heart rate and breathing rate are left out, and so is version 4's blood pressure, which is
    a constant.
    """

    model: Model
    ecg: int
    resp: int | None = None  # chest impedance; version 5 holds each value for two samples
    pleth: int | None = None  # infrared light
    spo2: int | None = None  # per cent, as the board computes it
    temp_c: float | None = None
    lead_off: bool = False


def _version_4(payload: bytes) -> list[Sample]:
    ecg, resp, infrared, _, centi, _, spo2, _, status = struct.unpack("<hhiiHBBB2xB", payload)
    return [Sample(HEALTHYPI_4, ecg, resp, infrared, _spo2(spo2), _celsius(centi), bool(status & 0x1F))]


def _version_5(payload: bytes) -> list[Sample]:
    ecg, resp, skip, _, infrared, centi, spo2 = struct.unpack("<iiBiihB2x", payload)
    return [Sample(HEALTHYPI_5, ecg, None if skip else resp, infrared, _spo2(spo2), _celsius(centi))]


def _version_5_batch(payload: bytes) -> list[Sample]:
    values = struct.unpack("<8i4i2x", payload)
    return [Sample(HEALTHYPI_5, ecg, values[8 + place // 2]) for place, ecg in enumerate(values[:8])]


def _spo2(value: int) -> int | None:
    return value if 0 < value <= 100 else None


def _celsius(centi: int) -> float | None:
    """With no probe, a firmware sends 0 or a bus's idle bits."""
    return centi / 100 if 0 < centi <= 5000 else None


# By length and type. The batched firmware sends its pleth apart, on a count of its own and with a temperature
# whose low byte is wrong.
_LAYOUTS: dict[tuple[int, ...], Callable[[bytes], list[Sample]]] = {
    (20, 2): _version_4,
    (22, 2): _version_5,
    (50, 3): _version_5_batch,
    (19, 4): lambda _: [],
}


class PacketDecoder:
    """Bytes in, however they are cut. Out come samples, and None for each one that was damaged."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._skipped = bytearray()
        self._last: tuple[int, int] | None = None  # the size of the last packet with ECG, and its samples

    def feed(self, data: bytes) -> list[Sample | None]:
        buffer = self._buffer
        buffer += data
        found: list[Sample | None] = []
        while len(buffer) >= _HEADER.size:
            layout = _HEADER.unpack_from(buffer)
            size = _HEADER.size + layout[0] + len(_END)
            known = buffer.startswith(_START) and layout in _LAYOUTS
            if known and len(buffer) < size:
                break
            if known and buffer[size - len(_END) : size] == _END:
                samples = _LAYOUTS[layout](bytes(buffer[_HEADER.size : size - len(_END)]))
                found += [*[None] * self._damaged(), *samples]
                self._last = (size, len(samples)) if samples else self._last
                del buffer[:size]
            else:
                self._skip(buffer.find(_START[:1], 1))
        return found

    def _skip(self, count: int) -> None:
        count = count if count > 0 else len(self._buffer)
        self._skipped += self._buffer[:count]
        del self._buffer[:count]
        if len(self._skipped) > 1024:  # too long a loss to count by its bytes: the clock will show it
            self._skipped, self._last = bytearray(), None

    def _damaged(self) -> int:
        """How many samples the skipped bytes stood for, so that those after them keep their time."""
        skipped, self._skipped = self._skipped, bytearray()
        if not skipped or self._last is None or _TEXT.fullmatch(skipped):
            return 0
        size, samples = self._last
        return max(1, round(len(skipped) / size)) * samples
