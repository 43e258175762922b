"""What every signal source delivers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from bedside.errors import BedsideError

MIN_RATE_HZ = 125.0
MIN_RECORDED_RATE_HZ = 90.0  # databases have 100 Hz, and a sketch that waits 10 ms gives a little less
MAX_RATE_HZ = 2000.0
LARGEST_MV = 1e6  # anything larger is a gap: no electrode gives it, and filters take minutes to forget it
MAX_LEADS = 3  # analysed at once; more add cost and little else

Samples = NDArray[np.float64]
ChannelKind = Literal["ecg", "pcg", "pleth", "resp", "spo2", "pulse"]
NUMBER_KINDS = ("spo2", "pulse")  # the others are waveforms


@dataclass(frozen=True)
class Channel:
    """One signal: an ECG lead in mV or, in any unit, heart sounds (PCG), the pleth or chest impedance.

    The pleth rises with each pulse, and the impedance with each breath in. The kinds `spo2` and `pulse`
    are an oximeter's own numbers, in per cent and per minute. Each is repeated until the next; NaN is none.
    """

    name: str
    kind: ChannelKind = "ecg"


@dataclass(frozen=True)
class SourceInfo:
    """What a source knows before its first sample."""

    rate_hz: float
    channels: tuple[Channel, ...]
    demo: bool = False  # simulated or replayed, so not the patient in the bed
    duration_s: float | None = None  # None: endless, or not known in advance
    highpass_hz: float | None = None  # the front end's own corner; None: DC-coupled, or unknown
    delay_s: float = 0.0  # a live source holds its samples back this long, so that bursts sweep evenly

    def __post_init__(self) -> None:
        if not MIN_RECORDED_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise BedsideError(
                f"a rate of {self.rate_hz:g} Hz is outside {MIN_RECORDED_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz; "
                "if that is not the true rate, give it with --rate"
            )

    @property
    def leads(self) -> tuple[int, ...]:
        """The places of the ECG leads among the channels."""
        return tuple(i for i, channel in enumerate(self.channels) if channel.kind == "ecg")

    def place_of(self, kind: ChannelKind) -> int | None:
        """The place of the first channel of this kind, if there is one."""
        return next((i for i, channel in enumerate(self.channels) if channel.kind == kind), None)


@dataclass(frozen=True)
class Block:
    """Consecutive samples of every channel.

    Lost or invalid samples are a gap: either NaN, or a `start` beyond the end of the block before.
    """

    start: int  # index of the first sample, counted from the source's first
    samples: Samples  # [channel, sample]
    lead_off: frozenset[int] = frozenset()  # channels whose electrode is off throughout this block
    temp_c: float | None = None  # a new thermometer reading, where the source has one
    nibp: tuple[int, int, int] | None = None  # a new cuff reading in mmHg: systolic, diastolic, mean

    @property
    def stop(self) -> int:
        return self.start + int(self.samples.shape[1])


class Source(Protocol):
    """A signal. Files and the simulator deliver at once, and whoever reads them sets the pace."""

    @property
    def info(self) -> SourceInfo: ...

    def blocks(self, size: int) -> Iterator[Block]:
        """Yield blocks of at most `size` samples, in order, until the signal ends."""

    def close(self) -> None: ...
