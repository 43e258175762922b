"""A thermometer, read in a thread because one reading can take a second."""

import math
import threading

from bedside.drivers.thermometers import Thermometer

STALE_AFTER_S = 2.5  # room for one bad reading of a DS18B20, which takes 0.75 s for each
_REST_S = 0.25


class TemperatureReader:
    def __init__(self, thermometer: Thermometer, now: float, rest_s: float = _REST_S) -> None:
        self._thermometer = thermometer
        self._rest_s = rest_s
        self._fresh: list[float] = []
        self._good_at = now
        self._error: str | None = None
        self._closing = threading.Event()
        self.fault: str | None = None
        self._reader = threading.Thread(target=self._read, name="thermometer", daemon=True)
        self._reader.start()

    def take(self, now: float) -> float | None:
        """°C if there is a new reading. NaN during a fault, so that the core drops the last one at once."""
        if self._fresh:
            self._good_at, self.fault = now, None
            return self._fresh.pop()
        if now - self._good_at < STALE_AFTER_S:
            return None
        self.fault = self._error or "the thermometer does not answer: check its wiring"
        return math.nan

    def close(self) -> None:
        """The thread closes the device, since a stuck bus may hold it for long."""
        self._closing.set()

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                self._fresh[:] = [self._thermometer.read()]
                self._error = None
            except Exception as error:
                self._error = str(error)
            self._closing.wait(self._rest_s)
        self._thermometer.close()
