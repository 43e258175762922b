"""`kill -9` on a real monitor at random moments, all on one data folder, in real time.

    python -m benchmarks.kills               # 100 kills, about 10 minutes
    python -m benchmarks.kills --kills 10

It exits with 1 if the store fails to open, a sample or an announced alarm differs, or over 2 s are lost.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bedside.appliance.storage.recording import read_recordings
from bedside.drivers.files.write import Outgoing, write_signal
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.drivers.sources import open_source

MOST_LOST_S = 2.0
RATE_HZ = 250
WINDOW_S = 6.0  # after the first line of vitals
EARLY = 0.15  # the share of kills that come while the monitor starts, and opens its store


def make_record(path):
    """A minute of ECG with a gap, which raises an alarm at 2.5 s."""
    source = open_source(f"sim?duration_s=60&rate={RATE_HZ}")
    samples = np.hstack([block.samples[:1] for block in source.blocks(RATE_HZ)]).round(3)
    samples[:, RATE_HZ // 2 : round(3.3 * RATE_HZ)] = np.nan
    write_signal(path, "wfdb", Outgoing(SourceInfo(RATE_HZ, (Channel("II"),)), lambda: [Block(0, samples)]))
    return samples[0]


def run_and_kill(folder, early_s, late_s):
    """Returns the signal's time at the kill, whether the alarm had been announced, and the start-up time."""
    command = [sys.executable, "-m", "bedside", "run", "--source", folder / "in.hea", "--data-dir", folder]
    heard, first = [], threading.Event()

    def listen():
        for line in process.stdout:
            heard.append((time.monotonic(), json.loads(line)))
            first.set()

    began_at = time.monotonic()
    with subprocess.Popen(
        [*command, "--display", "none", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"SDL_AUDIODRIVER": "dummy"},
    ) as process:
        (listener := threading.Thread(target=listen)).start()
        if first.wait(early_s or 120):
            time.sleep(late_s)
        was_running, killed_at = process.poll() is None, time.monotonic()
        process.kill()
        listener.join()
    if not was_running or not (heard or early_s):
        sys.exit("the monitor did not start, or stopped by itself")
    if not heard:
        return 0.0, False, None
    at, last = heard[-1]
    announced = any("no_signal" in line["alarms"] for _, line in heard)
    return last["t"] + min(max(killed_at - at, 0), 1), announced, heard[0][0] - began_at


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=100)
    kills, dice = parser.parse_args().kills, random.Random(0)
    with TemporaryDirectory() as name:
        folder = Path(name)
        true = make_record(folder / "in.hea")
        before, alarms_before, start_s = np.empty(0), 0, None
        losses_s, corrupt, announced, missing = [], 0, 0, 0
        for _ in range(kills):
            early_s = start_s and dice.random() < EARLY and dice.uniform(0.3, 1) * start_s
            reached_s, alarmed, took_s = run_and_kill(folder, early_s, dice.uniform(0, WINDOW_S))
            start_s = took_s or start_s
            stored = read_recordings(folder)
            samples = np.concatenate([np.empty(0), *(recording.samples()[0] for recording in stored)])
            old, new = samples[: len(before)], samples[len(before) :]
            new = new[np.isfinite(new).argmax() :] if len(new) else new  # after the gap of the restart
            corrupt += len(stored) > 1 or not (_same(old, before) and _same(new, true[: len(new)]))
            alarms = sum(alarm.name == "no_signal" for recording in stored for alarm in recording.alarms())
            announced += alarmed
            missing += alarms < alarms_before + alarmed
            losses_s.append(max(reached_s - len(new) / RATE_HZ, 0))
            before, alarms_before = samples, alarms
    print(f"kills: {kills}; corrupt stores: {corrupt} (target 0)")
    print(f"announced alarms lost: {missing} of {announced} (target 0)")
    print(f"signal lost: mean {np.mean(losses_s):.2f} s, most {max(losses_s):.2f} s (target {MOST_LOST_S:g})")
    return int(bool(corrupt or missing or max(losses_s) > MOST_LOST_S))


def _same(a, b):
    return np.array_equal(a, b, equal_nan=True)


if __name__ == "__main__":
    sys.exit(main())
