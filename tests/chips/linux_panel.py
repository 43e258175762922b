"""A framebuffer, event devices and the text console, as linux/fb.h, input.h and kd.h describe them.

Each is a real file or pipe. Only ioctl, and the read of an unplugged device, are answered here.
"""

import ctypes
import errno
import fcntl
import os
from ctypes import c_char, c_int32, c_long, c_uint16, c_uint32, c_ulong
from pathlib import Path

import numpy as np

EV_SYN, EV_KEY, EV_ABS, SYN_DROPPED, BTN_TOUCH = 0, 1, 3, 3, 0x14A
KEY_CODES = {"esc": 1, "tab": 15, "q": 16, "enter": 28, "ctrl": 29, "a": 30, "shift": 42, "m": 50}
RGB565, XRGB, ABGR = (11, 5, 5, 6, 0, 5, 0, 0), (16, 8, 8, 8, 0, 8, 0, 0), (0, 8, 8, 8, 16, 8, 24, 8)


def _struct(*groups):
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    return type("Struct", (ctypes.Structure,), {"_fields_": fields})


_Bitfield = _struct(("offset length msb_right", c_uint32))
_Var = _struct(
    ("xres yres xres_virtual yres_virtual xoffset yoffset bits_per_pixel grayscale", c_uint32),
    ("red green blue transp", _Bitfield),
    ("rest", c_uint32 * 20),
)
_Fix = _struct(
    ("id", c_char * 16),
    ("smem_start", c_ulong),
    ("smem_len type type_aux visual", c_uint32),
    ("xpanstep ypanstep ywrapstep", c_uint16),
    ("line_length", c_uint32),
    ("mmio_start", c_ulong),
    ("mmio_len accel", c_uint32),
    ("capabilities reserved0 reserved1", c_uint16),
)
_Event = _struct(("sec usec", c_long), ("type code", c_uint16), ("value", c_int32))


class Kernel:
    def __init__(self, monkeypatch, folder):
        self.folder, self._nodes = folder, {}
        (folder / "input").mkdir(exist_ok=True)
        ioctl, read = fcntl.ioctl, os.read

        def our_ioctl(file, request, argument=0):
            node = self._node(file)
            if node is None:
                return ioctl(file, request, argument)
            answer = bytes(node.ioctl(request, argument) or b"")
            if answer:
                assert len(argument) >= len(answer), "the kernel would write beyond the buffer"
                argument[: len(answer)] = answer
            return 0

        def our_read(file, size):
            self._node(file)
            return read(file, size)

        monkeypatch.setattr(fcntl, "ioctl", our_ioctl)
        monkeypatch.setattr(os, "read", our_read)
        monkeypatch.setattr("bedside.drivers.panel.event_devices._FOLDER", folder / "input")
        monkeypatch.setattr("bedside.drivers.panel.console._CONSOLE", folder / "tty0")
        self.console = self.plug("tty0", Console())

    def plug(self, name, node):
        node.path = self.folder / name
        node.create()
        self._nodes[str(node.path)] = node
        return node

    def _node(self, file):
        target = str(Path(f"/proc/self/fd/{file}").readlink())
        if target.startswith(str(self.folder)) and target.endswith(" (deleted)"):
            raise OSError(errno.ENODEV, "No such device")
        return self._nodes.get(target)


class Console:
    mode, privileged = 0, True

    def create(self):
        self.path.touch()

    @property
    def cursor(self):
        return self.mode == 0 and not self.path.read_bytes().endswith(b"\x1b[?25l")

    def ioctl(self, request, argument):
        if request == 0x4B3B:
            return c_int32(self.mode)
        assert request == 0x4B3A
        if not self.privileged:
            raise OSError(errno.EPERM, "Operation not permitted")
        self.mode = argument
        return None


class Screen:
    """Its rows are padded, and it shows the lower half of a double buffer."""

    UNTOUCHED = 0x5A

    def __init__(self, width=480, height=320, bits=16, layout=RGB565):
        self.width, self.height, self.bits, self.layout = width, height, bits, layout
        self.stride = width * bits // 8 + 64

    def create(self):
        self.path.write_bytes(bytes([self.UNTOUCHED]) * (2 * self.height * self.stride))

    def ioctl(self, request, argument):
        if request == 0x4600:
            colours = (_Bitfield(*self.layout[i : i + 2]) for i in (0, 2, 4, 6))
            size = (self.width, self.height, self.width, 2 * self.height)
            return _Var(*size, 0, self.height, self.bits, 0, *colours)
        if request == 0x4602:
            return _Fix(b"model", smem_len=2 * self.height * self.stride, visual=2, line_length=self.stride)
        raise OSError(errno.EINVAL, "Invalid argument")

    def glass(self):
        """[row, column, colour] from 0 to 255."""
        memory = np.fromfile(self.path, np.uint8).reshape(-1, self.stride)
        assert (memory[: self.height] == self.UNTOUCHED).all()
        assert (memory[:, -64:] == self.UNTOUCHED).all()
        words = memory[self.height :, :-64].copy().view(f"<u{self.bits // 8}").astype(np.int64)
        fields = [(self.layout[i], 2 ** self.layout[i + 1] - 1) for i in (0, 2, 4)]
        return np.dstack([(words >> offset & most) * 255 // most for offset, most in fields])


class EventDevice:
    """With `axes`, the ranges of x and y, a touch panel; else a keyboard."""

    def __init__(self, axes=(), pointer=False):
        self.axes, self.pointer, self.values, self.grabbed = axes, pointer, [0, 0], False

    def create(self):
        os.mkfifo(self.path)
        self._pipe = os.fdopen(os.open(self.path, os.O_RDWR), "wb", buffering=0)

    def ioctl(self, request, argument):
        size, number = request >> 16 & 0x3FFF, request & 0xFF
        assert request >> 8 & 0xFF == ord("E")
        assert request >> 30 == (1 if number == 0x90 else 2)
        if number == 0x90:
            self.grabbed = bool(argument)
            return None
        if number in (0x40, 0x41) and self.axes:
            return (c_int32 * 6)(self.values[number - 0x40], *self.axes[number - 0x40])
        keys = 1 << BTN_TOUCH if self.axes else sum(1 << code for code in KEY_CODES.values())
        answers = {
            0x06: b"Model touch\0" if self.axes else b"Model keys\0",
            0x09: bytes([1 if self.pointer else 2 * bool(self.axes)]),
            0x21: keys.to_bytes(96, "little"),
        }
        if number not in answers:
            raise OSError(errno.EINVAL, "Invalid argument")
        return answers[number][:size]

    def report(self, *events):
        self._pipe.write(b"".join(bytes(_Event(1, 2, *event)) for event in (*events, (EV_SYN, 0, 0))))

    def tap(self, x, y):
        """The kernel leaves out an axis whose value is the same as before."""
        moves = [(EV_ABS, axis, value) for axis, value in enumerate((x, y)) if value != self.values[axis]]
        self.values = [x, y]
        self.report((EV_ABS, 0x39, 7), (EV_KEY, BTN_TOUCH, 1), *moves)
        self.report((EV_ABS, 0x39, -1), (EV_KEY, BTN_TOUCH, 0))

    def type(self, *chord):
        for value, names in ((1, chord), (2, chord[-1:]), (0, reversed(chord))):
            for name in names:
                self.report((4, 4, 0x70000), (EV_KEY, KEY_CODES[name], value))
