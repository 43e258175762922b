"""An SSD1306 or SH1106 module at the level of its command bytes, on I2C or on SPI."""

import errno
import sys
from types import SimpleNamespace

import numpy as np

from tests.chips.pins import Part

# How many bytes follow a command.
_BOTH = dict.fromkeys((0x81, 0xA8, 0xD3, 0xD5, 0xD9, 0xDA, 0xDB), 1)
_ARGUMENTS = {"ssd1306": _BOTH | {0x20: 1, 0x21: 2, 0x22: 2, 0x8D: 1}, "sh1106": _BOTH | {0xAD: 1}}


class OledModule(Part):
    def __init__(self, chip):
        self.chip, self.data_bytes, self.error, self.handles = chip, 0, None, 0
        self._reset_pin = None
        self.power_on()

    def power_on(self):
        """The memory holds noise, the display is off, and so is the SSD1306's charge pump."""
        self._ram = np.random.default_rng(0).integers(0, 256, (8, 128 if self.chip == "ssd1306" else 132))
        self._set = {0x20: [2], 0x21: [0, 127], 0x22: [0, 7], 0x8D: [0x10], 0xAD: [0x8B]}
        self._pending, self._page, self._column = [], 0, 0
        self._on = self._flip_x = self._flip_y = False

    def glass(self):
        """[x, y], the way up that modules are mounted: segments remapped and rows scanned backwards."""
        pump = self._set[0x8D][0] & 4 if self.chip == "ssd1306" else self._set[0xAD][0] & 1
        rows = np.unpackbits(self._ram.astype(np.uint8), axis=0, bitorder="little") > 0
        rows = rows[:, 2:130] if self.chip == "sh1106" else rows
        return rows[:: 1 if self._flip_y else -1, :: 1 if self._flip_x else -1].T & bool(self._on and pump)

    def on_i2c(self, monkeypatch, address=0x3C):
        def open_bus(number):
            if number != 1:
                raise OSError(errno.ENOENT, "No such file or directory", f"/dev/i2c-{number}")
            self.handles += 1
            return SimpleNamespace(write_i2c_block_data=write_block, i2c_rdwr=transfer, close=close)

        def close():
            self.handles -= 1

        def write_block(to, control, data):
            if self.error or to != address:
                raise OSError(self.error or errno.EREMOTEIO, "I/O error")
            assert control in (0x00, 0x40)
            self._take(data, is_data=control == 0x40)

        def transfer(message):
            write_block(message.addr, bytes(message)[0], bytes(message)[1:])

        monkeypatch.setattr("smbus2.SMBus", open_bus)
        return self

    def on_spi(self, monkeypatch, board, node=(0, 0), dc=24, reset=25):
        def open_node(*asked):
            if asked != node:
                raise OSError(errno.ENOENT, "No such file or directory")

        def write(data):
            assert port.max_speed_hz <= (10e6 if self.chip == "ssd1306" else 4e6)
            if board.level(reset):
                self._take(data, is_data=board.level(dc))

        port = SimpleNamespace(open=open_node, writebytes=write, close=lambda: None, max_speed_hz=125e6)
        monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: port))
        self._reset_pin = reset
        board.parts.append(self)
        return self

    def changed(self, pin, high, now_s):
        if pin == self._reset_pin and not high:
            self.power_on()

    def _take(self, data, is_data):
        self.data_bytes += len(data) * is_data
        for byte in data:
            (self._store if is_data else self._command)(byte)

    def _store(self, byte):
        if self._column < self._ram.shape[1]:
            self._ram[self._page, self._column] = byte
        self._column += 1
        (first, last), (top, bottom) = self._set[0x21], self._set[0x22]
        if self.chip == "ssd1306" and self._column > last:
            self._column = first
            if self._set[0x20] == [0]:  # horizontal addressing, which the SH1106 lacks
                self._page = top if self._page == bottom else self._page + 1

    def _command(self, byte):
        self._pending.append(byte)
        code, *values = self._pending
        if len(values) < _ARGUMENTS[self.chip].get(code, 0):
            return
        self._pending = []
        if values:
            self._set[code] = values
            self._column = values[0] if code == 0x21 else self._column
            self._page = values[0] if code == 0x22 else self._page
        elif code < 0x20:
            self._column = self._column & 0xF0 | code if code < 0x10 else self._column & 15 | (code & 15) << 4
        elif code & 0xF8 == 0xB0:
            self._page = code & 7
        elif code in (0xA0, 0xA1):
            self._flip_x = code == 0xA1
        elif code in (0xC0, 0xC8):
            self._flip_y = code == 0xC8
        elif code in (0xAE, 0xAF):
            self._on = code == 0xAF
