"""What a bed's link costs: bytes on the way to a real Mosquitto, and the publisher's CPU time.

    python -m benchmarks.bed_link

It exits with 1 if, on average, one lead takes more than 800 bytes a second.
"""

import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from bedside.appliance.ward.topics import BedName
from tests.appliance.ward.beds import Bed
from tests.brokers import Mosquitto, tap, wait_until

BUDGET = 800
TOUR_S = 345
CPU_S = 20
CASES = {
    "calm": ("sim", BedName("North", "4"), 90),
    "every alarm in turn": ("sim:tour", BedName("North", "4"), TOUR_S),
    "calm, with names of 40 letters": ("sim", BedName("w" * 40, "b" * 40), 90),
}


def bytes_each_second(broker, source, name, seconds):
    """Faster than real time, so the pings, at under a byte a second, are missing."""
    totals = [0]
    with tap(broker.port) as (url, sizes, _), Bed(url, source, name) as bed:
        bed.play(0.04)
        bed.linked()
        for _ in range(seconds):
            bed.play(1)
            wait_until(lambda: not bed.publisher._mailbox.live)
            totals.append(sum(sizes))
    return np.diff(totals)


def cpu_share(broker):
    """Of the publisher's threads and of its part in the core's, in real time."""
    with Bed(broker.url, "sim") as bed:
        bed.play(10)
        publisher, in_loop_s = bed.linked().publisher, 0.0
        threads = [thread for thread in threading.enumerate() if thread.name in ("publisher", "outbox")]
        clocks = [time.pthread_getcpuclockid(thread.ident) for thread in threads]
        updates = [bed.core.feed(next(bed.blocks)) for _ in range(25 * CPU_S)]
        before_s, began = sum(map(time.clock_gettime, clocks)), time.monotonic()
        for i, events in enumerate(updates):
            time.sleep(max(began + i / 25 - time.monotonic(), 0))
            start_s, now = time.thread_time(), time.monotonic()
            publisher.fault(now)
            publisher.take(events, now)
            publisher.request(bed.memory, now)
            in_loop_s += time.thread_time() - start_s
        return (sum(map(time.clock_gettime, clocks)) - before_s + in_loop_s) / CPU_S


def main():
    if not (executable := shutil.which("mosquitto")):
        sys.exit("mosquitto is missing: apt-get install mosquitto")
    worst = 0
    with tempfile.TemporaryDirectory() as folder, Mosquitto(executable, Path(folder)) as broker:
        for label, case in CASES.items():
            sent = bytes_each_second(broker, *case)
            most = {span: np.convolve(sent, np.ones(span) / span, "valid").max() for span in (60, 10)}
            worst = max(worst, sent.mean())
            print(
                f"{label}: {sent.mean():.0f} B/s (target {BUDGET}); worst minute {most[60]:.0f}; "
                f"worst 10 s {most[10]:.0f}"
            )
        print(f"the publisher takes {cpu_share(broker):.2%} of a core")
    return int(worst > BUDGET)


if __name__ == "__main__":
    sys.exit(main())
