"""What every gauge offers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Charge:
    percent: float
    charging: bool | None = None  # on outside power; None: the gauge cannot tell
    cell_v: float | None = None  # of one lithium-ion cell, if that is known


class Gauge(Protocol):
    @property
    def pins(self) -> Mapping[int, str]: ...

    def read(self) -> Charge:
        """Raises DeviceError, and may be tried again."""

    def close(self) -> None: ...
