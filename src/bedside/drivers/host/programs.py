"""Running the system's own programs."""

import subprocess
from pathlib import Path

from bedside.drivers.device import DeviceError


def run_program(*command: str | Path) -> str:
    """Its output. If it fails, the DeviceError has its first line of complaint."""
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise DeviceError(f"{command[0]} cannot be run: {error.strerror}") from None
    if done.returncode:
        raise DeviceError(done.stderr.strip().partition("\n")[0] or f"{command[0]} failed")
    return done.stdout
