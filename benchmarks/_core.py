"""Feeds the core in 40 ms blocks: python benchmarks/_core.py SIGNAL.npz

For each line of its input it feeds that many more seconds, and prints the CPU time that they took.
It also runs on the first release, so that benchmarks.analysis can let the two take turns.
"""

import sys
import time
from itertools import islice

import numpy as np

from bedside.appliance.monitor import Monitor
from bedside.drivers.source import Block, Channel, SourceInfo

BLOCKS_A_SECOND = 25


def main(path):
    with np.load(path) as file:
        samples, rate_hz, kinds = file["samples"], int(file["rate_hz"]), file["kinds"].tolist()
    monitor = Monitor(
        SourceInfo(rate_hz, tuple(Channel(f"{kind} {i}", kind) for i, kind in enumerate(kinds)))
    )
    size = rate_hz // BLOCKS_A_SECOND
    blocks = iter([Block(i, samples[:, i : i + size]) for i in range(0, samples.shape[1], size)])
    for line in sys.stdin:
        start = time.process_time()
        for block in islice(blocks, int(line) * BLOCKS_A_SECOND):
            monitor.feed(block)
        print(time.process_time() - start, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
