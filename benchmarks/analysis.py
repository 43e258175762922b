"""How fast the core is, on a file and live, beside NeuroKit2 and wfdb's XQRS.

    python -m benchmarks.analysis              # half an hour of simulated PVCs at 360 Hz
    python -m benchmarks.analysis 119.hea      # the first lead of a WFDB record

Speeds are in CPU time, the best of several turns, with every library already loaded. Bedside's includes
reading the file and writing the JSON; the peers are handed the samples. It exits with 1 at a missed target.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command sets it, and the same for the peers

import argparse
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import neurokit2
import numpy as np
import wfdb
from scipy import signal
from wfdb import processing

from bedside.appliance.monitor import Monitor
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.ui.cli.main import main as bedside
from benchmarks._targets import Targets

TURNS = 5
LIVE_HZ, LIVE_BLOCK, LIVE_S = 250, 10, 300
# The kernel's own count of a child's peak starts from its parent's, so the child reads /proc.
MEASURED = """
import os, sys, time
from bedside.ui.cli.main import main
status = main(sys.argv[1:])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time(), peak.split()[1], file=sys.stderr)
sys.exit(status)
"""


def cpu_s(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def written(folder, name, mv, rate_hz):
    wfdb.wrsamp(name, rate_hz, ["mV"], ["II"], mv[:, None], fmt=["16"], write_dir=folder)
    return f"{folder}/{name}.hea"


def analyze(header):
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        assert bedside(["analyze", "--json", "--lead", "0", header]) == 0


def as_process(header):
    """CPU seconds and peak MB of the whole command."""
    command = [sys.executable, "-c", MEASURED, "analyze", "--json", "--lead", "0", header]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    seconds, kilobytes = done.stderr.split()[-2:]
    return float(seconds), int(kilobytes) / 1024


def against_peers(targets, header, mv, rate_hz):
    turns = [
        (cpu_s(lambda: analyze(header)), cpu_s(lambda: processing.xqrs_detect(mv, rate_hz, verbose=False)))
        for _ in range(TURNS)
    ]
    ours_s, xqrs_s = np.min(turns, axis=0)
    with warnings.catch_warnings(action="ignore"):
        neurokit_s = min(cpu_s(lambda: neurokit2.ecg_process(mv, rate_hz)) for _ in range(2))
    for name, seconds in (("analyze", ours_s), ("NeuroKit2 ecg_process", neurokit_s), ("wfdb XQRS", xqrs_s)):
        targets.show(name, len(mv) / rate_hz / seconds, "× real time")
    targets.show("analyze against NeuroKit2", neurokit_s / ours_s, "×", least=10)
    targets.show("analyze against XQRS", xqrs_s / ours_s, "×", least=2)


def live(targets, mv, rate_hz):
    mv = signal.resample_poly(mv[: LIVE_S * rate_hz], LIVE_HZ, rate_hz)[None]
    blocks = [Block(i, mv[:, i : i + LIVE_BLOCK]) for i in range(0, mv.shape[1], LIVE_BLOCK)]

    def feed():
        monitor = Monitor(SourceInfo(LIVE_HZ, (Channel("II"),)))
        for block in blocks:
            monitor.feed(block)

    seconds = min(cpu_s(feed) for _ in range(TURNS))
    targets.show("the core in 40 ms blocks", mv.shape[1] / LIVE_HZ / seconds, "× real time", least=100)


def ten_times_longer(targets, header, longer):
    (short_s, short_mb), (long_s, long_mb) = as_process(header), as_process(longer)
    targets.show("the whole command, with loading Python", short_s, "s")
    targets.show("its peak memory", short_mb, "MB")
    targets.show("a file ten times longer: time", long_s / short_s, "×", most=11)
    targets.show("a file ten times longer: more memory", long_mb - short_mb, "MB", most=20)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("record", nargs="?", type=Path)
    record, targets = parser.parse_args().record, Targets()
    with TemporaryDirectory() as folder:
        if record:
            read = wfdb.rdrecord(str(record.with_suffix("")), channels=[0])
            mv, rate_hz, header = np.nan_to_num(read.p_signal[:, 0]), round(read.fs), str(record)
        else:
            rate_hz = 360
            source = Simulator("pvc", rate_hz=rate_hz, duration_s=1800)
            mv = np.concatenate([block.samples[0] for block in source.blocks(rate_hz)])
            header = written(folder, "short", mv, rate_hz)
        against_peers(targets, header, mv, rate_hz)
        live(targets, mv, rate_hz)
        ten_times_longer(targets, header, written(folder, "long", np.tile(mv, 10), rate_hz))
    return int(bool(targets.missed))


if __name__ == "__main__":
    sys.exit(main())
