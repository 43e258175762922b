"""A stand-in for smbus2 with several parts on one bus, and the ADS1115 at register level."""

import errno
import math
from functools import reduce
from operator import and_

import smbus2


class I2cBus:
    """Bus 1. Transfers take their time, and of parts that answer together a low bit wins."""

    def __init__(self, board, speed_hz=100_000):
        self.board, self.speed_hz = board, speed_hz
        self.parts = []
        self.error = self.stuck_at = None
        self.open_count = 0

    def install(self, monkeypatch):
        monkeypatch.setattr(smbus2, "SMBus", self._open)
        return self

    def read_i2c_block_data(self, address, register, length):
        parts = self._select(address, 3)
        replies = [part.read(register, self.board.clock.monotonic())[:length] for part in parts]
        self.board.spend(9 * length / self.speed_hz)
        if self.stuck_at is not None:
            return [self.stuck_at] * length
        return [reduce(and_, column) for column in zip(*replies, strict=True)]

    def write_i2c_block_data(self, address, register, data):
        for part in self._select(address, 2 + len(data)):
            part.write(register, bytes(data), self.board.clock.monotonic())

    def read_byte_data(self, address, register):
        return self.read_i2c_block_data(address, register, 1)[0]

    def write_byte_data(self, address, register, value):
        self.write_i2c_block_data(address, register, [value])

    def close(self):
        self.open_count -= 1

    def _open(self, number):
        if number != 1:
            raise OSError(errno.ENOENT, "No such file or directory")
        self.open_count += 1
        return self

    def _select(self, address, count):
        self.board.spend(9 * count / self.speed_hz)
        parts = [part for part in self.parts if part.address == address and part.powered]
        if self.error or not parts:
            raise OSError(self.error or errno.EREMOTEIO, "I/O error")
        return parts


class Ads1115:
    """`inputs` maps AIN0 to AIN3 to volts as a function of time. It wakes up idle, in single-shot mode."""

    _RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
    _RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
    _PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
    _WAKE_S = 25e-6

    def __init__(self, inputs, address=0x48, clock_ratio=1.0):
        self._inputs, self.address, self._clock_ratio = inputs, address, clock_ratio
        self.powered = True

    @property
    def powered(self):
        return self._powered

    @powered.setter
    def powered(self, on):
        self._powered, self._registers, self._running = on, [0, 0x0583, 0x8000, 0x7FFF], None

    def read(self, register, now_s):
        self._catch_up(now_s)
        idle = 0x8000 * (register == 1 and self._running is None)
        return (self._registers[register] & 0xFFFF | idle).to_bytes(2)

    def write(self, register, data, now_s):
        self._catch_up(now_s)
        if len(data) != 2 or not register:
            return
        value = int.from_bytes(data)
        self._registers[register] = value & 0x7FFF if register == 1 else value
        # A conversion under way ends with its old settings, and a start during it does nothing.
        if register == 1 and self._running is None and (value & 0x8000 or not value & 0x100):
            self._begin(now_s + self._WAKE_S)

    def _begin(self, now_s):
        config = self._registers[1]
        self._running = config, now_s, now_s + 1 / (self._RATES_HZ[config >> 5 & 7] * self._clock_ratio)

    def _catch_up(self, now_s):
        while self._running and now_s >= self._running[2]:
            (config, from_s, to_s), self._running = self._running, None
            plus, minus = (self._volts(n, (from_s + to_s) / 2) for n in self._PAIRS[config >> 12 & 7])
            code = math.floor((plus - minus) / self._RANGES_V[config >> 9 & 7] * 0x8000)
            self._registers[0] = min(max(code, -0x8000), 0x7FFF)
            if not self._registers[1] & 0x100:
                self._begin(to_s)

    def _volts(self, number, time_s):
        return self._inputs[number](time_s) if number in self._inputs else 0.0
