"""What every file reader delivers: all of a file's signals, as the file has them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bedside.drivers.source import Samples
from bedside.errors import BedsideError

CHUNK_SAMPLES = 1 << 18  # read at once: enough to hide the cost of a read, and only 2 MB a signal


@dataclass(frozen=True)
class Signal:
    """One signal of a file."""

    name: str
    unit: str | None = None  # as the file spells it; None: the file does not say
    per_frame: int = 1  # samples in each frame
    counts_per_unit: float = 1.0  # the stored whole numbers, for `--units 200/mV`


@dataclass(frozen=True)
class Chunk:
    """Whole frames of the signals asked for. A `frame` beyond the end of the last chunk is a gap."""

    frame: int
    values: Sequence[Samples]  # in each signal's own unit and at its own rate; NaN where invalid


@dataclass(frozen=True)
class Contents:
    """What a file holds. A frame is the step of time in which each signal has a whole number of samples."""

    path: Path
    signals: tuple[Signal, ...]
    frame_hz: float | None  # None: the file does not say
    frames: int  # gaps included
    typed: bool = False  # a person may have written the units and the times, so they are checked


class Recording(Protocol):
    """A file in any format. It holds nothing open between readings."""

    @property
    def contents(self) -> Contents: ...

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        """Read the signals at these places from the start, in flat memory."""


def truncated(path: Path, detail: str) -> BedsideError:
    return BedsideError(f"{path}: the file is truncated ({detail}); copy or export it again")


def damaged(path: Path, form: str, cause: Exception) -> BedsideError:
    detail = " ".join(str(cause).split())[:120] or type(cause).__name__
    return BedsideError(
        f"{path}: this is damaged, truncated or not {form} ({detail}); copy or export it again"
    )
