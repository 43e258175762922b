"""The text console, which shares the framebuffer and would draw its cursor over the picture."""

import fcntl
import os
import struct
from collections.abc import Callable
from pathlib import Path

_CONSOLE = Path("/dev/tty0")  # the one in front
_KDSETMODE, _KDGETMODE = 0x4B3A, 0x4B3B
_KD_TEXT, _KD_GRAPHICS = 0, 1
_CURSOR_OFF, _CURSOR_ON = b"\x1b[?25l", b"\x1b[?25h"


class Console:
    """The graphics mode stops all drawing and blanking, but needs a privilege; hiding the cursor does not."""

    def __init__(self) -> None:
        mode = bytearray(struct.calcsize("i"))
        _attempt(lambda tty: fcntl.ioctl(tty, _KDGETMODE, mode))
        self._was_text = struct.unpack("i", mode)[0] == _KD_TEXT

    def hide(self) -> bool:
        """False if there is a console, and its cursor still shows."""
        cursor = _attempt(lambda tty: os.write(tty, _CURSOR_OFF))
        graphics = _attempt(lambda tty: fcntl.ioctl(tty, _KDSETMODE, _KD_GRAPHICS))
        return cursor or graphics or not _CONSOLE.exists()

    def restore(self) -> None:
        """Back to how it was when this object was made."""
        if self._was_text:
            _attempt(lambda tty: fcntl.ioctl(tty, _KDSETMODE, _KD_TEXT))
            _attempt(lambda tty: os.write(tty, _CURSOR_ON))


def _attempt(action: Callable[[int], object]) -> bool:
    try:
        tty = os.open(_CONSOLE, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        action(tty)
    except OSError:
        return False
    finally:
        os.close(tty)
    return True
