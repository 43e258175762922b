"""`bedside`, with a modelled chip on a slow sampler: python -m benchmarks._modelled FACTOR run ...

Stopping the sampler for milliseconds would lose samples that a slow core would not. So once it is loaded, it
waits at each call to the chip for as long as its own code would have taken. The model's time is not counted.
"""

import sys
import time
from functools import partial
from pathlib import Path

from benchmarks._throttle import SLOWS_ITSELF

_CALL_S = 3e-6  # what a real call into the kernel costs here


def sampler(factor, chip, query, rate_hz):
    from tests.chips import bench, pins, spi

    mark_s = None

    def slowed(method):
        def call(*arguments, **keywords):
            nonlocal mark_s
            if mark_s is None:
                Path("/proc/self/comm").write_text(SLOWS_ITSELF)
            else:
                time.sleep((factor - 1) * (time.thread_time() - mark_s + _CALL_S))
            try:
                return method(*arguments, **keywords)
            finally:
                mark_s = time.thread_time()

        return call

    spi._SpiDev.xfer2 = slowed(spi._SpiDev.xfer2)
    for name in ("get_values", "wait_edge_events", "read_edge_events"):
        setattr(pins._Request, name, slowed(getattr(pins._Request, name)))
    bench.serve(chip, query, rate_hz)


def bedside(factor, arguments):
    from bedside.drivers import sources
    from bedside.ui.cli.main import main

    program = (sys.executable, "-m", "benchmarks._modelled", factor, "sampler")
    sources._SCHEMES |= dict.fromkeys(sources.CHIPS, partial(sources.open_converter, program=program))
    return main(arguments)


if __name__ == "__main__":
    factor, *arguments = sys.argv[1:]
    sys.exit(
        sampler(float(factor), *arguments[1:]) if arguments[0] == "sampler" else bedside(factor, arguments)
    )
