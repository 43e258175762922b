"""`bedside` with a framebuffer and a converter that cost almost nothing themselves.

    python -m benchmarks._stand_ins FOLDER run --source ads1292r?channels=2,1 --display fb:FOLDER/fb0

The models in tests/chips take more time than the drivers that they check, so they would spoil a measurement.
Here the drivers run as they ship, and only the calls into the kernel are answered. The converter is an
ADS1292R with a third channel, since the real chip gives either a second lead or breathing.
"""

import fcntl
import struct
import sys
import time
from pathlib import Path

RATE_HZ = 500  # the converters' default
WIDTH, HEIGHT = 800, 480
FRAME_BYTES = 13  # the command's echo, the status, and three channels


class Chip:
    """It plays the file `frames` in a loop from the clock's zero, as both the SPI device and the DRDY pin."""

    def __init__(self, folder):
        self._frames = (folder / "frames").read_bytes()
        self._count = int(time.monotonic() * RATE_HZ)

    def wait(self, _timeout_s):
        now_s = time.monotonic()
        before, self._count = self._count, max(self._count + 1, int(now_s * RATE_HZ))
        due_s = self._count / RATE_HZ
        if due_s > now_s:
            time.sleep(due_s - now_s)
        return self.edge(due_s, self._count - before - 1)

    def transfer(self, _data):
        at = self._count * FRAME_BYTES % len(self._frames)
        return self._frames[at : at + FRAME_BYTES]


def fit_converter(folder):
    from dataclasses import replace

    from bedside.drivers import adc
    from bedside.drivers.adc._ads1292 import Ads1292
    from bedside.drivers.gpio._protocol import Edge
    from bedside.drivers.source import Channel

    class WithBreathing(Ads1292):
        def __init__(self, spec):
            super().__init__(spec)
            self.info = replace(self.info, channels=(*self.info.channels, Channel("Resp", "resp")))
            self._inputs.append(replace(self._inputs[0], number=3))

        def readings(self, clock):
            chip = Chip(folder)
            chip.edge = Edge
            return self._follow(chip, chip, clock)

    adc._DRIVERS["ads1292r"] = WithBreathing


def fit_framebuffer(folder):
    """16 bits a pixel, as the kernel's KMS driver gives on a Pi."""
    from bedside.drivers.panel import console, event_devices

    variable = struct.pack(
        "20I", WIDTH, HEIGHT, WIDTH, HEIGHT, 0, 0, 16, 0, 11, 5, 0, 5, 6, 0, 0, 5, *[0] * 4
    )

    def ioctl(_file, request, answer=0):
        if request == 0x4600:
            answer[: len(variable)] = variable

    fcntl.ioctl = ioctl
    console._CONSOLE, event_devices._FOLDER = folder / "tty0", folder / "input"


def main(folder, role, *arguments):
    program = (sys.executable, "-m", "benchmarks._stand_ins", folder)
    if role == "screen":
        from bedside.ui.screen.process import main

        fit_framebuffer(Path(folder))
        return main()
    fit_converter(Path(folder))
    if role == "sampler":
        from bedside.drivers.sampler.__main__ import main

        return main(*arguments)

    from functools import partial

    from bedside.drivers import sources
    from bedside.drivers.panel import console
    from bedside.ui.cli import run
    from bedside.ui.cli.main import main

    console._CONSOLE, run.PROGRAM = Path(folder, "tty0"), (*program, "screen")
    sources._SCHEMES["ads1292r"] = partial(sources.open_converter, program=(*program, "sampler"))
    return main([role, *arguments])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
