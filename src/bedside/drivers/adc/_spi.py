"""An SPI device, through spidev."""

import errno
from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

from bedside.drivers.board import bus_advice, has_rp1, install_advice
from bedside.drivers.device import DeviceError
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

# MISO, MOSI and SCLK, then the chip selects. Other buses have the pins that their overlay gives them.
_BUS_PINS = {0: ((9, 10, 11), (8, 7)), 1: ((19, 20, 21), (18, 17, 16))}
_BUSES = range(11)
_AUXILIARY = (1, 2)  # up to the Pi 4, these are simpler controllers with no modes 1 and 3
SPEEDS_HZ = (10_000.0, 3_600_000.0)  # slower, an MCP3008's held sample leaks away


class Spi(Protocol):
    def transfer(self, data: Sequence[int], speed_hz: int = 0) -> bytes:
        """Send and receive, with chip select low throughout. A speed of 0 is the device's own."""

    def close(self) -> None: ...


def spi_pins(spec: Spec, bus: int, device: int, mode: int) -> dict[int, str]:
    lines, selects = _BUS_PINS.get(bus, ((), ()))
    if bus not in _BUSES or device not in range(len(selects) or 3):
        raise BedsideError(f"{spec.scheme}: a Pi has no /dev/spidev{bus}.{device}; check bus and device")
    if mode & 1 and bus in _AUXILIARY and not has_rp1():
        raise BedsideError(
            f"{spec.scheme}: it needs SPI mode {mode}, which SPI{bus} has only on a Pi 5; use bus=0"
        )
    pins = {pin: f"SPI{bus} {name}" for pin, name in zip(lines, ("MISO", "MOSI", "SCLK"), strict=False)}
    return pins | ({selects[device]: f"SPI{bus} CE{device}"} if selects else {})


def open_spi(bus: int, device: int, mode: int, speed_hz: int, hold_us: int = 0) -> Spi:
    """Chip select stays low for `hold_us` after the last clock of each transfer."""
    return _Spidev(bus, device, mode, speed_hz, hold_us)


class _Spidev:
    def __init__(self, bus: int, device: int, mode: int, speed_hz: int, hold_us: int) -> None:
        self._hold_us = hold_us
        try:
            self._device = import_module("spidev").SpiDev()
        except ImportError:
            raise DeviceError(f"spidev is missing: {install_advice('pi')}") from None
        self._bus, self._path = bus, f"/dev/spidev{bus}.{device}"
        try:
            self._device.open(bus, device)
            self._device.mode, self._device.max_speed_hz = mode, speed_hz
        except OSError as error:
            self.close()
            raise self._explain(error) from None

    def transfer(self, data: Sequence[int], speed_hz: int = 0) -> bytes:
        try:
            return bytes(self._device.xfer2(list(data), speed_hz, self._hold_us))
        except OSError as error:
            raise self._explain(error) from None

    def close(self) -> None:
        self._device.close()

    def _explain(self, error: OSError) -> DeviceError:
        match error.errno:
            case errno.ENOENT:
                return DeviceError(f"no {self._path}: {bus_advice(f'spi{self._bus}')}")
            case errno.EINVAL:
                return DeviceError(f"{self._path} lacks this chip's SPI mode or speed: use bus=0")
            case errno.EACCES | errno.EPERM:
                return DeviceError(f"no access to {self._path}: add this user to the group spi")
            case _:
                return DeviceError(f"{self._path} failed ({error.strerror}): check dmesg")
