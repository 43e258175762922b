"""What the whole bedside costs, seen from outside: an 800×480 window, MQTT and the recorder.

    python -m benchmarks.unit          # needs Xvfb and Mosquitto

The X server and the broker are not counted, since a unit has neither. It exits with 1 if a target is missed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import threading
import time
import tty
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from bedside.drivers.simulator import Simulator
from benchmarks._targets import Targets
from benchmarks._xvfb import virtual_screen
from tests.brokers import Mosquitto, Subscriber

BEDSIDE = Path(sys.executable).with_name("bedside")
RATE_HZ = 250
SETTLE_S = 8
TRACE = np.s_[100:410, 45:570]  # where the screen sweeps, clear of its labels


def lit(pixels):
    """[row, column] of the trace's green."""
    area = pixels[TRACE]
    return (area[..., 1] > 150) & (area[..., 2] < 90)


def family(pid):
    children = " ".join(file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/children"))
    return [pid, *(each for child in children.split() for each in family(int(child)))]


def cpu_s(pids):
    counts = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15] for pid in pids)
    return sum(int(ticks) for count in counts for ticks in count) / os.sysconf("SC_CLK_TCK")


def pss_mb(pids):
    lines = (line for pid in pids for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) / 1024


@contextmanager
def running(source, broker, pixels, *options):
    """The monitor, once its trace shows; with the seconds that took."""
    with TemporaryDirectory() as folder:
        command = [BEDSIDE, "run", "--source", source, "--broker", broker.url, "--data-dir", folder]
        start = time.monotonic()
        with subprocess.Popen([*command, *options]) as process:
            try:
                while not lit(pixels).any():
                    assert process.poll() is None, "the monitor ended"
                    time.sleep(0.02)
                yield process.pid, time.monotonic() - start
            finally:
                process.terminate()
    while lit(pixels).any():
        time.sleep(0.02)


def cpu_percent(pid, seconds):
    time.sleep(SETTLE_S)
    pids = family(pid)
    before_s = cpu_s(pids)
    time.sleep(seconds)
    return 100 * (cpu_s(pids) - before_s) / seconds


def footprint(targets, broker, pixels, seconds):
    with running("sim", broker, pixels) as (_, start_s):
        starts_s = [start_s]
    with running("sim", broker, pixels, "--lead", "II") as (pid, start_s):
        starts_s.append(start_s)
        targets.show("CPU, with one simulated lead", cpu_percent(pid, seconds), "% of a core", most=8)
    with running("sim", broker, pixels) as (pid, start_s):
        targets.show("from start to first trace, median of 3", np.median([*starts_s, start_s]), "s", most=3)
        percent, pids = cpu_percent(pid, seconds), family(pid)
        targets.show("CPU, with two simulated leads and heart sounds", percent, "% of a core", most=8)
        targets.show(f"memory of its {len(pids)} processes", pss_mb(pids), "MB PSS", most=200)
        with Subscriber(broker.url) as listener:
            listener.first("vitals", lambda vitals: vitals.hr)  # so it was at work all along


def send(port, mv, start):
    """As a front end does: each sample at its own time."""
    for i, count in enumerate(np.rint(mv * 1000).astype(int).tolist()):
        time.sleep(max(start + i / RATE_HZ - time.monotonic(), 0))
        with suppress(BlockingIOError):  # nobody listens yet, or any more
            os.write(port, b"%d\n" % count)


def newly_lit(pixels, until):
    """Rows of (time, column counted through all sweeps, highest row), as the sweep draws them."""
    seen, was = [], lit(pixels).any(axis=0)
    while time.monotonic() < until:
        now = lit(pixels)
        t, columns = time.monotonic(), now.any(axis=0)
        seen += [(t, column, now[:, column].argmax()) for column in np.flatnonzero(columns & ~was)]
        was = columns
        time.sleep(0.002)
    return np.array(seen).T


def latency(targets, broker, pixels, seconds):
    """Each sweep's R peaks tell which sample every column shows; the filters' delay is thus counted too."""
    source = Simulator(rate_hz=RATE_HZ, duration_s=seconds + 60, noise_mv=0)
    mv = np.concatenate([block.samples[0] for block in source.blocks(RATE_HZ)])
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    start = time.monotonic()
    sender = threading.Thread(target=send, args=(ours, mv, start), daemon=True)
    sender.start()
    with running(f"serial:{os.ttyname(theirs)}?format=lines&counts_per_mv=1000", broker, pixels):
        time.sleep(SETTLE_S)
        drawn_t, columns, tops = newly_lit(pixels, time.monotonic() + seconds)
    peaks_t = start + signal.find_peaks(mv, height=0.6 * mv.max())[0] / RATE_HZ
    delays_s = []
    for sweep in np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns) < -100) + 1):
        peaks = sweep[signal.find_peaks(-tops[sweep], prominence=0.6 * np.ptp(tops), distance=20)[0]]
        if len(peaks) >= 3:
            sent_t = peaks_t[np.searchsorted(peaks_t, drawn_t[peaks]) - 1]
            line = np.polynomial.Polynomial.fit(columns[peaks], sent_t, 1)
            delays_s += list(drawn_t[sweep] - line(columns[sweep]))
    targets.show("from sample to pixel, median", 1000 * np.median(delays_s), "ms")
    p99_ms = 1000 * np.percentile(delays_s, 99)
    targets.show(f"from sample to pixel, p99 of {len(delays_s)} columns", p99_ms, "ms", most=100)
    targets.show("frames", np.sum(np.diff(drawn_t) > 0.01) / seconds, "a second")


def help_s():
    start = time.monotonic()
    subprocess.run([BEDSIDE, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=40)
    seconds, targets = parser.parse_args().seconds, Targets()
    mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not (mosquitto and shutil.which("Xvfb")):
        return "this needs: sudo apt install xvfb mosquitto"
    targets.show("bedside --help, median of 5", np.median([help_s() for _ in range(5)]), "s", most=0.3)
    with (
        TemporaryDirectory() as folder,
        Mosquitto(mosquitto, Path(folder)) as broker,
        virtual_screen() as pixels,
    ):
        footprint(targets, broker, pixels, seconds)
        latency(targets, broker, pixels, seconds)
    return int(bool(targets.missed))


if __name__ == "__main__":
    sys.exit(main())
