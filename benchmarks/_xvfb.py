"""A virtual 800×480 screen whose pixels can be read."""

import os
import struct
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

WIDTH, HEIGHT = 800, 480


@contextmanager
def virtual_screen():
    """Makes it this process's display, and gives its live [row, column, blue green red spare]."""
    with TemporaryDirectory() as folder:
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-fbdir", folder]
        command += ["-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                os.environ |= {"DISPLAY": f":{int(server.stdout.readline())}", "SDL_VIDEODRIVER": "x11"}
                # It still mixes. SDL refuses /dev/null, which is no regular file.
                os.environ |= {"SDL_AUDIODRIVER": "disk", "SDL_DISKAUDIOFILE": f"{folder}/sound.raw"}
                file = Path(folder, "Xvfb_screen0")
                fields = struct.unpack(">20I", file.read_bytes()[:80])  # XWD; then 12 bytes a colour
                yield np.memmap(file, np.uint8, "r", fields[0] + 12 * fields[19], (HEIGHT, WIDTH, 4))
            finally:
                server.terminate()
