"""What every oximeter's driver offers."""

from collections.abc import Mapping
from typing import Protocol

from bedside.drivers.device import Check
from bedside.drivers.source import Channel, Samples

CHANNELS = (Channel("Pleth", "pleth"), Channel("SpO2", "spo2"), Channel("Pulse", "pulse"))
PROBE_OFF = len(CHANNELS)  # one more row, which is 1 while the probe is off


class Oximeter(Protocol):
    """Opening one checks its settings and touches no device. It never raises for a fault."""

    @property
    def rate_hz(self) -> float:
        """By its own clock."""

    @property
    def pins(self) -> Mapping[int, str]: ...

    @property
    def fault(self) -> str | None:
        """Why it gave nothing at the last poll, and what to check."""

    def poll(self, now_s: float) -> Samples:
        """What has come: a row for each of CHANNELS, and PROBE_OFF. The device is opened if need be."""

    def check(self) -> list[Check]:
        """Try the device for a few seconds."""

    def close(self) -> None: ...
