"""A signal on its way into a file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from unicodedata import normalize

import numpy as np

from bedside.drivers.counts import Scale, find_scale
from bedside.drivers.source import NUMBER_KINDS, Block, Channel, Samples, SourceInfo
from bedside.errors import BedsideError

_PIECE = 1 << 15  # samples
_ENOUGH_LEVELS = 1000  # to be sure of a scale
_SIGNS = str.maketrans({"°": "deg", "µ": "u", "−": "-", "×": "x", "≥": ">=", "≤": "<="})


@dataclass(frozen=True, slots=True)
class Annotation:
    t: float  # seconds from the first sample
    text: str = ""
    symbol: str = '"'  # WFDB's: a beat's class, or the mark of a comment
    duration_s: float | None = None


@dataclass(frozen=True)
class Outgoing:
    info: SourceInfo
    blocks: Callable[[], Iterable[Block]]  # called twice: to find the scale, and to write
    annotations: Sequence[Annotation] = ()
    start: datetime | None = None  # written as it reads, since neither WFDB nor EDF has time zones
    comment: str = ""
    name: str = ""  # the patient's
    number: str = ""

    def pieces(self, multiple: int = 1) -> Iterator[Samples]:
        """All samples from index 0, gaps as NaN. Each piece but the last is a `multiple` long."""
        size = max(_PIECE // multiple, 1) * multiple
        piece, start, stop = np.full((len(self.info.channels), size), np.nan), 0, 0
        for block in self.blocks():
            stop = block.stop
            while True:
                a, b = max(block.start, start), min(stop, start + size)
                if a < b:
                    piece[:, a - start : b - start] = block.samples[:, a - block.start : b - block.start]
                if stop < start + size:
                    break
                yield piece
                piece, start = np.full_like(piece, np.nan), start + size
        if not stop:
            raise BedsideError("there are no samples to write; choose a longer stretch")
        if stop > start:
            yield piece[:, : stop - start]


@dataclass
class Extent:
    """What one channel's values need of a format."""

    low: float = np.inf
    high: float = -np.inf
    scale: Scale | None = field(default_factory=lambda: Scale(1000.0))
    _levels: Samples = field(default_factory=lambda: np.empty(0))

    def take(self, row: Samples) -> None:
        if not len(values := row[np.isfinite(row)]):
            return
        self.low, self.high = min(self.low, float(values.min())), max(self.high, float(values.max()))
        if self.scale and (len(self._levels) < _ENOUGH_LEVELS or not self.scale.holds(values)):
            self._levels = np.union1d(self._levels, values)
            self.scale = find_scale(self._levels)


def survey(signal: Outgoing) -> tuple[int, list[Extent], list[Annotation]]:
    """The length, each channel's extent, and an annotation for each gap."""
    extents, length = [Extent() for _ in signal.info.channels], 0
    edges: list[list[int]] = [[] for _ in extents]
    for channel, extent in zip(signal.info.channels, extents, strict=True):
        if channel.kind in NUMBER_KINDS:  # EDF writes a gap as the lowest value, which must be no reading
            extent.take(np.array([0.0, 1.0]))
    for piece in signal.pieces():
        for extent, found, row in zip(extents, edges, piece, strict=True):
            extent.take(row)
            found += (length + np.flatnonzero(np.diff(~np.isfinite(row), prepend=len(found) % 2))).tolist()
        length += piece.shape[1]
    rate_hz, gaps = signal.info.rate_hz, []
    for channel, extent, found in zip(signal.info.channels, extents, edges, strict=True):
        if extent.low > extent.high:
            extent.low = extent.high = 0.0
        for a, b in zip(found[::2], [*found[1::2], length], strict=False):
            gaps.append(Annotation(a / rate_hz, f"Gap: {channel.name}", duration_s=(b - a) / rate_hz))
    return length, extents, gaps


def unit_of(channel: Channel) -> str:
    return {"ecg": "mV", "spo2": "%", "pulse": "bpm"}.get(channel.kind, "NU")


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in text).split())


def plain(text: str) -> str:
    """One line of ASCII, which is all that the headers of WFDB and EDF allow."""
    return one_line(normalize("NFKD", text.translate(_SIGNS)).encode("ascii", "ignore").decode())


def spelt(text: str) -> str:
    """ASCII that loses no letter: any other is written as its code, as in \\u00e9."""
    return one_line(text).encode("unicode_escape").decode()
