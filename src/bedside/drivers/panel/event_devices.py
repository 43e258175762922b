"""Touch panels and keyboards, from the kernel's event devices. They have not run on a real Pi."""

import errno
import fcntl
import math
import os
import struct
from contextlib import suppress
from pathlib import Path

from bedside.drivers.panel.display import CloseRequest, Input, Key, Touch
from bedside.drivers.panel.touch import Finger, TouchMap

_FOLDER = Path("/dev/input")
_SCAN_EVERY_S = 1.0
_EVENT = struct.Struct("2l2Hi")  # input_event: seconds, microseconds, type, code, value
_AXIS = struct.Struct("6i")  # input_absinfo: value, minimum, maximum, ...
_EV_SYN, _EV_KEY, _EV_ABS = 0, 1, 3
_SYN_REPORT, _SYN_DROPPED = 0, 3
_UP, _DOWN = 0, 1  # and 2, while it is held
_BTN_TOUCH, _KEY_ENTER, _PROP_POINTER = 0x14A, 28, 0
_GET_NAME, _GET_PROPERTIES, _GET_KEYS, _GET_AXIS = 0x06, 0x09, 0x20 + _EV_KEY, 0x40
_EVIOCGRAB = 0x40044590
_SHIFTS, _CONTROLS = {42, 54}, {29, 97}

# The kernel names keys by their place on a US keyboard.
_KEYS = {
    **dict(enumerate("qwertyuiop", 16)),
    **dict(enumerate("asdfghjkl", 30)),
    **dict(enumerate("zxcvbnm", 44)),
    **{1: "escape", 12: "-", 13: "=", 14: "backspace", 15: "tab", 28: "return", 57: "space"},
    **{74: "[-]", 78: "[+]", 96: "return", 103: "up", 105: "left", 106: "right", 108: "down"},
}
# What they type there: a row's first code, and its keys without and with Shift.
_TYPED = {
    code: pair
    for first, plain, shifted in (
        (2, "1234567890-=", "!@#$%^&*()_+"),
        (16, "qwertyuiop[]", "QWERTYUIOP{}"),
        (30, "asdfghjkl;'`", 'ASDFGHJKL:"~'),
        (44, "zxcvbnm,./", "ZXCVBNM<>?"),
        (57, " ", " "),
        (71, "789-456+1230.", "789-456+1230."),
    )
    for code, pair in enumerate(zip(plain, shifted, strict=True), first)
}


class _Device:
    """Raises OSError once it is unplugged."""

    def __init__(self, path: Path, touch: TouchMap) -> None:
        self._file = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        self._touch = touch
        self._held: set[int] = set()
        self._landed = self._dropping = False
        self._finger = Finger()
        try:
            self.name = self._ask(_GET_NAME, 64).partition(b"\0")[0].decode(errors="replace")
            keys = int.from_bytes(self._ask(_GET_KEYS, 96), "little")
            touchpad = int.from_bytes(self._ask(_GET_PROPERTIES, 8), "little") >> _PROP_POINTER & 1
            self.touches = bool(keys >> _BTN_TOUCH & 1 and not touchpad)
            self.useful = self.touches or bool(keys >> _KEY_ENTER & 1)
            self._read_axes()
        except OSError:
            self.close()
            raise
        if self.useful:
            with suppress(OSError):  # or a shell on the console would get every key too
                fcntl.ioctl(self._file, _EVIOCGRAB, 1)

    def read(self, now: float) -> list[Input]:
        data = b""
        with suppress(BlockingIOError):
            while chunk := os.read(self._file, 64 * _EVENT.size):
                data += chunk
        events = _EVENT.iter_unpack(data)
        inputs = [meant for *_, a, b, c in events if (meant := self._meaning(a, b, c, now))]
        return inputs + self._finger.held(now)

    def close(self) -> None:
        os.close(self._file)

    def _ask(self, number: int, size: int) -> bytes:
        answer = bytearray(size)
        fcntl.ioctl(self._file, 2 << 30 | size << 16 | ord("E") << 8 | number, answer)
        return bytes(answer)

    def _read_axes(self) -> None:
        """ABS_X and ABS_Y. The kernel repeats a multi-touch panel's first finger on them."""
        axes = [_AXIS.unpack(self._ask(_GET_AXIS + axis, _AXIS.size)) for axis in (0, 1) if self.touches]
        self._values = [axis[0] for axis in axes]  # an axis that has not moved is not reported
        self._ranges = [axis[1:3] for axis in axes]

    def _meaning(self, kind: int, code: int, value: int, now: float) -> Input | None:
        if kind == _EV_SYN:
            return self._synchronise(code, now)
        if self._dropping:
            return None
        if kind == _EV_ABS and code < len(self._values):
            self._values[code] = value
        elif kind == _EV_KEY and code == _BTN_TOUCH:
            self._landed |= self.touches and value == _DOWN
            if value == _UP:
                self._finger.lift()
        elif kind == _EV_KEY and value == _UP:
            self._held.discard(code)
        elif kind == _EV_KEY and value == _DOWN:
            self._held.add(code)
            return self._key(code)
        return None

    def _synchronise(self, code: int, now: float) -> Touch | None:
        if code == _SYN_DROPPED:  # the kernel's queue overflowed, and all up to the next report is void
            self._dropping, self._landed, self._held = True, False, set()
            self._finger.lift()
        elif code == _SYN_REPORT and self._dropping:
            self._dropping = False
            self._read_axes()
        elif code == _SYN_REPORT and self._landed:
            self._landed = False
            self._finger.land(now)
            axes = zip(self._values, self._ranges, strict=True)
            return self._touch.place(*((value - low) / (high - low or 1) for value, (low, high) in axes))
        return None

    def _key(self, code: int) -> Input | None:
        name, shifted = _KEYS.get(code, ""), bool(self._held & _SHIFTS)
        if self._held & _CONTROLS:
            return CloseRequest() if name in ("q", "c") else None  # the console no longer sees Ctrl-C
        if name == "tab" and shifted:
            return Key("shift+tab")
        text = _TYPED[code][shifted] if code in _TYPED else ""
        return Key(name, text) if name or text else None


class EventDevices:
    """All of them, as they are plugged in and out."""

    def __init__(self, touch: TouchMap) -> None:
        self._touch = touch
        self._devices: dict[Path, _Device] = {}
        self._scan_at = -math.inf
        self._had_touch = self._refused = False

    @property
    def names(self) -> list[str]:
        return [device.name for device in self._devices.values() if device.useful]

    @property
    def fault(self) -> str | None:
        """A keyboard may come and go."""
        if self._had_touch and not any(device.touches for device in self._devices.values()):
            return "the touch panel is gone: check its cable"
        if self._refused and not self.names:
            return "no access to /dev/input: add this user to the group input"
        return None

    def read(self, now: float) -> list[Input]:
        if now >= self._scan_at:
            self._scan_at = now + _SCAN_EVERY_S
            self._scan()
        inputs: list[Input] = []
        for path, device in list(self._devices.items()):
            try:
                inputs += device.read(now)
            except OSError:
                self._devices.pop(path).close()
        return inputs

    def close(self) -> None:
        while self._devices:
            self._devices.popitem()[1].close()

    def _scan(self) -> None:
        self._refused = False
        for path in sorted(set(_FOLDER.glob("event*")) - self._devices.keys()):
            try:
                self._devices[path] = device = _Device(path, self._touch)
                self._had_touch |= device.touches
            except OSError as error:
                self._refused |= error.errno in (errno.EACCES, errno.EPERM)
