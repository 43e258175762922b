"""A Berry oximeter on a serial port."""

import math
import time
from typing import TYPE_CHECKING

import numpy as np

from bedside.drivers.device import Check
from bedside.drivers.gpio import Clock
from bedside.drivers.oximeter._bci import RATE_HZ, Decoder
from bedside.drivers.oximeter._protocol import PROBE_OFF
from bedside.drivers.signal_check import longest_wait
from bedside.drivers.source import Samples

if TYPE_CHECKING:
    from bedside.drivers.link import Port

_SILENCE_S = 2.0
_CHECK_S, _POLL_S = 5.0, 0.02
_MOST_OFF_RATE, _MOST_LOST = 0.1, 0.05
_UNREADABLE = "unreadable data: check that it is a Berry oximeter with the BCI protocol"
_SILENT = "nothing arrives: check that the oximeter is on"


class Berry:
    rate_hz = RATE_HZ

    def __init__(self, port: "Port") -> None:
        self.pins = port.pins
        self.fault: str | None = None
        self._port, self._decoder = port, Decoder()
        self._heard_s: float | None = None
        self._bytes_s = -math.inf

    def poll(self, now_s: float) -> Samples:
        if data := self._port.read(now_s):
            self._bytes_s = now_s
        if samples := self._decoder.feed(data):
            self.fault = "its probe is unplugged" if all(sample.unplugged for sample in samples) else None
        if samples or self._port.fault or self._heard_s is None:
            self._heard_s = now_s
        if self._port.fault:
            self._decoder, self.fault = Decoder(), self._port.fault
        elif now_s - self._heard_s > _SILENCE_S:
            self.fault = _UNREADABLE if now_s - self._bytes_s < 1 else _SILENT
        return np.array([sample[: PROBE_OFF + 1] for sample in samples], float).reshape(-1, PROBE_OFF + 1).T

    def check(self, clock: Clock = time) -> list[Check]:
        arrivals: list[tuple[float, Samples]] = []
        end_s = clock.monotonic() + _CHECK_S
        while (now_s := clock.monotonic()) < end_s and not self._port.fault:
            if (rows := self.poll(now_s)).size:
                arrivals.append((now_s, rows))
            clock.sleep(_POLL_S)
        if self.fault or len(arrivals) < 2:
            return [Check("oximeter", False, self.fault or "it sends too little: check its cable")]
        times_s, rows = [at_s for at_s, _ in arrivals], np.hstack([rows for _, rows in arrivals[1:]])
        rate_hz, lost = rows.shape[1] / (times_s[-1] - times_s[0]), self._decoder.lost / rows.shape[1]
        steady = abs(rate_hz / RATE_HZ - 1) <= _MOST_OFF_RATE and lost <= _MOST_LOST
        pace = f"{rate_hz:.0f} Hz, {lost:.0%} lost; {longest_wait(times_s)}"
        pace += "" if steady else f"; {RATE_HZ:g} Hz is expected: check its cable and its model"
        return [Check("oximeter", steady, f"answers at {pace}"), _check_reading(rows[:, -1])]

    def close(self) -> None:
        self._port.close()


def _check_reading(last: Samples) -> Check:
    if last[PROBE_OFF]:
        return Check("SpO2", False, "there is no finger: put the probe on one, and try again")
    if math.isnan(last[1]):
        return Check("SpO2", False, "no pulse is found yet: keep a warm finger still, and try again")
    return Check("SpO2", True, f"reads {last[1]:.0f} %", "gives a reading")
