"""What the whole bedside costs, seen from outside, with an 800×480 screen, sound, MQTT and the recorder.

    python -m benchmarks.unit          # under four minutes; needs Xvfb, Mosquitto and the git history
    python -m benchmarks.unit --only instructions     # about five more; needs valgrind

Times vary from run to run, so CPU is compared with the first release, which runs at the same time. The full
unit has two leads and breathing at 500 Hz through the sampler, a Berry oximeter and a framebuffer. The others
show the simulator in a window. The X server and the broker are not counted, since a unit has neither.
The code is compiled first, as an installed unit has it. The command exits with 1 if a target is missed.
"""

import argparse
import compileall
import os
import re
import shutil
import subprocess
import sys
import threading
import time
import tty
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from bedside.appliance.stay import DEFAULT_WARD
from bedside.appliance.ward.topics import BedName
from bedside.drivers.simulator import Simulator
from benchmarks import _stand_ins
from benchmarks._targets import Targets
from benchmarks._throttle import cpu_s, family
from benchmarks._xvfb import virtual_screen
from tests.brokers import Mosquitto, Subscriber
from tests.chips.analog import HR, Patient
from tests.chips.berry import Berry

ROOT = Path(__file__).parents[1]
BEDSIDE = (sys.executable, "-m", "bedside")
RELEASE = "22a7472"
RATE_HZ = 250
SETTLE_S = 8
LEARNING_S = 30  # by then QT and ST are measured too
TRACE = np.s_[100:410, 45:520]  # where the screen sweeps, clear of its labels
ECG_LANE = np.s_[100:245, 45:520]  # above the pleth


def lit(pixels):
    """[row, column] of the trace's green."""
    area = pixels[TRACE]
    return (area[..., 1] > 150) & (area[..., 2] < 90)


def wake_ups(pid):
    threads = (file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/status"))
    return sum(int(re.search(r"(?m)^voluntary_ctxt_switches:\s*(\d+)", text)[1]) for text in threads)


def pss_mb(pid):
    return int(re.search(r"Pss:\s*(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]) / 1024


def role(pid):
    words = Path(f"/proc/{pid}/cmdline").read_text()
    return "supervisor" if "\0run\0" in words else "sampler" if "sampler" in words else "screen"


@contextmanager
def running(broker, bed, program, *flags, code=ROOT / "src"):
    with TemporaryDirectory() as folder:
        command = [*program, "run", "--broker", broker.url, "--bed", bed, "--data-dir", folder, *flags]
        with subprocess.Popen(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(code)}) as process:
            try:
                yield process.pid
                assert process.poll() is None, "the monitor ended"
            finally:
                process.terminate()


@contextmanager
def in_a_window(broker, bed, *flags, code=ROOT / "src"):
    with virtual_screen(), running(broker, bed, BEDSIDE, "--source", "sim", *flags, code=code) as pid:
        yield pid


@contextmanager
def full_unit(broker, bed, folder):
    with virtual_screen():  # for its sound
        (folder := folder / bed).mkdir()
        patient = Patient(0)
        times_s = np.arange(30 * _stand_ins.RATE_HZ) / _stand_ins.RATE_HZ
        breaths = [patient.breath_ohm(time_s) for time_s in times_s]
        codes = np.array([patient.trace(1, times_s), patient.trace(0, times_s), breaths]).T * 20_800  # a mV
        words = (b"".join(int(code).to_bytes(3, signed=True) for code in row) for row in codes)
        (folder / "frames").write_bytes(b"".join(b"\0\xc0\0\0" + each for each in words))
        (folder / "fb0").write_bytes(bytes(2 * _stand_ins.WIDTH * _stand_ins.HEIGHT))
        program = (sys.executable, "-m", "benchmarks._stand_ins", folder)
        flags = "--source", "ads1292r?channels=2,1", "--display", f"fb:{folder / 'fb0'}"
        with (
            Berry(folder / "ttyUSB0", pulse_rate=HR).running() as berry,
            running(broker, bed, program, *flags, "--oximeter", f"berry:{berry.path}") as pid,
        ):
            yield pid


def unpack_release(folder):
    archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    compileall.compile_dir(folder / "src", quiet=1)
    return folder / "src"


def side_by_side(targets, broker, units, seconds):
    """The share of a core that each takes. `units` has each one's title and what it must measure, by bed."""
    with ExitStack() as stack:
        pids = {bed: stack.enter_context(unit) for bed, (unit, *_) in units.items()}
        time.sleep(LEARNING_S)
        before = {pid: (cpu_s(pid), wake_ups(pid)) for each in pids.values() for pid in family(each)}
        time.sleep(seconds)
        rates = {pid: np.subtract((cpu_s(pid), wake_ups(pid)), old) / seconds for pid, old in before.items()}
        shares = []
        for bed, (_, title, keys) in units.items():
            share, wakes = sum(rates[pid] for pid in family(pids[bed]))
            targets.show(title, 100 * share, "% of a core")
            for pid in family(pids[bed]):
                targets.show(f"  its {role(pid)}", 100 * rates[pid][0], "% of a core")
            targets.show("  wake-ups", wakes, "a second")
            shares.append(share)
            require_values(broker, bed, keys)
    return shares


def require_values(broker, bed, keys):
    """A unit that measured nothing would be cheap."""
    with Subscriber(broker.url, topic=BedName(DEFAULT_WARD, bed).topic("vitals")) as listener:
        listener.first("vitals", lambda vitals: all(vitals.value(key) for key in keys))


def processor(targets, broker, folder, release, seconds):
    ecg, everything = ("hr",), ("hr", "spo2", "resp_rate")
    units = {
        "1": (in_a_window(broker, "1", "--lead", "II"), "one lead", ecg),
        "2": (in_a_window(broker, "2", "--lead", "II", code=release), f"one lead, at {RELEASE}", ecg),
        "3": (full_unit(broker, "3", folder), "the full unit", everything),
        "4": (in_a_window(broker, "4", code=release), f"two leads and heart sounds, at {RELEASE}", ecg),
    }
    one, old_one, full, old_two = side_by_side(targets, broker, units, seconds)
    targets.show(f"one lead, against {RELEASE}", one / old_one, "×", most=0.6)
    targets.show(f"the full unit, against two leads at {RELEASE}", full / old_two, "×", most=1)


def memory(targets, broker, folder):
    """Each runs alone, since PSS divides the libraries among all who use them."""
    for title, unit in (
        ("two leads and heart sounds", in_a_window(broker, "5")),
        ("the full unit", full_unit(broker, "6", folder)),
    ):
        with unit as pid:
            time.sleep(15)
            targets.show(f"memory of {title}", sum(map(pss_mb, family(pid))), "MB PSS", most=130)


def instructions(seconds, code):
    command = ["valgrind", "--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={os.devnull}"]
    command += [sys.executable, "-P", ROOT / "benchmarks" / "_counted.py", str(seconds)]
    environment = os.environ | {"PYTHONPATH": str(code), "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
    log = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr
    return int(re.search(r"I +refs: +([\d,]+)", log)[1].replace(",", ""))


def counts(targets, release):
    """From the 20th second to the 50th. The kernel, the recorder and the publisher are left out."""
    for title, code in ("one lead", ROOT / "src"), (f"one lead, at {RELEASE}", release):
        a_second = (instructions(50, code) - instructions(20, code)) / 30
        targets.show(f"instructions of core and screen, {title}", a_second / 1e6, "million a second")


def start_s(broker):
    with virtual_screen() as pixels:
        began_s = time.monotonic()
        with running(broker, "7", BEDSIDE, "--source", "sim"):
            while not lit(pixels).any():
                assert time.monotonic() < began_s + 60, "no trace came"
                time.sleep(0.02)
            return time.monotonic() - began_s


def send(port, mv, start):
    """As a front end does: each sample at its own time."""
    for i, count in enumerate(np.rint(mv * 1000).astype(int).tolist()):
        time.sleep(max(start + i / RATE_HZ - time.monotonic(), 0))
        with suppress(BlockingIOError):  # nobody listens yet, or any more
            os.write(port, b"%d\n" % count)


def newly_lit(green, until):
    """Rows of (time, column counted through all sweeps, highest row), as the sweep draws them."""
    seen, was = [], green().any(axis=0)
    while time.monotonic() < until:
        now = green()
        t, columns = time.monotonic(), now.any(axis=0)
        seen += [(t, column, now[:, column].argmax()) for column in np.flatnonzero(columns & ~was)]
        was = columns
        time.sleep(0.002)
    return np.array(seen).T


def serial_latency(targets, broker, seconds):
    source = Simulator(rate_hz=RATE_HZ, duration_s=seconds + 60, noise_mv=0)
    mv = np.concatenate([block.samples[0] for block in source.blocks(RATE_HZ)])
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    start = time.monotonic()
    sender = threading.Thread(target=send, args=(ours, mv, start), daemon=True)
    sender.start()
    port = f"serial:{os.ttyname(theirs)}?format=lines&counts_per_mv=1000"
    with virtual_screen() as pixels, running(broker, "serial", BEDSIDE, "--source", port):
        time.sleep(SETTLE_S)
        seen = newly_lit(lambda: lit(pixels), time.monotonic() + seconds)
    show_latency(targets, "serial port", seen, start + r_peaks(mv) / RATE_HZ)


def sampler_latency(targets, broker, folder, seconds):
    with full_unit(broker, "8", folder):
        lane = np.memmap(folder / "8" / "fb0", np.uint16, "r").reshape(_stand_ins.HEIGHT, -1)[ECG_LANE]
        time.sleep(SETTLE_S)
        seen = newly_lit(lambda: (lane & 0x7E0 > 0x4A0) & (lane >> 11 < 11), time.monotonic() + seconds)
    first = int(seen[0, 0] - SETTLE_S) * _stand_ins.RATE_HZ
    times_s = np.arange(first, seen[0, -1] * _stand_ins.RATE_HZ) / _stand_ins.RATE_HZ
    show_latency(targets, "sampler", seen, times_s[r_peaks(Patient(0).trace(0, times_s))])


def r_peaks(mv):
    return signal.find_peaks(mv, height=0.6 * mv.max(), distance=20)[0]


def show_latency(targets, name, seen, peaks_t):
    """Each sweep's R peaks tell which sample every column shows; the filters' delay is thus counted too."""
    drawn_t, columns, tops = seen
    delays_s = []
    for sweep in np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns) < -100) + 1):
        peaks = sweep[signal.find_peaks(-tops[sweep], prominence=0.6 * np.ptp(tops), distance=20)[0]]
        if len(peaks) >= 3:
            sent_t = peaks_t[np.searchsorted(peaks_t, drawn_t[peaks]) - 1]
            line = np.polynomial.Polynomial.fit(columns[peaks], sent_t, 1)
            delays_s += list(drawn_t[sweep] - line(columns[sweep]))
    targets.show(f"{name}: from sample to pixel, median", 1000 * np.median(delays_s), "ms")
    targets.show(f"  p99 of {len(delays_s)} columns", 1000 * np.percentile(delays_s, 99), "ms", most=100)
    waits_s = np.diff(drawn_t)[np.diff(columns) > -100]  # the sweep's end is not watched
    targets.show("  frames", np.sum(waits_s > 0.01) / waits_s.sum(), "a second")


def help_s():
    start = time.monotonic()
    subprocess.run([*BEDSIDE, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - start


def main():
    parts = ("start", "cpu", "memory", "latency")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument("--only", nargs="+", choices=[*parts, "instructions"], default=parts)
    flags, targets = parser.parse_args(), Targets()
    mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not (mosquitto and shutil.which("Xvfb")):
        return "this needs: sudo apt install xvfb mosquitto"
    compileall.compile_dir(ROOT / "src", quiet=1)
    with TemporaryDirectory() as folder, Mosquitto(mosquitto, Path(folder)) as broker:
        release = unpack_release(Path(folder)) if {"cpu", "instructions"} & set(flags.only) else None
        if "instructions" in flags.only:
            counts(targets, release)
        if "start" in flags.only:
            targets.show(
                "bedside --help, median of 5", np.median([help_s() for _ in range(5)]), "s", most=0.3
            )
            median_s = np.median([start_s(broker) for _ in range(5)])
            targets.show("from start to first trace, median of 5", median_s, "s", most=1.3)
        if "cpu" in flags.only:
            processor(targets, broker, Path(folder), release, flags.seconds)
        if "memory" in flags.only:
            memory(targets, broker, Path(folder))
        if "latency" in flags.only:
            serial_latency(targets, broker, flags.seconds / 2)
            sampler_latency(targets, broker, Path(folder), flags.seconds / 2)
    return int(bool(targets.missed))


if __name__ == "__main__":
    sys.exit(main())
