"""The strap's frames as runs in mV, counted by the strap's own clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bedside.drivers.link import Run

RATE_HZ = 130.0
_LONGEST_LOSS_S = 10.0  # a larger step of the strap's clock is a restart, or the clock was set


@dataclass(frozen=True)
class Frame:
    connection: int  # changes each time the strap is connected
    time_ns: int  # of the last sample, on the strap's clock
    microvolts: list[int]


class Frames(Protocol):
    @property
    def fault(self) -> str | None: ...

    @property
    def doing(self) -> str:
        """What is being waited for."""

    def take(self) -> list[Frame]: ...

    def close(self) -> None: ...


class PolarStream:
    name = "Polar H10"

    def __init__(self, frames: Frames, counts_per_mv: float) -> None:
        self.pins: Mapping[int, str] = {}
        self._frames, self._counts_per_mv = frames, counts_per_mv
        self._last: Frame | None = None
        self._count = self._stream = 0

    @property
    def fault(self) -> str | None:
        return self._frames.fault

    def poll(self, now_s: float) -> list[Run]:
        return [self._run(frame) for frame in self._frames.take() if frame.microvolts]

    def why_silent(self, now_s: float) -> str:
        return self._frames.doing

    def temperature(self, now_s: float) -> None:
        """It has no thermometer."""

    def close(self) -> None:
        self._frames.close()

    def _run(self, frame: Frame) -> Run:
        last, self._last, size = self._last, frame, len(frame.microvolts)
        step_s = (frame.time_ns - last.time_ns) / 1e9 if last and last.connection == frame.connection else 0
        if not 0 < step_s < _LONGEST_LOSS_S:
            self._stream += 1
        # Only whole frames are lost, and the true rate is not quite 130 Hz.
        elif (lost := round(step_s * RATE_HZ) - size) > size / 2:
            self._count += lost
        run = Run(
            self._count, np.array([frame.microvolts]) / self._counts_per_mv, RATE_HZ, stream=self._stream
        )
        self._count = run.stop
        return run
