"""Stereo sound from an ALSA device, piped from `arecord` so that nothing needs a compiler."""

import os
import select
import subprocess
from typing import Protocol

from bedside.drivers.board import bus_advice, is_sd_image
from bedside.drivers.device import DeviceError

FRAME_BYTES = 8  # left then right, each signed, 32 bits, little-endian
_PERIOD_US = 20_000
_BUFFER_US = 500_000


class Capture(Protocol):
    def read(self, timeout_s: float) -> bytes:
        """What has come, not always whole frames; nothing at the timeout. A loss raises DeviceError."""

    def close(self) -> None: ...


def open_capture(device: str, rate_hz: int) -> Capture:
    return _Arecord(device, rate_hz)


class _Arecord:
    def __init__(self, device: str, rate_hz: int) -> None:
        self._device = device
        command = [
            "arecord",
            f"--device={device}",
            f"--rate={rate_hz}",
            "--channels=2",
            "--format=S32_LE",
            "--file-type=raw",
            f"--period-time={_PERIOD_US}",
            f"--buffer-time={_BUFFER_US}",
            "--fatal-errors",  # or it would splice the signal over an overrun
            "--quiet",
        ]
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | {"LC_ALL": "C"},
            )
        except FileNotFoundError:
            raise DeviceError("arecord is missing: run sudo apt-get install alsa-utils") from None

    def read(self, timeout_s: float) -> bytes:
        sound = self._process.stdout
        assert sound is not None
        if not select.select([sound], [], [], timeout_s)[0]:
            return b""
        if data := os.read(sound.fileno(), 1 << 16):
            return data
        complaint = self._process.communicate()[1].decode(errors="replace").strip()
        if "Permission denied" in complaint:
            raise DeviceError(f"no access to {self._device}: add this user to the group audio")
        reason = complaint.rpartition("\n")[2].rpartition(": ")[2] or "arecord ended"
        advice = bus_advice("i2s") if is_sd_image() else "check the overlay with arecord -l"
        raise DeviceError(f"cannot record from {self._device} ({reason}): {advice}")

    def close(self) -> None:
        with self._process:
            self._process.kill()
