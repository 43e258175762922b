"""The Linux framebuffer, for a Pi with no desktop. It has not run on a real Pi."""

import errno
import fcntl
import math
import mmap
import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np
import pygame

from bedside.drivers.device import DeviceError
from bedside.drivers.panel.console import Console
from bedside.drivers.panel.display import Input
from bedside.drivers.panel.event_devices import EventDevices
from bedside.drivers.panel.touch import TouchMap

_FBIOGET_VSCREENINFO, _FBIOGET_FSCREENINFO, _FBIOBLANK = 0x4600, 0x4602, 0x4611
_VARIABLE = struct.Struct("40I")  # fb_var_screeninfo
_FIXED = struct.Struct("16sL4I3HIL2I3H0L")  # fb_fix_screeninfo
_LOOK_EVERY_S = 1.0  # writes to the memory of a screen that is gone do not fail


class FramebufferOptions(msgspec.Struct, frozen=True):
    rotate: Literal[0, 90, 180, 270] = 0  # the picture, clockwise
    input: bool = True  # touch and keys
    swap_xy: bool = False  # these three match the touch panel to the unrotated screen, in this order
    invert_x: bool = False
    invert_y: bool = False


@dataclass(frozen=True)
class _Geometry:
    width: int  # of the visible part
    height: int
    bits: int
    stride: int  # bytes a row, with padding
    first: int  # the byte of the top left pixel
    masks: tuple[int, int, int, int]  # red, green, blue, alpha


class Framebuffer:
    def __init__(self, path: str, options: FramebufferOptions, least_px: tuple[int, int]) -> None:
        self._path = path
        try:
            self._device = os.open(path, os.O_RDWR)
        except OSError as error:
            raise self._explained(error) from None
        try:
            self._geometry = self._read_geometry()
            self._pixels = self._map(options.rotate, least_px)
        except DeviceError:
            os.close(self._device)
            raise
        with suppress(OSError):  # not every driver can blank
            fcntl.ioctl(self._device, _FBIOBLANK, 0)
        size = self._pixels.shape[0], self._pixels.shape[1]
        self.surface = pygame.Surface(size, depth=32)
        self._native = pygame.Surface(size, 0, self._geometry.bits, (*self._geometry.masks[:3], 0))
        self._look_at = -math.inf
        self._console = Console()
        self.cursor_hidden = self._console.hide()
        touch = TouchMap(size, options.rotate, options.swap_xy, options.invert_x, options.invert_y)
        self.devices = EventDevices(touch) if options.input else None

    @property
    def input_fault(self) -> str | None:
        return self.devices.fault if self.devices else None

    def show(self, changed: Sequence[pygame.Rect], now: float) -> None:
        if now >= self._look_at:
            self._look_at = now + _LOOK_EVERY_S
            if self._read_geometry() != self._geometry:
                raise DeviceError(f"{self._path} has changed its mode: check the screen's cable")
        for rect in changed:
            self._native.blit(self.surface, rect, rect)
            part = np.s_[rect.left : rect.right, rect.top : rect.bottom]
            self._pixels[part] = pygame.surfarray.pixels2d(self._native)[part] | self._geometry.masks[3]

    def inputs(self, now: float) -> list[Input]:
        return self.devices.read(now) if self.devices else []

    def close(self) -> None:
        """The last numbers must not stay on the glass."""
        self._pixels[:] = self._geometry.masks[3]
        del self._pixels  # which unmaps the memory
        os.close(self._device)
        self._console.restore()
        if self.devices:
            self.devices.close()

    def _read_geometry(self) -> _Geometry:
        variable, fixed = bytearray(_VARIABLE.size), bytearray(_FIXED.size)
        try:
            fcntl.ioctl(self._device, _FBIOGET_VSCREENINFO, variable)
            fcntl.ioctl(self._device, _FBIOGET_FSCREENINFO, fixed)
        except OSError as error:
            raise self._explained(error) from None
        width, height, virtual_width, _, x, y, bits, _, *colours = _VARIABLE.unpack(variable)
        stride = _FIXED.unpack(fixed)[9] or virtual_width * bits // 8
        red, green, blue, alpha = ((2 ** colours[i + 1] - 1) << colours[i] for i in (0, 3, 6, 9))
        return _Geometry(width, height, bits, stride, y * stride + x * bits // 8, (red, green, blue, alpha))

    def _map(
        self, rotate: int, least_px: tuple[int, int]
    ) -> np.ndarray[tuple[int, ...], np.dtype[np.uint32]]:
        """The visible pixels, indexed by the picture's x and y."""
        shape = self._geometry
        if shape.bits not in (16, 32):
            raise DeviceError(f"{self._path} has {shape.bits} bits a pixel: set 16 or 32 with fbset -depth")
        width, height = (shape.height, shape.width) if rotate % 180 else (shape.width, shape.height)
        if width < least_px[0] or height < least_px[1]:
            turned = height >= least_px[0] and width >= least_px[1]
            advice = "turn it with the option rotate" if turned else "{}x{} is the least".format(*least_px)
            raise DeviceError(f"the picture on {self._path} would be {width}x{height}: {advice}")
        size = shape.bits // 8
        try:
            memory = mmap.mmap(
                self._device, shape.first + (shape.height - 1) * shape.stride + shape.width * size
            )
        except OSError as error:
            raise self._explained(error) from None
        rows = np.ndarray((shape.height, shape.width), f"u{size}", memory, shape.first, (shape.stride, size))
        return np.rot90(rows, rotate // 90).T

    def _explained(self, error: OSError) -> DeviceError:
        match error.errno:
            case errno.EACCES | errno.EPERM:
                return DeviceError(f"no access to {self._path}: add this user to the group video")
            case errno.ENOTTY | errno.EISDIR:
                return DeviceError(f"{self._path} is no framebuffer: give one of /dev/fb*")
            case _:
                return DeviceError(
                    f"no screen at {self._path}: check its cable, and restart the Pi with it on"
                )
