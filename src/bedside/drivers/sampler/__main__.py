"""The sampler's process: `python -m bedside.drivers.sampler CHIP QUERY RATE_HZ` prints its reports.

Those from before its standard input ends are dropped, so that it can be started before they are wanted.
An empty line says that they have begun.
"""

import ctypes
import gc
import os
import select
import signal
import sys
import time
from contextlib import closing, suppress
from itertools import chain, dropwhile

import msgspec

from bedside.drivers.adc import converter_for
from bedside.drivers.sampler._reports import reports
from bedside.drivers.spec import Spec

_PR_SET_PDEATHSIG = 1
_PRIORITY = 10  # above every ordinary process, and below the kernel's interrupt threads


def main(chip: str, query: str, rate_hz: str) -> None:
    converter = converter_for(Spec(chip, "", query, float(rate_hz)))
    with suppress(AttributeError):  # not Linux, where no chip will be found either
        # A broken pipe ends a working sampler, and this ends a hung one.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    gc.freeze()  # a collection that walked every imported module would cost several samples
    encode = msgspec.json.Encoder().encode
    stream = reports(converter, time, lambda reading: msgspec.Raw(encode(reading)))
    with closing(stream), suppress(BrokenPipeError):
        first = next(stream)
        print(flush=True)
        for report in dropwhile(
            lambda _: not select.select([sys.stdin], [], [], 0)[0], chain([first], stream)
        ):
            # With the pipe full this waits, and the samples that fall due meanwhile are a gap.
            os.write(sys.stdout.fileno(), encode(report) + b"\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
