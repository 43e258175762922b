"""Pins through the kernel's GPIO character device, with gpiod 2."""

from __future__ import annotations

import errno
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bedside.drivers.board import install_advice
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio._protocol import Edge, Edges, Inputs, Output, Pull

if TYPE_CHECKING:
    from gpiod import LineRequest, LineSettings

_DEVICES = Path("/dev")
_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # the chip's number varies with the kernel


class GpiodPins:
    def __init__(self) -> None:
        try:
            from gpiod import Chip, line
        except ImportError:
            raise DeviceError(f"gpiod 2 is missing: {install_advice('pi')}") from None
        self._line = line
        self._requests: list[LineRequest] = []
        advice = "no Raspberry Pi GPIO chip: check /dev/gpiochip*"
        for path in sorted(_DEVICES.glob("gpiochip*")):
            try:
                with Chip(str(path)) as chip:
                    if chip.get_info().label in _LABELS:
                        self._path = str(path)
                        return
            except PermissionError:
                advice = f"no access to {path}: add this user to the group gpio"
            except OSError:
                continue
        raise DeviceError(advice)

    def inputs(self, pins: Sequence[int], pull: Pull = "up") -> Inputs:
        from gpiod import LineSettings

        bias = self._line.Bias.PULL_UP if pull == "up" else self._line.Bias.PULL_DOWN
        return self._request(pins, LineSettings(direction=self._line.Direction.INPUT, bias=bias))

    def output(self, pin: int, high: bool = False) -> Output:
        from gpiod import LineSettings

        level = self._line.Value(int(high))
        return self._request([pin], LineSettings(direction=self._line.Direction.OUTPUT, output_value=level))

    def falling_edges(self, pin: int) -> Edges:
        from gpiod import LineSettings

        line = self._line
        return self._request([pin], LineSettings(line.Direction.INPUT, line.Edge.FALLING, line.Bias.PULL_UP))

    def close(self) -> None:
        while self._requests:
            with suppress(OSError):
                self._requests.pop().release()

    def _request(self, pins: Sequence[int], settings: LineSettings) -> _Lines:
        from gpiod import request_lines

        try:
            request = request_lines(self._path, {tuple(pins): settings}, consumer="bedside")
        except OSError as error:
            raise _explain(error, pins) from None
        self._requests.append(request)
        return _Lines(request, pins)


class _Lines:
    def __init__(self, request: LineRequest, pins: Sequence[int]) -> None:
        from gpiod.line import Value

        self._request, self._pins = request, list(pins)
        self._levels = (Value.INACTIVE, Value.ACTIVE)
        self._edges_seen = 0

    def read(self) -> int:
        try:
            values = self._request.get_values(self._pins)
        except OSError as error:
            raise _explain(error, self._pins) from None
        return sum(1 << bit for bit, value in enumerate(values) if value is self._levels[True])

    def write(self, high: bool) -> None:
        try:
            self._request.set_value(self._pins[0], self._levels[high])
        except OSError as error:
            raise _explain(error, self._pins) from None

    def wait(self, timeout_s: float) -> Edge | None:
        try:
            if not self._request.wait_edge_events(timeout_s):
                return None
            newest = self._request.read_edge_events()[-1]
        except OSError as error:
            raise _explain(error, self._pins) from None
        # The kernel numbers every edge, also those that fall out of its queue.
        lost = (newest.line_seqno - self._edges_seen - 1) % 2**32
        self._edges_seen = newest.line_seqno
        return Edge(newest.timestamp_ns / 1e9, lost)


def _explain(error: OSError, pins: Sequence[int]) -> DeviceError:
    name = "GPIO" + ",".join(map(str, pins))
    if error.errno == errno.EBUSY:
        return DeviceError(f"{name} is in use: stop the other program, or free it in config.txt")
    return DeviceError(f"{name} failed ({error.strerror}): check dmesg")
