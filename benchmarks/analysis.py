"""How fast the core is, on a file and live, beside NeuroKit2 and wfdb's XQRS.

    python -m benchmarks.analysis              # half an hour of simulated PVCs at 360 Hz
    python -m benchmarks.analysis 119.hea      # the first lead of a WFDB record
    python -m benchmarks.analysis --instructions     # also counts the live core's; needs valgrind

Speeds are in CPU time, the best of several turns, with every library already loaded. Bedside's includes
reading the file and writing the JSON; the peers are handed the samples. The live core takes turns with that
of the first release, from the git history. Several files are timed by the clock, so the machine must be
idle. It exits with 1 at a missed target.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command sets it, and the same for the peers

import argparse
import re
import shutil
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import neurokit2
import numpy as np
import wfdb
from scipy import signal
from wfdb import processing

from bedside.drivers.simulator import Simulator
from bedside.drivers.sources import open_source
from bedside.ui.cli.main import main as bedside
from benchmarks._targets import Targets
from benchmarks.unit import RELEASE, ROOT, unpack_release

TURNS = 5
LIVE_HZ, LIVE_S, LIVE_TURN_S = 250, 300, 10
LEARNING_S = 30  # by then QT and ST are measured too
FILES = 8
CORE = (sys.executable, "-P", ROOT / "benchmarks" / "_core.py")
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
    targets.show("analyze against XQRS", xqrs_s / ours_s, "×", least=2.5)


def saved(path, samples, rate_hz, kinds):
    np.savez(path, samples=samples, rate_hz=rate_hz, kinds=kinds)
    return path


def every_signal(folder):
    """Two leads, pleth, breathing and SpO2."""
    source = open_source(f"sim:pvc?rate=500&signals=all&duration_s={LIVE_S}")
    kept = {i: channel.kind for i, channel in enumerate(source.info.channels) if channel.kind != "pcg"}
    samples = np.hstack([block.samples[list(kept)] for block in source.blocks(500)])
    return saved(folder / "every.npz", samples, 500, list(kept.values()))


def live(targets, one_lead, every, release):
    """Short turns, so that all three meet the same machine."""
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        cores = [
            stack.enter_context(
                subprocess.Popen([*CORE, file], env=os.environ | {"PYTHONPATH": str(code)}, **pipes)
            )
            for file, code in ((one_lead, ROOT / "src"), (one_lead, release), (every, ROOT / "src"))
        ]

        def turn(core, seconds):
            print(seconds, file=core.stdin)
            return float(core.stdout.readline())

        for core in cores:
            turn(core, LEARNING_S)
        turns = [[turn(core, LIVE_TURN_S) for core in cores] for _ in range(LEARNING_S, LIVE_S, LIVE_TURN_S)]
    now, before, with_all = LIVE_TURN_S / np.mean(turns, axis=0)
    targets.show("the core in 40 ms blocks, one lead", now, "× real time", least=150)
    targets.show(f"  against {RELEASE}", now / before, "×", least=1.5)
    targets.show("  two leads at 500 Hz, pleth, breathing and SpO2", with_all, "× real time")


def instructions(file, code, seconds):
    command = ["valgrind", "--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={os.devnull}"]
    env = os.environ | {"PYTHONPATH": str(code), "PYTHONHASHSEED": "0"}
    done = subprocess.run(
        [*command, *CORE, file], input=f"{seconds}\n", env=env, capture_output=True, text=True, check=True
    )
    return int(re.search(r"I\s+refs:\s*([\d,]+)", done.stderr)[1].replace(",", ""))


def counted(targets, one_lead, release):
    """From the difference of two runs, which leaves out the start."""
    for name, code in (("the core's instructions, one lead", ROOT / "src"), (f"  at {RELEASE}", release)):
        short, long = (instructions(one_lead, code, seconds) for seconds in (LEARNING_S, LEARNING_S + 60))
        targets.show(name, (long - short) / 60e6, "million a second")


def several_files(targets, header):
    """Two separate commands show how much the machine itself allows, since its cores may share a host's."""

    def wall_s(jobs, commands=1):
        command = [sys.executable, "-m", "bedside", "analyze", "--json", "--lead", "0", "--jobs", str(jobs)]
        command += [header] * (FILES // commands)
        start, nowhere = time.monotonic(), subprocess.DEVNULL
        started = [subprocess.Popen(command, stdout=nowhere, stderr=nowhere) for _ in range(commands)]
        assert [process.wait() for process in started] == [0] * commands
        return time.monotonic() - start

    one_s, two_s, apart_s = np.median([(wall_s(1), wall_s(2), wall_s(1, 2)) for _ in range(3)], axis=0)
    targets.show(f"{FILES} files on two cores, against one core", one_s / two_s, "×", least=1.7)
    targets.show("  as two separate commands", one_s / apart_s, "×")


def ten_times_longer(targets, header, longer):
    (short_s, short_mb), (long_s, long_mb) = as_process(header), as_process(longer)
    targets.show("the whole command, with loading Python", short_s, "s")
    targets.show("its peak memory", short_mb, "MB")
    targets.show("a file ten times longer: time", long_s / short_s, "×", most=11)
    targets.show("a file ten times longer: more memory", long_mb - short_mb, "MB", most=20)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("record", nargs="?", type=Path)
    parser.add_argument("--instructions", action="store_true")
    arguments = parser.parse_args()
    if arguments.instructions and not shutil.which("valgrind"):
        parser.error("--instructions needs valgrind: apt install valgrind")
    record, targets = arguments.record, Targets()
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
        release, slowed = (
            unpack_release(Path(folder)),
            signal.resample_poly(mv[: LIVE_S * rate_hz], LIVE_HZ, rate_hz),
        )
        one_lead = saved(Path(folder, "one.npz"), np.resize(slowed, (1, LIVE_S * LIVE_HZ)), LIVE_HZ, ["ecg"])
        live(targets, one_lead, every_signal(Path(folder)), release)
        if arguments.instructions:
            counted(targets, one_lead, release)
        several_files(targets, header)
        ten_times_longer(targets, header, written(folder, "long", np.tile(mv, 10), rate_hz))
    return int(bool(targets.missed))


if __name__ == "__main__":
    sys.exit(main())
