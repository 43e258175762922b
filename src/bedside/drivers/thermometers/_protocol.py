"""What every thermometer offers."""

from collections.abc import Mapping
from typing import Protocol

from bedside.drivers.device import Check, DeviceError


class Thermometer(Protocol):
    def read(self) -> float:
        """°C. It may block for a second. A bad reading raises DeviceError, and the next may be good."""

    @property
    def pins(self) -> Mapping[int, str]:
        """The GPIOs that it uses (BCM numbers), each with its purpose."""

    def check(self) -> list[Check]:
        """Try one reading."""

    def close(self) -> None: ...


def try_reading(name: str, thermometer: Thermometer) -> list[Check]:
    try:
        return [Check("thermometer", True, f"{name} reads {thermometer.read():.1f} °C", f"{name} answers")]
    except DeviceError as error:
        return [Check("thermometer", False, str(error))]
