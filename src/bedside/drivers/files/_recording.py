"""What every file reader delivers: all of a file's signals, as the file has them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bedside.drivers.files._patient import NOBODY, Patient
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

CHUNK_SAMPLES = 1 << 18  # read at once: enough to hide the cost of a read, and only 2 MB a signal
MAX_WHOLE_BYTES = 1 << 28  # of a format that must be held in memory, unpacked
EXTRA = "install it with: pip install 'bedside-ecg[formats]'"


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
    lead_off: frozenset[int] = frozenset()  # which of `values` have an electrode off throughout


@dataclass(frozen=True)
class Contents:
    """What a file holds. A frame is the step of time in which each signal has a whole number of samples."""

    path: Path
    signals: tuple[Signal, ...]
    frame_hz: float | None  # None: the file does not say
    frames: int  # gaps included
    typed: bool = False  # a person may have written the units and the times, so they are checked
    patient: Patient = NOBODY
    taken: str = ""  # the date and time of the first sample, as 2024-03-05 10:15:00
    notes: tuple[str, ...] = ()  # what the user should know of how the file was read
    rate_stated: bool = True  # False: it rests on a guess at the unit of a time column
    separate: bool = False  # each signal is a recording of its own, taken at another time
    demo: bool = False  # Bedside wrote it from a simulated or replayed signal


class Recording(Protocol):
    """A file in any format. It holds nothing open between readings."""

    @property
    def contents(self) -> Contents: ...

    def chunks(self, places: Sequence[int]) -> Iterator[Chunk]:
        """Read the signals at these places from the start, in flat memory."""


def no_rate(path: Path) -> BedsideError:
    return BedsideError(f"{path}: the file does not give its sampling rate; add --rate HZ")


def truncated(path: Path, detail: str) -> BedsideError:
    return BedsideError(f"{path}: the file is truncated ({detail}); copy or export it again")


def damaged(path: Path, form: str, cause: Exception) -> BedsideError:
    detail = " ".join(str(cause).split())[:120] or type(cause).__name__
    return BedsideError(
        f"{path}: this is damaged, truncated or not {form} ({detail}); copy or export it again"
    )


@contextmanager
def reading(path: Path, form: str) -> Iterator[None]:
    """Turns whatever a format's library raises into one line. They raise every kind, plain Exception too."""
    try:
        yield
    except BedsideError:
        raise
    except ModuleNotFoundError as error:
        raise BedsideError(f"{path}: reading {form} needs the package {error.name}; {EXTRA}") from None
    except Exception as error:
        raise damaged(path, form, error) from error


def check_size(path: Path, size: int | None = None) -> None:
    """Refuses a file that is too large to hold. `size` is its unpacked size, if it is packed."""
    if (path.stat().st_size if size is None else size) > MAX_WHOLE_BYTES:
        raise BedsideError(
            f"{path}: a file of this format may hold {MAX_WHOLE_BYTES >> 20} MiB; "
            "export it as EDF or CSV, or in parts"
        )
