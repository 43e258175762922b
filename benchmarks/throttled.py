"""Every time limit, on a machine 15 times slower: a whole unit and its station, with each process throttled.

    python -m benchmarks.throttled     # about ten minutes; needs an idle machine, Xvfb and Mosquitto

A modelled ADS1292R feeds the monitor, with its screen, recorder, publisher and a QT plug-in. A stand-in for
systemd listens. The screen and the sampler are killed and must come back. Then the unit is stopped and
started again on its recording, and `doctor` runs. The disk and the X server are not slowed.

The time limits that wait for the processor, and what happens when one is passed:

    the service's start, its stop, its watchdog   300, 30, 10 s   systemd restarts or kills it
    the core's updates to the screen              2 s             MONITOR STOPPED
    the screen's or the sound's start,
      a replacement's start, their signs of life  20, 90, 3 s     screen_fault or sound_fault; replaced
    the sampler's start                           20, 60 s        sensor_fault; then replaced
    the sampler's reports                         2 s             sensor_fault; replaced
    a live source's blocks                        1.5 s           sensor_fault; 0.5 s more after a hold-up
    a QT plug-in's answers                        docs/qt.md      qt_algorithm
    opening a store, and each write               5 s             storage_fault
    reading the last stay at the start            5 s             the spare copy, or confirm_patient
    connecting to the broker, a publisher's round 3 s             link_down
    a bed's vitals at the station                 4 s             bed_silent

Waits for a chip, a radio or a person are the same on any machine. A driver reads the clock before it looks
at its chip, or lets the kernel wait, so that being held up is not taken for the chip's fault.

Each process has a slow core to itself, as on a four-core Pi. A sampler cannot bear being stopped for
milliseconds, so once loaded it waits at each call to the chip for 14 times what its own code took. The run
has no TLS, thermometer, buttons, XBee or Polar H10.

It exits with 1 if a limit is passed, or an alarm has no cause. VERBOSE=1 shows what the unit prints.
"""

import argparse
import compileall
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bedside.appliance.supervisor.messages import STALLED_AFTER_S
from benchmarks._targets import Targets
from benchmarks._throttle import Throttle, cpu_s, family
from benchmarks._xvfb import virtual_screen
from tests.brokers import Mosquitto, free_port
from tests.chips.analog import HR, Patient
from tests.chips.healthypi import HealthyPi
from tests.chips.links import Cable

ROOT = Path(__file__).parents[1]
PATIENCE_S = 300


def unit_limit_s(key, unit="bedside"):
    return float(re.search(rf"(?m)^{key}=(\d+)", (ROOT / "systemd" / f"{unit}.service").read_text())[1])


class Service:
    """One throttled `bedside` command, with what it prints and what it tells its service manager."""

    def __init__(self, throttle, factor, folder, *arguments):
        self.lines, self.printed_s, self.log, self.fed_s = [], [], [], []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(address := str(folder / f"notify-{time.monotonic_ns()}"))
        watchdog_us = round(unit_limit_s("WatchdogSec") * 1e6)
        self.began_s = time.monotonic()
        self.process = subprocess.Popen(
            [sys.executable, "-m", "benchmarks._modelled", str(factor), *map(str, arguments)],
            cwd=ROOT,
            env=os.environ | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": str(watchdog_us)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        throttle.add(self.process.pid)
        for read in (
            lambda: self._keep(self.process.stdout, self.lines),
            lambda: self._keep(self.process.stderr, self.log),
            self._listen,
        ):
            threading.Thread(target=read, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for pid in family(self.process.pid) if self.process.poll() is None else ():
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()
        self._socket.close()

    def wait_for(self, condition):
        """The seconds until it holds."""
        start_s = time.monotonic()
        while not condition():
            assert self.process.poll() is None, "".join(self.log)
            assert time.monotonic() < start_s + PATIENCE_S, (self.lines[-1:], self.log)
            time.sleep(0.1)
        return time.monotonic() - start_s

    def vitals(self, first=0):
        return [json.loads(line) for line in self.lines[first:]]

    def is_well(self):
        return any(each["hr"] and not each["alarms"] for each in self.vitals(-1))

    def child(self, word):
        for pid in family(self.process.pid)[1:]:
            with suppress(OSError):
                if word in Path(f"/proc/{pid}/cmdline").read_text():
                    return pid
        return None

    def show_start(self, targets, name, unit="bedside"):
        self.wait_for(lambda: self.fed_s)
        limit_s = unit_limit_s("TimeoutStartSec", unit)
        targets.show(f"{name}: ready", self.fed_s[0] - self.began_s, "s", most=limit_s)

    def show_stop(self, targets, name, unit="bedside"):
        longest_s = np.diff([*self.fed_s, start_s := time.monotonic()]).max()
        targets.show(
            f"{name}: longest wait of the watchdog", longest_s, "s", most=unit_limit_s("WatchdogSec", unit)
        )
        if len(self.printed_s) > 1 and unit == "bedside":  # vitals are printed each second
            stall_s = np.diff(self.printed_s).max() - 1
            targets.show(f"{name}: longest delay of the vitals", stall_s, "s", most=STALLED_AFTER_S)
        self.process.terminate()
        status = self.process.wait(PATIENCE_S)
        targets.show(
            f"{name}: stopped", time.monotonic() - start_s, "s", most=unit_limit_s("TimeoutStopSec", unit)
        )
        targets.show(f"{name}: exit status", abs(status), most=0)

    def _keep(self, pipe, lines):
        for line in pipe:
            lines.append(line)
            self.printed_s += [time.monotonic()] * (lines is self.lines)
            if os.environ.get("VERBOSE"):
                print(f"{time.monotonic() - self.began_s:7.1f} {line}", end="", file=sys.stderr, flush=True)

    def _listen(self):
        with suppress(OSError):
            while message := self._socket.recv(4096):
                if message.startswith((b"READY", b"WATCHDOG")):
                    self.fed_s.append(time.monotonic())


@contextmanager
def no_other_alarms(targets, unit, name, allowed=()):
    """Alarms in the lines of vitals, and faults in the log, which also has those shorter than a second."""
    first, logged = len(unit.lines), len(unit.log)
    yield
    alarms = {alarm for each in unit.vitals(first) for alarm in each["alarms"]} - set(allowed)
    words = [alarm.replace("_", " ") for alarm in allowed]
    complaints = [line for line in unit.log[logged:] if not any(word in line for word in words)]
    targets.show(f"{name}: alarms with no cause", len(alarms) + len(complaints), most=0)
    for text in [*sorted(alarms), *complaints]:
        print(f"    {text.strip()}")


def start(targets, unit, name):
    with no_other_alarms(targets, unit, name):
        unit.show_start(targets, name)
        unit.wait_for(unit.is_well)
        targets.show(f"{name}: first heart rate", time.monotonic() - unit.began_s, "s")


def watch(targets, unit, seconds, port):
    def station_shows_a_rate():
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/api/beds", timeout=10) as reply:
            return bool(re.search(rb'"hr": ?\d', reply.read()))

    pids = {"monitor": unit.process.pid, "screen": unit.child("screen")}
    with no_other_alarms(targets, unit, "monitoring"):
        waited_s = unit.wait_for(lambda: unit.vitals(-1)[0]["qt_ms"])
        targets.show("monitoring: first QT from the plug-in", waited_s, "s")
        before_s = {name: cpu_s(pid) for name, pid in pids.items()}
        first, start_s, shown = len(unit.lines), time.monotonic(), []
        while time.monotonic() < start_s + seconds:
            unit.wait_for(lambda: len(unit.lines) > first + 2 * len(shown))
            shown.append(station_shows_a_rate())
        elapsed_s, vitals = time.monotonic() - start_s, unit.vitals(first)
    for name, pid in pids.items():
        percent = 100 * (cpu_s(pid) - before_s[name]) / elapsed_s
        targets.show(f"monitoring: CPU of the {name}", percent, "% of this core")
    targets.show("monitoring: fell behind by", abs(elapsed_s - len(vitals)), "s", most=2)
    error = max(abs((each["hr"] or 0) - HR) for each in vitals)
    targets.show("monitoring: largest error of the heart rate", error, "bpm", most=5)
    targets.show("monitoring: times the station did not show it", shown.count(False), most=0)


def kill(targets, unit, word, alarm, allowed=()):
    with no_other_alarms(targets, unit, f"{word} killed", [alarm, *allowed]):
        os.kill(killed := unit.child(word), signal.SIGKILL)
        killed_s = time.monotonic()
        unit.wait_for(lambda: alarm in unit.vitals(-1)[0]["alarms"])
        targets.show(f"{word} killed: alarm printed", time.monotonic() - killed_s, "s", most=3)
        unit.wait_for(lambda: unit.child(word) not in (None, killed))
        replacement = unit.child(word)
        unit.wait_for(unit.is_well)
        targets.show(f"{word} killed: back", time.monotonic() - killed_s, "s")
        targets.show(f"{word} killed: its replacement was given up", unit.child(word) != replacement, most=0)


@contextmanager
def healthypi(folder):
    """A modelled board on a pseudo-terminal, as a source."""
    cable, board, closing = Cable(folder / "ttyACM0").plug(), HealthyPi(Patient(0), None), threading.Event()

    def send():
        sent = int(128 * time.monotonic())
        while not closing.wait(0.01):
            first, sent = sent, int(128 * time.monotonic())
            cable.write(board.packets(first, sent))

    (sender := threading.Thread(target=send)).start()
    try:
        yield f"healthypi:{cable.path}"
    finally:
        closing.set()
        sender.join()
        cable.unplug()


def measured_factor(throttle):
    """Of a loop that only computes."""
    script = (
        "import time\nwall = time.monotonic()\n"
        "while time.process_time() < 0.3: pass\nprint((time.monotonic() - wall) / 0.3)"
    )
    with subprocess.Popen([sys.executable, "-Sc", script], stdout=subprocess.PIPE) as loop:
        throttle.add(loop.pid)
        return float(loop.stdout.read())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--factor", type=float, default=15)
    parser.add_argument("--seconds", type=float, default=120, help="of undisturbed monitoring")
    parser.add_argument("--source", default="ads1292r", help="ads1292r, mcp3008, mcp3208 or healthypi")
    flags, targets = parser.parse_args(), Targets()
    mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not (mosquitto and shutil.which("Xvfb")):
        return "this needs: sudo apt install xvfb mosquitto"
    for source in ("src", "tests/chips", "benchmarks"):  # as an installed unit has it
        compileall.compile_dir(ROOT / source, quiet=1)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # no process may be left stopped
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(mosquitto, folder))
        stack.enter_context(virtual_screen())
        throttle = stack.enter_context(Throttle(flags.factor))
        throttle.add(broker._process.pid)
        targets.show("slowed by a factor of", measured_factor(throttle), least=0.9 * flags.factor)
        print(f"The load is {os.getloadavg()[0]:.1f}; other programs slow the unit further.", flush=True)

        def service(*arguments):
            return stack.enter_context(Service(throttle, flags.factor, folder, *arguments))

        source = stack.enter_context(healthypi(folder)) if flags.source == "healthypi" else flags.source
        (config := folder / "bed.toml").write_text(
            f'source = "{source}"\nbroker = "{broker.url}"\ndata_dir = "{folder / "bed"}"\n'
            f'qt_algorithm = "{ROOT / "examples" / "tangent_qt.py"}"\n'
        )
        port = free_port()
        station = service("station", "--broker", broker.url, "--port", port, "--data-dir", folder / "station")
        unit = service("run", "--config", config, "--json")
        start(targets, unit, "first start")
        station.show_start(targets, "station", "bedside-station")
        watch(targets, unit, flags.seconds, port)
        kill(targets, unit, "screen", "screen_fault")
        if unit.child("sampler"):
            kill(targets, unit, "sampler", "sensor_fault", ["no_signal"])
        unit.show_stop(targets, "first run")
        unit = service("run", "--config", config, "--json")
        start(targets, unit, "second start")
        unit.show_stop(targets, "second run")
        station.show_stop(targets, "station", "bedside-station")
        doctor = service("doctor", "--config", config, "--report", folder / "report.txt")
        doctor.process.wait(PATIENCE_S)
        faults = [line for line in (folder / "report.txt").read_text().splitlines() if "FAULT" in line]
        targets.show("doctor: done", time.monotonic() - doctor.began_s, "s")
        targets.show("doctor: faults", len(faults), most=0)
        print(*faults, sep="\n", end="\n" * bool(faults))
    return int(bool(targets.missed))


if __name__ == "__main__":
    sys.exit(main())
