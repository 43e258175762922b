"""An SPI device of the front panel, in mode 0: the Pi's second bus has no mode 1 or 3."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from bedside.drivers.board import bus_advice, install_advice
from bedside.drivers.device import DeviceError


class SpiPort:
    """`overlay` is the row of board.BUS_LINES that gives this device."""

    def __init__(self, bus: int, select: int, speed_hz: int, overlay: str) -> None:
        self._path, self._overlay = f"/dev/spidev{bus}.{select}", overlay
        try:
            self._device = import_module("spidev").SpiDev()
        except ImportError:
            raise DeviceError(f"spidev is missing: {install_advice('pi')}") from None
        try:
            with self._explained():
                self._device.open(bus, select)
                self._device.mode, self._device.max_speed_hz = 0, speed_hz
        except DeviceError:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        """Of any length: spidev cuts it to the kernel's buffer."""
        with self._explained():
            self._device.writebytes2(data)

    def transfer(self, data: bytes) -> bytes:
        with self._explained():
            return bytes(self._device.xfer2(list(data)))

    def close(self) -> None:
        self._device.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno == errno.ENOENT:
                raise DeviceError(f"no {self._path}: {bus_advice(self._overlay)}") from None
            if error.errno in (errno.EACCES, errno.EPERM):
                raise DeviceError(f"no access to {self._path}: add this user to the group spi") from None
            raise DeviceError(f"{self._path} failed ({error.strerror}): check dmesg") from None
