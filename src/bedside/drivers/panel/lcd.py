"""A colour display on SPI, with an XPT2046 touch panel. It has not run on a real Pi."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

import msgspec
import numpy as np
import pygame
from numpy.typing import NDArray

from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Backend, open_gpio
from bedside.drivers.panel import xpt2046
from bedside.drivers.panel.display import Input
from bedside.drivers.panel.lcd_chips import CHIPS, LcdChip
from bedside.drivers.panel.spi_port import SpiPort
from bedside.drivers.panel.touch import TouchMap
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_SOFT_RESET, _SLEEP_IN, _SLEEP_OUT, _INVERT_OFF, _INVERT_ON = 0x01, 0x10, 0x11, 0x20, 0x21
_DISPLAY_OFF, _DISPLAY_ON, _COLUMNS, _ROWS, _WRITE = 0x28, 0x29, 0x2A, 0x2B, 0x2C
_ADDRESS_MODE, _PIXEL_FORMAT = 0x36, 0x3A
_LANDSCAPE, _HALF_TURN, _BGR = 0x20, 0xC0, 0x08
_PULSE_S, _RESET_S, _WAKE_S = 0.001, 0.15, 0.01  # the datasheets ask for 10 µs, 120 ms and 5 ms
_SET_UP_EVERY_S = 5.0  # a chip that lost power for a moment is blank, and cannot say so
_RESEND_WITHIN_S = 10.0  # the whole picture, a few rows at a time, for the same reason
_BAND_PX = 32  # changes are looked for in bands of this height
_MOST_GAP_PX = 8  # unchanged columns that cost less to send than a new window does
_MHZ = (1, 62)
# SCLK, MOSI, MISO; the display's and the touch panel's chip selects. Other buses have their overlay's pins.
_SPI_PINS = {0: ((11, 10, 9), (8, 7)), 1: ((21, 20, 19), (18, 16))}

Pixels = NDArray[np.uint8]  # [row, column, byte], as they go on the wire


class LcdOptions(msgspec.Struct, frozen=True):
    spi: int | None = None
    dc: int = 24
    reset: int = 25
    mhz: float = 16
    rotate: Literal[0, 180] = 0
    touch: bool = True
    invert: bool = False  # IPS panels show a negative without it
    bgr: bool = True


@dataclass(frozen=True)
class LcdWiring:
    chip: LcdChip
    bus: int
    options: LcdOptions

    @classmethod
    def of(cls, spec: Spec) -> "LcdWiring":
        if (chip := CHIPS.get(spec.target.lower())) is None:
            raise BedsideError(f"lcd: name its chip, as in lcd:ili9488; choose from {', '.join(CHIPS)}")
        options = spec.options(LcdOptions)
        if not _MHZ[0] <= options.mhz <= _MHZ[1]:
            raise BedsideError("lcd: mhz cannot be {:g}; give {} to {}".format(options.mhz, *_MHZ))
        if (options.spi or 0) < 0:
            raise BedsideError("lcd: buses count from 0")
        return cls(chip, chip.bus if options.spi is None else options.spi, options)

    @property
    def claims(self) -> list[dict[int, str]]:
        """The bus is not shared: a picture would hold a converter's samples up for a third of a second."""
        lines, selects = _SPI_PINS.get(self.bus, ((), ()))
        purposes = ("the display's CS", "the touch panel's CS")[: 1 + self.options.touch]
        return [
            dict.fromkeys(lines, f"the display's SPI{self.bus} bus"),
            dict(zip(selects, purposes, strict=False)),
            {self.options.dc: "the display's D/C"},
            {self.options.reset: "the display's reset"},
        ]

    @property
    def overlay(self) -> str:
        return "spi1-touch" if self.bus == 1 and self.options.touch else f"spi{self.bus}"


class Lcd:
    """Only pixels that differ from the glass are sent, since SPI1 has no DMA.

    A panel below `least_px` gets a picture of that size, made smaller.
    """

    def __init__(self, wiring: LcdWiring, backend: Backend, least_px: tuple[int, int]) -> None:
        self._chip, self._options = chip, options = wiring.chip, wiring.options
        self.size_px = width, height = chip.size_px
        self.has_touch = options.touch
        self._shrink = max(least_px[0] / width, least_px[1] / height, 1)
        self.surface = pygame.Surface((round(width * self._shrink), round(height * self._shrink)), depth=32)
        self._glass: Pixels = np.zeros((height, width, chip.pixel_bytes), np.uint8)
        self._touch: xpt2046.Xpt2046 | None = None
        with ExitStack() as stack:
            self._port = SpiPort(wiring.bus, 0, round(options.mhz * 1e6), wiring.overlay)
            stack.callback(self._port.close)
            if options.touch:
                touch = TouchMap(self.surface.get_size(), options.rotate)
                open_port = partial(SpiPort, wiring.bus, 1, xpt2046.SPEED_HZ, wiring.overlay)
                self._touch = stack.enter_context(closing(xpt2046.Xpt2046(open_port, touch)))
            gpio = stack.enter_context(closing(open_gpio(backend)))
            self._data_pin, reset = gpio.output(options.dc, True), gpio.output(options.reset, False)
            time.sleep(_PULSE_S)
            reset.write(True)
            time.sleep(_RESET_S)
            self._command(_SOFT_RESET)  # for a module whose reset pin is tied high
            time.sleep(_RESET_S)
            self._set_up()
            self._send(0, height, 0, width)
            self._command(_DISPLAY_ON)
            self._resources = stack.pop_all()
        self._set_up_at = math.inf
        self._resent_at: float | None = None
        self._resend_row = 0

    @property
    def input_fault(self) -> str | None:
        return self._touch.fault if self._touch else None

    def show(self, changed: Sequence[pygame.Rect], now: float) -> None:
        picture = self.surface
        if changed and self._shrink > 1:
            picture = pygame.transform.smoothscale(self.surface, self._chip.size_px)
            changed = [_shrunk(rect, self._shrink) for rect in changed]
        for rect in changed:
            if rect := rect.clip(picture.get_rect()):
                self._update(picture, rect)
        self._restore(now)

    def inputs(self, now: float) -> list[Input]:
        return self._touch.read(now) if self._touch else []

    def close(self) -> None:
        """The last numbers must not stay on the glass."""
        with suppress(DeviceError), self._resources:
            self._command(_DISPLAY_OFF)
            self._command(_SLEEP_IN)

    def _update(self, picture: pygame.Surface, rect: pygame.Rect) -> None:
        rgb = np.frombuffer(pygame.image.tobytes(picture.subsurface(rect), "RGB"), np.uint8)
        new = _packed(rgb.reshape(rect.height, rect.width, 3), self._chip.pixel_bytes)
        old = self._glass[rect.top : rect.bottom, rect.left : rect.right]
        differs = (new != old).any(axis=2)
        old[:] = new
        for top, bottom, left, right in _windows(differs):
            self._send(rect.top + top, rect.top + bottom, rect.left + left, rect.left + right)

    def _restore(self, now: float) -> None:
        if self._resent_at is None:
            self._resent_at, self._set_up_at = now, now + _SET_UP_EVERY_S
        if now >= self._set_up_at:
            self._set_up_at = now + _SET_UP_EVERY_S
            self._set_up()
            self._command(_DISPLAY_ON)
        width, height = self._chip.size_px
        if (rows := int((now - self._resent_at) / _RESEND_WITHIN_S * height)) >= _BAND_PX // 4:
            top = self._resend_row
            bottom = min(top + min(rows, _BAND_PX), height)
            self._send(top, bottom, 0, width)
            self._resent_at, self._resend_row = now, bottom % height

    def _set_up(self) -> None:
        options = self._options
        self._command(_SLEEP_OUT)
        time.sleep(_WAKE_S)
        for code, values in self._chip.set_up:
            self._command(code, values)
        self._command(_PIXEL_FORMAT, b"\x55" if self._chip.pixel_bytes == 2 else b"\x66")
        self._command(
            _ADDRESS_MODE, bytes([_LANDSCAPE | _HALF_TURN * bool(options.rotate) | _BGR * options.bgr])
        )
        self._command(_INVERT_ON if options.invert else _INVERT_OFF)

    def _send(self, top: int, bottom: int, left: int, right: int) -> None:
        self._command(_COLUMNS, left.to_bytes(2) + (right - 1).to_bytes(2))
        self._command(_ROWS, top.to_bytes(2) + (bottom - 1).to_bytes(2))
        self._command(_WRITE)
        self._port.write(self._glass[top:bottom, left:right].tobytes())

    def _command(self, code: int, values: bytes = b"") -> None:
        def widened(data: bytes) -> bytes:
            return b"".join(byte.to_bytes(1 + self._chip.shift_register) for byte in data)

        self._data_pin.write(False)
        self._port.write(widened(bytes([code])))
        self._data_pin.write(True)
        if values:
            self._port.write(widened(values))


def _packed(rgb: Pixels, pixel_bytes: int) -> Pixels:
    if pixel_bytes == 3:
        return np.asarray(rgb & 0xFC, np.uint8)
    red, green, blue = np.moveaxis(rgb, 2, 0)
    return np.dstack([red & 0xF8 | green >> 5, green << 3 & 0xE0 | blue >> 3])


def _windows(differs: NDArray[np.bool_]) -> Iterator[tuple[int, int, int, int]]:
    """The top, bottom, left and right of rectangles that cover all that differs, from the top down."""
    for first in range(0, len(differs), _BAND_PX):
        band = differs[first : first + _BAND_PX]
        if len(columns := np.flatnonzero(band.any(axis=0))):
            for run in np.split(columns, np.flatnonzero(np.diff(columns) > _MOST_GAP_PX) + 1):
                left, right = int(run[0]), int(run[-1]) + 1
                rows = np.flatnonzero(band[:, left:right].any(axis=1))
                yield first + int(rows[0]), first + int(rows[-1]) + 1, left, right


def _shrunk(rect: pygame.Rect, by: float) -> pygame.Rect:
    """With the neighbours into which its edge is smoothed."""
    return pygame.Rect(*(int(length / by) for length in rect)).inflate(6, 6)
