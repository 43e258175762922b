"""Whole numbers as bits: at a fixed width, or in a Huffman code made for them."""

import msgspec
import numpy as np
from bitarray import bitarray
from bitarray.util import canonical_decode, canonical_huffman
from numpy.typing import NDArray

Counts = NDArray[np.int64]

# Numbers under 32 have a symbol each. Above, four symbols share each octave, and the low bits follow
# uncoded; so a table stays small even for 24-bit samples.
_DIRECT_BITS, _OCTAVE_BITS = 5, 2
_DIRECT = 1 << _DIRECT_BITS
_RAREST_BITS = 20  # no symbol is taken as rarer, which keeps codes within bitarray's 31 bits


class Fixed(msgspec.Struct, array_like=True):
    count: int
    lowest: int
    width: int
    bits: bytes

    @classmethod
    def of(cls, values: Counts) -> "Fixed":
        lowest, highest = (int(values.min()), int(values.max())) if len(values) else (0, 0)
        width = (highest - lowest).bit_length()
        return cls(len(values), lowest, width, _pack(values - lowest, np.full(len(values), width)))

    def values(self) -> Counts:
        return _unpack(self.bits, np.full(self.count, self.width)) + self.lowest


class Huffman(msgspec.Struct, array_like=True):
    count: int
    codes_by_length: list[int]  # this and `symbols` are a canonical code's table
    symbols: bytes
    codes: bytes
    padding: int
    low_bits: bytes

    @classmethod
    def of(cls, values: Counts) -> "Huffman":
        folded = (values << 1) ^ (values >> 63)  # 0, -1, 1, -2, ...
        top = np.frexp(folded)[1].astype(np.int64) - 1
        widths = np.where(folded < _DIRECT, 0, top - _OCTAVE_BITS)
        octaves = _DIRECT + ((top - _DIRECT_BITS - 1) << _OCTAVE_BITS)
        symbols = np.where(widths, octaves, 0) + (folded >> widths)
        floor = len(values) >> _RAREST_BITS
        seen = {symbol: max(n, floor) for symbol, n in enumerate(np.bincount(symbols).tolist()) if n}
        codes, by_length, order = bitarray(endian="big"), [0], list(seen)
        if len(seen) > 1:  # a flat line takes no bits at all
            table, by_length, order = canonical_huffman(seen)
            codes.encode(table, symbols.astype(np.uint8).tobytes())
        return cls(
            len(values), by_length, bytes(order), codes.tobytes(), codes.padbits, _pack(folded, widths)
        )

    def values(self) -> Counts:
        found = self.symbols * self.count if len(self.symbols) == 1 else b""
        if len(self.symbols) > 1:
            codes = bitarray(buffer=self.codes, endian="big")[: 8 * len(self.codes) - self.padding]
            found = bytes(canonical_decode(codes, self.codes_by_length, self.symbols))
        symbols = np.frombuffer(found, np.uint8).astype(np.int64).reshape(self.count)
        octaves, quarters = np.divmod(symbols - _DIRECT, 1 << _OCTAVE_BITS)
        widths = np.where(symbols < _DIRECT, 0, octaves + _DIRECT_BITS - _OCTAVE_BITS)
        tops = np.where(symbols < _DIRECT, symbols, quarters + (1 << _OCTAVE_BITS))
        folded = (tops << widths) + _unpack(self.low_bits, widths)
        values: Counts = (folded >> 1) ^ -(folded & 1)
        return values


def _pack(values: Counts, widths: Counts) -> bytes:
    """The low bits of each value: all the lowest first, then all the next."""
    planes = [(values[widths > bit] >> bit & 1).astype(np.uint8) for bit in range(widths.max(initial=0))]
    return np.packbits(np.concatenate(planes)).tobytes() if planes else b""


def _unpack(data: bytes, widths: Counts) -> Counts:
    bits, values = np.unpackbits(np.frombuffer(data, np.uint8)), np.zeros(len(widths), np.int64)
    for bit in range(widths.max(initial=0)):
        wide = widths > bit
        plane, bits = np.split(bits, [np.count_nonzero(wide)])
        values[wide] |= plane.astype(np.int64) << bit
    return values
