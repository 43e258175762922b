"""Berry's BCI protocol: five bytes, 100 times a second. Only the first has its top bit set.

There is no checksum, so packets count only once several in a row have had the right form.
"""

import math
import re
from typing import NamedTuple

RATE_HZ = 100.0
_SIZE = 5
# A pleth is at most 100, and so is a saturation unless it is 127. The next packet must begin right after.
_PACKET = re.compile(rb"[\x80-\xff][\x00-\x64][\x00-\x7f]{2}[\x00-\x64\x7f](?=[\x80-\xff])")
_TRUSTED_AFTER = 6  # random bytes give so many in a row less than once a week
_MOST_BRIDGED = 5  # lost packets that the next one stands in for: 50 ms, far less than a pulse's rise
_MOST_COUNTED = 50  # beyond it the skipped bytes may be anything, and say nothing of the time

_NO_SIGNAL, _UNPLUGGED = 0x10, 0x20  # in the first byte
_NO_FINGER, _SEARCHING, _RATE_TOP_BIT = 0x10, 0x20, 0x40  # in the third
_NO_RATE, _NO_SPO2 = 255, 127


class Sample(NamedTuple):
    """NaN is no value."""

    pleth: float = math.nan
    spo2: float = math.nan
    pulse_rate: float = math.nan
    probe_off: bool = False
    unplugged: bool = False


class Decoder:
    """Bytes in, however they are cut. Out comes a sample for each packet, and for each that was lost."""

    def __init__(self) -> None:
        self._buffer = b""
        self._streak: list[Sample] | None = []  # None once it is trusted
        self._skipped = math.inf  # bytes since the last trusted packet
        self.lost = 0  # packets

    def feed(self, data: bytes) -> list[Sample]:
        buffer, done = self._buffer + data, 0
        samples: list[Sample] = []
        for found in _PACKET.finditer(buffer):
            self._skip(found.start() - done)
            samples += self._take(_sample(found[0]))
            done = found.end()
        keep_from = max(done, len(buffer) - _SIZE)
        self._skip(keep_from - done)
        self._buffer = buffer[keep_from:]
        return samples

    def _skip(self, count: int) -> None:
        if count:
            self._skipped += count + _SIZE * len(self._streak or ())
            self._streak = []

    def _take(self, sample: Sample) -> list[Sample]:
        if self._streak is None:
            return [sample]
        self._streak.append(sample)
        if len(self._streak) < _TRUSTED_AFTER:
            return []
        lost = round(self._skipped / _SIZE) if self._skipped <= _SIZE * _MOST_COUNTED else 0
        streak, self._streak, self._skipped = self._streak, None, 0
        self.lost += lost
        return [streak[0] if lost <= _MOST_BRIDGED else Sample()] * lost + streak


def _sample(packet: bytes) -> Sample:
    first, pleth, third, rate, spo2 = packet
    if first & _UNPLUGGED or third & _NO_FINGER:
        return Sample(probe_off=True, unplugged=bool(first & _UNPLUGGED))
    # A finger with no pulse gives a pleth of 0. It is kept as a flat line, which may mean an arrest.
    if first & _NO_SIGNAL or third & _SEARCHING:
        return Sample(pleth)
    rate |= (third & _RATE_TOP_BIT) << 1
    return Sample(pleth, spo2 if 0 < spo2 < _NO_SPO2 else math.nan, rate if 0 < rate < _NO_RATE else math.nan)
