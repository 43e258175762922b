"""The supervisor, the core and the recorder on one 250 Hz lead, as fast as they go: memory and disk.

    python -m benchmarks.three_days                      # 72 hours of the simulator's tour of rhythms
    python -m benchmarks.three_days --hours 2 --source noisy/119em.hea

A file is played in a loop. It is resampled as a converter's readings are, which is the dearest kind of signal
to store. A shorter run is scaled to 72 hours. It exits with 1 if a target is missed.
"""

import argparse
import itertools
import os
import sys
import time
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.signal import resample_poly

from bedside.appliance.events import Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.storage.recording import Recorder, RecorderSetup, read_recordings
from bedside.appliance.supervisor.loop import Supervisor
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.device import FRAME_S
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.drivers.sources import open_source

RATE_HZ = 250
MOST_MB = 100
MOST_GROWTH_MB = 5  # after the first hour; the list of alarms with their strips takes some of it
LOOP_S = 1800


class Looped:
    info = SourceInfo(RATE_HZ, (Channel("II"),), demo=True)

    def __init__(self, spec):
        source = open_source(spec)
        seconds = itertools.islice(source.blocks(round(source.info.rate_hz)), LOOP_S)
        ratio = Fraction(RATE_HZ / source.info.rate_hz).limit_denominator(1000)
        lead = np.concatenate([block.samples[source.info.leads[0]] for block in seconds])
        self.samples = resample_poly(lead, ratio.numerator, ratio.denominator)

    def blocks(self, size):
        for start in itertools.count(0, size):
            yield Block(start, self.between(start, start + size))

    def between(self, start, stop):
        return self.samples[None, np.arange(start, stop) % len(self.samples)]


class Hurried:
    """A clock that only pretends to sleep."""

    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=int, default=72)
    parser.add_argument("--source", default="sim:tour")
    arguments = parser.parse_args()
    source, memory_mb = Looped(arguments.source), []

    def each_hour(events):
        for event in events:
            if isinstance(event, Vitals) and event.t % 3600 == 0:
                memory_mb.append(resident_mb())
                print(f"hour {event.t // 3600}: {memory_mb[-1]:.1f} MB", file=sys.stderr)

    with TemporaryDirectory() as name:
        folder, began_s = Path(name), time.process_time()
        recorder = Recorder(RecorderSetup(folder, source.info, computed=True))
        core, sounder = Monitor(source.info), Sounder(None, 7, False)
        supervisor = Supervisor(
            source, core, sounder, None, [each_hour], Hurried(), recorder=recorder, sound_optional=True
        )
        supervisor.run(1 / FRAME_S, arguments.hours * 3600)  # a second a block, as a live bed stores them
        recorder.close()
        cpu_s = time.process_time() - began_s
        (recording,) = read_recordings(folder)
        disk_mb = sum(path.stat().st_blocks for path in folder.rglob("*")) * 512 / 1e6
        disk_mb *= 72 * 3600 / min(recording.duration_s, 72 * 3600)
        pruned = round((arguments.hours * 3600 - recording.duration_s) * RATE_HZ)
        right = sum(
            int((np.abs(b.samples - source.between(pruned + b.start, pruned + b.stop)) < 0.000251).sum())
            for b in recording.blocks(RATE_HZ)
        )
    wrong = max(round(recording.duration_s), min(arguments.hours, 72) * 3600) * RATE_HZ - right
    growth_mb = max(memory_mb) - memory_mb[0]
    print(f"{arguments.hours} h of {arguments.source} in {cpu_s:.0f} s of CPU")
    print(f"memory: {memory_mb[0]:.1f} MB after an hour, then {growth_mb:+.1f} (target {MOST_GROWTH_MB})")
    print(f"disk for 72 h: {disk_mb:.1f} MB (target {MOST_MB})")
    print(f"samples lost or changed: {wrong} (target 0)")
    return int(bool(wrong or growth_mb > MOST_GROWTH_MB or disk_mb > MOST_MB))


if __name__ == "__main__":
    sys.exit(main())
