"""An SPI colour display at the level of MIPI's commands, and the XPT2046 on the same bus."""

import errno
import sys
import time
from types import SimpleNamespace

import numpy as np

from tests.chips.pins import Part

SIZES = {"ili9341": (320, 240)}  # the others have 480x320
_COUNTS = {0x2A: 4, 0x2B: 4, 0x36: 1, 0x3A: 1, 0xE0: range(14, 16), 0xE1: range(14, 16)}


class TouchPanel:
    """`finger` is the chip's X and Y in counts. `line` is the level of a data wire that has come off."""

    def __init__(self):
        self.finger, self.line, self.jitter = None, None, 3
        self._random = np.random.default_rng(0)

    def transfer(self, sent):
        if self.line is not None:
            return [0xFF * self.line] * len(sent)
        answer, last = [0] * (len(sent) + 2), None
        for at, command in enumerate(sent):
            if command & 0x80:
                assert not command & 0x0C, "12 bits, differential"
                channel = command >> 4 & 7
                word = self._count(channel, settled=channel == last) << 3
                answer[at + 1 : at + 3], last = word.to_bytes(2), channel
        assert not [byte for byte in sent if byte][-1] & 3, (
            "the panel is left powered, and drains the battery"
        )
        return answer[: len(sent)]

    def _count(self, channel, settled):
        if channel in (3, 4):  # Z1 and Z2
            return ((600, 3200) if self.finger else (2, 4090))[channel - 3]
        if not self.finger:
            return int(self._random.integers(4096))
        value = self.finger[{5: 0, 1: 1}[channel]] + self._random.integers(-self.jitter, self.jitter + 1)
        return int(np.clip(value + 200 * (not settled), 0, 4095))


class LcdModule(Part):
    """A panel whose colour filters are in the order blue, green, red, as on the usual modules."""

    def __init__(self, monkeypatch, board, chip, bus=1, dc=24, reset=25):
        self.chip, self.bus, self._board, self._dc, self._reset = chip, bus, board, dc, reset
        self.size = SIZES.get(chip, (480, 320))
        self.touch, self.selects, self.handles, self.pixel_bytes = TouchPanel(), {0, 1}, 0, 0
        self._deaf_until = 0
        self.power_on()
        board.parts.append(self)
        monkeypatch.setattr(time, "sleep", board.clock.sleep)
        monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: _Port(self)))

    def power_on(self):
        self._ram = np.random.default_rng(0).integers(0, 256, (*self.size[::-1], 3))
        self._set = {0x36: b"\x00", 0x3A: b"\x66"}
        self._awake = self._on = self._inverted = False
        self._command, self._data = None, b""

    def glass(self):
        """[row, column, colour]. A panel that is asleep or off is white."""
        self._finish()
        if not (self._awake and self._on):
            return np.full_like(self._ram, 255)
        picture = self._ram if self._set[0x36][0] & 0x08 else self._ram[:, :, ::-1]
        return 255 - picture if self._inverted else picture

    def changed(self, pin, high, now_s):
        if pin == self._reset:
            self.power_on()
            self._deaf_until = now_s + 0.12 if high else float("inf")

    def write(self, data):
        now_s = self._board.clock.monotonic()
        assert now_s >= self._deaf_until, "the chip is still resetting or waking"
        if self._board.level(self._dc):
            self._data += data
            return
        self._finish()
        (self._command,) = self._narrowed(data)
        match self._command:
            case 0x01:
                self.power_on()
                self._deaf_until = now_s + 0.12
            case 0x10 | 0x11:
                self._awake, self._deaf_until = self._command == 0x11, now_s + 0.005
            case 0x20 | 0x21:
                self._inverted = self._command == 0x21
            case 0x28 | 0x29:
                self._on = self._command == 0x29

    def _narrowed(self, data):
        """The HAT's shift register passes on only whole 16-bit words."""
        if not self.chip.endswith("-hat"):
            return data
        assert len(data) % 2 == 0
        assert not any(data[::2])
        return data[1::2]

    def _finish(self):
        command, data, self._command, self._data = self._command, self._data, None, b""
        if command == 0x2C:
            self._store(data)
        elif command is not None:
            self._set[command] = values = self._narrowed(data)
            assert len(values) in np.atleast_1d(_COUNTS.get(command, len(values)))

    def _store(self, data):
        self.pixel_bytes += len(data)
        if not self._set[0x36][0] & 0x20:  # after a loss of power it is upright, and the picture is spoilt
            return
        (left, right), (top, bottom) = (np.frombuffer(self._set[code], ">u2") for code in (0x2A, 0x2B))
        if self._set[0x3A] == b"\x55":
            assert self.chip not in ("ili9486", "ili9488"), "on SPI these take only 18 bits a pixel"
            words = np.frombuffer(data, ">u2").astype(int)
            pixels = np.column_stack([(words >> 11) << 3, (words >> 5 & 63) << 2, (words & 31) << 3])
        else:
            pixels = np.frombuffer(data, np.uint8) & 0xFC
        mirrors = self._set[0x36][0]
        ram = self._ram[:: -1 if mirrors & 0x40 else 1, :: -1 if mirrors & 0x80 else 1]
        ram[top : bottom + 1, left : right + 1] = pixels.reshape(bottom + 1 - top, right + 1 - left, 3)


class _Port:
    mode, max_speed_hz, _select = 3, 125e6, None

    def __init__(self, module):
        self._module = module

    def open(self, bus, select):
        if bus != self._module.bus or select not in self._module.selects:
            raise OSError(errno.ENOENT, "No such file or directory")
        self._select = select
        self._module.handles += 1

    def writebytes2(self, data):
        assert (self._select, self.mode) == (0, 0)
        assert self.max_speed_hz <= 20e6
        self._module.write(bytes(data))

    def xfer2(self, data):
        assert (self._select, self.mode) == (1, 0)
        assert self.max_speed_hz <= 2e6
        return self._module.touch.transfer(data)

    def close(self):
        self._module.handles -= self._select is not None
        self._select = None
