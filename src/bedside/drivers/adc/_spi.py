"""An SPI device, through spidev."""

import errno
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

from bedside.drivers.device import DeviceError
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

# MISO, MOSI and SCLK, then the chip selects. Other buses have the pins that their overlay gives them.
_BUS_PINS = {0: ((9, 10, 11), (8, 7)), 1: ((19, 20, 21), (18, 17, 16))}
_BUSES = range(11)
SPEEDS_HZ = (10_000.0, 3_600_000.0)  # slower, an MCP3008's held sample leaks away


class Spi(Protocol):
    def transfer(self, data: Sequence[int]) -> bytes:
        """Send and receive, with chip select low throughout."""

    def close(self) -> None: ...


def spi_pins(spec: Spec, bus: int, device: int) -> dict[int, str]:
    lines, selects = _BUS_PINS.get(bus, ((), ()))
    if bus not in _BUSES or device not in range(len(selects) or 3):
        raise BedsideError(f"{spec.scheme}: a Pi has no /dev/spidev{bus}.{device}; check bus and device")
    pins = {pin: f"SPI{bus} {name}" for pin, name in zip(lines, ("MISO", "MOSI", "SCLK"), strict=False)}
    return pins | ({selects[device]: f"SPI{bus} CE{device}"} if selects else {})


def open_spi(bus: int, device: int, mode: int, speed_hz: int) -> Spi:
    return _Spidev(bus, device, mode, speed_hz)


class _Spidev:
    def __init__(self, bus: int, device: int, mode: int, speed_hz: int) -> None:
        try:
            self._device = import_module("spidev").SpiDev()
        except ImportError:
            raise DeviceError('spidev is missing: run pip install ".[pi]" in the clone') from None
        self._bus, self._path = bus, f"/dev/spidev{bus}.{device}"
        try:
            self._device.open(bus, device)
            self._device.mode, self._device.max_speed_hz = mode, speed_hz
        except OSError as error:
            self.close()
            raise self._explain(error) from None

    def transfer(self, data: Sequence[int]) -> bytes:
        try:
            return bytes(self._device.xfer2(list(data)))
        except OSError as error:
            raise self._explain(error) from None

    def close(self) -> None:
        self._device.close()

    def _explain(self, error: OSError) -> DeviceError:
        match error.errno:
            case errno.ENOENT:
                line = f"an spi{self._bus} overlay" if self._bus else "dtparam=spi=on"
                return DeviceError(f"no {self._path}: add {line} to config.txt and reboot")
            case errno.EACCES | errno.EPERM:
                return DeviceError(f"no access to {self._path}: add this user to the group spi")
            case _:
                return DeviceError(f"{self._path} failed ({error.strerror}): check dmesg")
