"""How well the sampler keeps time while the whole monitor runs, with its screen.

    python -m benchmarks.sampling                      # a modelled MCP3208, on Xvfb
    python -m benchmarks.sampling --source ads1292r    # a modelled chip whose clock is 1 % fast
    python -m benchmarks.sampling --real --source mcp3008 --display fb

It exits with 1 if the stream's rate is more than 0.1 % off, or if there was a fault.
"""

import argparse
import os
import platform
import subprocess
import sys
import time
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from bedside.appliance.config import load_settings
from bedside.drivers.sampler import open_converter
from bedside.drivers.spec import parse_spec
from bedside.ui.cli import run
from benchmarks._xvfb import virtual_screen

MOST_RATE_ERROR = 0.001
SETTLE_S = 3.0  # left out of the rate: the sampler starts, and a chip's clock is found


class Watched:
    """A source that notes when its samples arrive, by a clock that the sampler does not use."""

    def __init__(self, source):
        self._source = source
        self.info, self.pins, self.check, self.close = source.info, source.pins, source.check, source.close
        self.arrivals = []
        self.faults = set()

    @property
    def health(self):
        return self._source.health

    def blocks(self, size):
        for block in self._source.blocks(size):
            if block.stop > SETTLE_S * self.info.rate_hz:
                self.arrivals.append((time.time(), block.stop))
                self.faults |= {self.health.fault} - {None}
            yield block


def real_time_allowed():
    attempt = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))"
    return not subprocess.run([sys.executable, "-c", attempt], stderr=subprocess.DEVNULL).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--source", default="mcp3208")
    parser.add_argument("--rate", type=float, default=500)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--real", action="store_true", help="a real chip and screen, not a model and Xvfb")
    parser.add_argument("--display", default="window")
    flags = parser.parse_args()

    spec = parse_spec(flags.source, rate_hz=flags.rate)
    with ExitStack() as stack:
        if flags.real:
            source = open_converter(spec)
        else:
            from tests.chips.bench import PROGRAM

            source = open_converter(spec, PROGRAM)
            stack.enter_context(virtual_screen())
        watched = Watched(source)
        stack.enter_context(patch.object(run, "open_signal", return_value=watched))
        duration_s = flags.seconds + SETTLE_S
        settings = load_settings(None, source=flags.source, display=flags.display, duration=duration_s)
        run.monitor(settings, lambda _: sys.exit("the screen did not start"))

    times_s, counts = np.array(watched.arrivals).T
    stream_hz, timing = np.polyfit(times_s - times_s[0], counts, 1)[0], source.timing
    error = stream_hz / flags.rate - 1
    print(f"source     {flags.source} ({'real' if flags.real else 'modelled'}), {flags.seconds:g} s")
    print(f"machine    {platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    print(f"priority   {'real-time' if real_time_allowed() else 'ordinary'}")
    print(f"delivered  {timing.delivered_hz:.3f} Hz ({timing.delivered_hz / flags.rate - 1:+.3%})")
    print(f"stream     {stream_hz:.3f} Hz ({error:+.3%})")
    print(f"lateness   p99 {timing.late_p99_s * 1000:.2f} ms, most {timing.late_most_s * 1000:.2f} ms")
    print(f"lost       {timing.lost} of {timing.samples} ({timing.lost / max(timing.samples, 1):.3%})")
    for fault in sorted(watched.faults):
        print(f"fault      {fault}")
    return int(abs(error) > MOST_RATE_ERROR or bool(watched.faults))


if __name__ == "__main__":
    sys.exit(main())
