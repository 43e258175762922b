"""One station under a large ward: its CPU, what it loses, how soon an alarm is told, and its memory.

    python -m benchmarks.station                    # 200 beds of one lead, for 3 minutes
    python -m benchmarks.station --leads 3 --pages 4 --seconds 1800

The station is the real command, behind a real Mosquitto on loopback. Each bed is the real publisher on a
connection of its own, handed a recorded trace in place of the core's. Each raises an alarm every 40 s, whose
event and strip the station logs. Beds and broker share the machine with it. Linux only.
It exits with 1 if a target is missed.
"""

import argparse
import asyncio
import multiprocessing
import os
import platform
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import msgspec
import numpy as np

from bedside.appliance.events import AlarmChange, Annunciation, ShownAlarm, Status, Trace, Vitals
from bedside.appliance.limits import Limits
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed import Publisher, WardSetup
from bedside.appliance.ward.topics import BedName
from bedside.drivers.source import Channel, SourceInfo
from tests.brokers import Mosquitto
from tests.signals import simulated

MOST_CPU = 0.5
MOST_P99_S = 0.25
MOST_GROWTH_MB = 2.0  # over the second half of the run

WARM_UP_S, DRAIN_S = 10, 5
TICKS_PER_S, POINTS = 4, 32  # of trace, as the core hands it over
ALARM_EVERY_S, ALARM_FOR_S = 40, 4
BEDS_PER_PROCESS = 50  # each takes several file descriptors, and select() stops at 1024
WARD = "North"


class Bed:
    def __init__(self, url, number, flags, signal):
        info = SourceInfo(250, tuple(Channel(f"V{n + 1}") for n in range(flags.leads)), demo=True)
        self.publisher, self._memory = Publisher(WardSetup(url, BedName(WARD, str(number))), info), Memory()
        self._flags, self._signal, self.number = flags, signal, number
        self._take([Status(0, "adult", Limits(), "monitor", "fridericia"), Annunciation(0)])

    def tick(self, tick):
        start, (t, part) = tick * POINTS, divmod(tick, TICKS_PER_S)
        points = self._signal[start % len(self._signal) :][:POINTS]
        events = [Trace(n, start, TICKS_PER_S * POINTS, points) for n in range(self._flags.leads)]
        if part == self.number % TICKS_PER_S:
            events.append(Vitals(t, 70 + t % 5, 380, 410, 36.8, 0, pvc_per_min=0, quality=("good",)))
            about = "hr_high", "medium", "physiological", "HR high", repr(time.monotonic())
            if t in alarm_times(self.number, self._flags):
                shown = ShownAlarm(*about, t, False, False)
                events += [
                    AlarmChange(t, about[0], "raised", *about[1:]),
                    Annunciation(t, (shown,), "medium"),
                ]
            elif t - ALARM_FOR_S in alarm_times(self.number, self._flags):
                events += [AlarmChange(t, about[0], "cleared", *about[1:]), Annunciation(t)]
        self._take(events)
        self.publisher.fault(time.monotonic())
        self.publisher.request(self._memory, time.monotonic())

    def _take(self, events):
        self.publisher.take(events, time.monotonic())
        self._memory.take(events)


def alarm_times(number, flags):
    return range(WARM_UP_S + number % ALARM_EVERY_S, WARM_UP_S + flags.seconds - ALARM_FOR_S, ALARM_EVERY_S)


def run_beds(url, numbers, flags, linked):
    """It ends by itself, some time after the measurement."""
    signal = simulated(seconds=60)[0][0, : 400 * POINTS : 2].astype("f4")
    with ExitStack() as stack:
        beds = [Bed(url, number, flags, signal) for number in numbers]
        for bed in beds:
            stack.enter_context(closing(bed.publisher))
        linked.wait(120)
        began_s = time.monotonic()
        for tick in range((WARM_UP_S + flags.seconds + DRAIN_S + 60) * TICKS_PER_S):
            for bed in beds:  # spread over the tick, as unrelated clocks would be
                due_s = began_s + (tick + bed.number / flags.beds) / TICKS_PER_S
                time.sleep(max(due_s - time.monotonic(), 0))
                bed.tick(tick)


class Page:
    """Reads the socket as a browser does, and notes what belongs to the measured stretch."""

    def __init__(self, flags):
        self._seconds = range(WARM_UP_S, WARM_UP_S + flags.seconds)
        self.points, self.bytes, self.vitals, self.delays_s, self.false_alarms = 0, 0, set(), {}, set()

    async def read(self, client):
        async with client.ws_connect("/api/live") as socket:
            async for message in socket:
                self._take(msgspec.json.decode(message.data), time.monotonic())
                self.bytes += len(message.data)

    def _take(self, frame, now_s):
        first, stop = (t * TICKS_PER_S * POINTS for t in (self._seconds.start, self._seconds.stop))
        for _, trace in frame["traces"]:
            self.points += len(
                range(max(trace["start"], first), min(trace["start"] + len(trace["points"]), stop))
            )
        for bed in frame["beds"]:
            if (t := bed["vitals"]["t"]) is not None and t in self._seconds:
                self.vitals.add((bed["id"], t))
            for alarm in bed["alarms"]:
                if alarm["source"] == "bed":
                    self.delays_s.setdefault((bed["id"], alarm["detail"]), now_s - float(alarm["detail"]))
                elif self.points:
                    self.false_alarms.add((bed["id"], alarm["name"], alarm["time"]))


def usage(pid):
    """Wall and CPU seconds, and resident MB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return time.monotonic(), cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


async def watch(url, pid, flags):
    pages, samples, logged = [Page(flags) for _ in range(flags.pages)], [], Counter()
    async with aiohttp.ClientSession(url, raise_for_status=True) as client:
        reading = [asyncio.create_task(page.read(client)) for page in pages]
        for wait_s in (WARM_UP_S, flags.seconds / 2, flags.seconds / 2):
            await asyncio.sleep(wait_s)
            samples.append(usage(pid))
        await asyncio.sleep(DRAIN_S)
        for task in reading:
            task.cancel()
        for number in range(flags.beds):
            entries = await (await client.get("/api/log", params={"ward": WARD, "bed": number})).json()
            logged["events"] += sum(entry["name"] == "hr_high" for entry in entries)
            logged["strips"] += sum(entry["strip"] for entry in entries)
    return pages, samples, logged


def measure(flags):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto("mosquitto", folder))
        command = [
            Path(sys.executable).with_name("bedside"),
            "station",
            "--broker",
            broker.url,
            "--port",
            "0",
        ]
        station = stack.enter_context(
            subprocess.Popen([*command, "--data-dir", folder], stdout=subprocess.PIPE, text=True)
        )
        stack.callback(station.terminate)
        url = station.stdout.readline().strip()
        groups = -(-flags.beds // BEDS_PER_PROCESS)
        linked = multiprocessing.Barrier(groups + 1)
        for group in range(groups):
            numbers = range(group, flags.beds, groups)
            process = multiprocessing.Process(target=run_beds, args=(broker.url, numbers, flags, linked))
            process.start()
            stack.callback(process.kill)
        linked.wait(120)
        return asyncio.run(watch(url, station.pid, flags))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in (("beds", 200), ("leads", 1), ("pages", 1), ("seconds", 180)):
        parser.add_argument(f"--{name}", type=int, default=default)
    flags = parser.parse_args()
    if min(vars(flags).values()) < 1 or flags.seconds <= ALARM_FOR_S:
        parser.error(f"give at least 1 of each, and more than {ALARM_FOR_S} seconds")
    if not shutil.which("mosquitto"):
        parser.error("mosquitto is missing: apt-get install mosquitto")

    pages, (first, middle, last), logged = measure(flags)
    cpu, growth_mb = (last[1] - first[1]) / (last[0] - first[0]), last[2] - middle[2]
    delays_s = [delay_s for page in pages for delay_s in page.delays_s.values()] or [np.inf]
    median_s, p99_s = np.percentile(delays_s, [50, 99])
    alarms, vitals = sum(len(alarm_times(n, flags)) for n in range(flags.beds)), flags.beds * flags.seconds
    counts = {
        "points": (min(page.points for page in pages), vitals * TICKS_PER_S * POINTS * flags.leads),
        "vitals": (min(len(page.vitals) for page in pages), vitals),
        "alarms": (min(len(page.delays_s) for page in pages), alarms),
        "events": (logged["events"], 2 * alarms),
        "strips": (logged["strips"], alarms),
    }
    false_alarms = len(set().union(*(page.false_alarms for page in pages)))
    print(f"ward       {flags.beds} beds, {flags.leads} lead(s), {flags.pages} page(s), {flags.seconds} s")
    print(f"machine    {platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    print(f"cpu        {cpu:.1%} of a core (target {MOST_CPU:.0%})")
    print(
        f"alarm      median {median_s * 1e3:.0f} ms, p99 {p99_s * 1e3:.0f} ms (target {MOST_P99_S * 1e3:.0f})"
    )
    print(f"memory     {first[2]:.1f}, {middle[2]:.1f}, {last[2]:.1f} MB at the start, middle and end")
    print(f"growth     {growth_mb:+.1f} MB in the second half (target {MOST_GROWTH_MB:g})")
    for name, (arrived, sent) in counts.items():
        print(f"{name:10} {arrived} of {sent}")
    print(f"false      {false_alarms} alarms of a lost bed or broker (target 0)")
    print(f"socket     {pages[0].bytes / (WARM_UP_S + flags.seconds + DRAIN_S) / 1e3:.0f} kB/s to each page")
    lost = any(arrived != sent for arrived, sent in counts.values())
    return int(cpu > MOST_CPU or p99_s > MOST_P99_S or growth_mb > MOST_GROWTH_MB or lost or false_alarms > 0)


if __name__ == "__main__":
    sys.exit(main())
