"""A stand-in for spidev, and the MCP3008 and MCP3208 at bit level."""

import errno
import random
import sys
from types import SimpleNamespace

from tests.chips.analog import quantise


class SpiBus:
    """`chips` maps (bus, device) to a model, or to None for an empty socket."""

    def __init__(self, board):
        self.board = board
        self.chips = {(0, 0): None, (0, 1): None}
        self.auxiliary = {1, 2}  # the buses without modes 1 and 3; a Pi 5 has none
        self.floats_to = 0xFF  # MISO with nothing driving it
        self.stuck_at = None
        self.open_count = 0

    def install(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: _SpiDev(self)))
        return self


class _SpiDev:
    def __init__(self, bus):
        self._bus, self._place = bus, None
        self._mode, self.max_speed_hz = 0, 125_000_000  # the Pi's own default

    @property
    def mode(self):
        return self._mode

    @mode.setter
    def mode(self, mode):
        if mode & 1 and self._place[0] in self._bus.auxiliary:
            raise OSError(errno.EINVAL, "Invalid argument")
        self._mode = mode

    def open(self, bus, device):
        if (bus, device) not in self._bus.chips:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        self._place = bus, device
        self._bus.open_count += 1

    def xfer2(self, values, speed_hz=0, delay_usecs=0, /):
        bus, speed_hz, hold_s = self._bus, speed_hz or self.max_speed_hz, delay_usecs / 1e6
        if self._place is None:
            raise OSError(errno.EBADF, "Bad file descriptor")
        chip, now_s = bus.chips[self._place], bus.board.clock.monotonic()
        reply = chip.exchange(values, self.mode, speed_hz, now_s, hold_s) if chip and chip.powered else None
        bus.board.transfer(8 * len(values) / speed_hz + hold_s)
        if bus.stuck_at is not None:
            return [bus.stuck_at] * len(values)
        return reply or [bus.floats_to] * len(values)

    def close(self):
        self._bus.open_count -= self._place is not None
        self._place = None


class Mcp:
    """`inputs` maps a channel to its volts as a function of time; the others are grounded."""

    def __init__(self, bits, inputs, vref=3.3):
        self._bits, self._inputs, self._vref = bits, inputs, vref
        self._fastest_hz = {10: 1.35e6, 12: 1.0e6}[bits]  # at 2.7 V
        self._junk = random.Random(0)
        self.powered = True

    def exchange(self, data, mode, speed_hz, now_s, hold_s=0.0):
        sent = "".join(f"{byte:08b}" for byte in data)
        if mode not in (0, 3):
            sent = "0" + sent[:-1]  # it samples DIN just as the Pi changes it
        reply = f"{self._junk.getrandbits(len(sent)):0{len(sent)}b}"
        start = sent.find("1")
        if start >= 0 and len(request := sent[start + 1 : start + 5]) == 4:
            channel, sampled_s = int(request[1:], 2), now_s + (start + 6) / speed_hz
            volts = self._volts(channel, sampled_s)
            if request[0] == "0":  # differential, against the other of its pair
                volts -= self._volts(channel ^ 1, sampled_s)
            # Too fast, the capacitor does not charge; too slow, it leaks.
            volts *= min(1, self._fastest_hz / speed_hz, speed_hz / 10e3)
            code = f"{quantise(volts, self._vref, self._bits):0{self._bits}b}"
            reply = (reply[: start + 6] + "0" + code + code[-2::-1] + "0" * len(sent))[: len(sent)]
        return list(int(reply, 2).to_bytes(len(data)))

    def _volts(self, channel, time_s):
        return self._inputs[channel](time_s) if channel in self._inputs else 0.0
