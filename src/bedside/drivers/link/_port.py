"""A serial port that never blocks for long, and that is opened again when it comes back."""

import errno
import math
import termios
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import serial

from bedside.drivers import board

_RETRY_S = 0.5
_WRITE_S = (
    0.1  # a port that takes longer is full, and the bytes are dropped; time spent waiting for a CPU counts
)
_BACKLOG_S = 0.3  # more than this waiting to be sent would arrive too late to be shown
_MOST_READS = 64  # of 4 kB each: all that the kernel can have kept
_HEADER_UARTS = ("serial0", "ttyAMA0", "ttyS0")
_ERRORS = (OSError, termios.error)


class Port:
    def __init__(self, path: str, baud: int) -> None:
        # serial0 means the header's UART, but a Pi 5 gives that name to its debug connector, ttyAMA10.
        self._path = "/dev/ttyAMA0" if path == "/dev/serial0" and board.has_rp1() else path
        self._on_header = Path(path).name in _HEADER_UARTS
        self._baud = baud
        self._serial: serial.Serial | None = None
        self._retry_s = -math.inf
        self.fault: str | None = None

    @property
    def pins(self) -> Mapping[int, str]:
        return {14: "UART TX", 15: "UART RX"} if self._on_header else {}

    @property
    def path(self) -> str:
        return self._path

    def read(self, now_s: float) -> bytes:
        """All that has arrived. The port is opened if need be."""
        data = b""
        if port := self._serial or self._open(now_s):
            try:
                for _ in range(_MOST_READS):
                    data += (more := port.read(4096))
                    if len(more) < 256:  # only a backlog comes in several parts
                        break
            except _ERRORS:
                self._lose()
        return data

    def write(self, data: bytes) -> bool:
        """False if the bytes were dropped."""
        try:
            if self._serial and self._serial.out_waiting * 10 / self._baud < _BACKLOG_S:
                return self._serial.write(data) == len(data)
        except serial.SerialTimeoutException:
            return False
        except _ERRORS:
            self._lose()
        return False

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port:
            with suppress(*_ERRORS):
                port.close()

    def _lose(self) -> None:
        self.close()  # at once: while we hold it, a USB port comes back under another name
        self.fault = f"{self._path} is unplugged: check its cable"

    def _open(self, now_s: float) -> serial.Serial | None:
        if now_s >= self._retry_s:
            self._retry_s = now_s + _RETRY_S
            try:
                self._serial = serial.Serial(
                    self._path, self._baud, timeout=0, write_timeout=_WRITE_S, exclusive=True
                )
                self.fault = None
            except ValueError:
                self.fault = f"{self._path} cannot run at {self._baud} baud: set another"
            except _ERRORS as error:
                self.fault = self._advice(getattr(error, "errno", None))
        return self._serial

    def _advice(self, number: int | None) -> str:
        match number:
            case errno.ENOENT | errno.ENODEV | errno.ENXIO if self._on_header:
                return f"no {self._path}: {board.bus_advice('uart')}"
            case errno.EACCES | errno.EPERM if Path(self._path).resolve().name in board.consoles():
                return f"{self._path} has the login console: take its console= out of cmdline.txt"
            case errno.ENOENT | errno.ENODEV | errno.ENXIO:
                return f"no {self._path}: check its cable and its name"
            case errno.EACCES | errno.EPERM:
                return f"no access to {self._path}: add this user to the group dialout"
            case errno.EBUSY | errno.EAGAIN:
                return f"{self._path} is in use: stop the other program"
            case _:
                return f"{self._path} is not a working serial port: check its name"
