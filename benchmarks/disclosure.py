"""Full disclosure and printing, with the real commands: how soon they answer, and what they delay.

    python -m benchmarks.disclosure                     # a bed that holds 72 hours of all its signals
    python -m benchmarks.disclosure --link-kbit 500     # behind a weak Wi-Fi link

The recording is ten minutes of the simulator's tour, repeated. Vitals and alarms take the same way through
the bed's loop and its link, so the lateness of the vitals, which come each second, stands for an alarm's.
It exits with 1 if a target is missed.
"""

import argparse
import asyncio
import random
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
import numpy as np
from msgspec.structs import replace

from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording import read_recordings
from benchmarks._targets import Targets
from tests.appliance.storage.bed import Bed
from tests.brokers import Mosquitto

SOURCE = "sim:tour?signals=all"
BED = {"ward": "North", "bed": "4"}
FILE_S = 600
MOST_OPEN_S = 1.0
MOST_DELAY_S = 0.25


def record(folder, hours, source=SOURCE):
    """A stay of that length, which has just ended."""
    with Bed(folder, source, computed=True, **BED) as bed:
        bed.run(FILE_S + 30)  # the first file ends early, once all measurements have come
    *rest, first = sorted((folder / files.FOLDER).glob("*.rec"), key=lambda path: path.stat().st_size)
    header, entries = files.header_in(data := first.read_bytes()), list(files.entries(data))
    for path in (first, *rest):
        path.unlink()
    epoch = time.time() - 3600 * hours - header.first / header.info.rate_hz
    for number in range(round(3600 * hours / FILE_S)):
        s = number * FILE_S
        shift = round(s * header.info.rate_hz)
        moved = [
            replace(header, epoch=epoch, first=header.first + shift),
            *(later(entry, shift, s) for entry in entries),
        ]
        path = folder / files.FOLDER / str(files.Name(number + 1, 1, s))
        path.write_bytes(b"".join(map(files.framed, moved)))


def later(entry, shift, s):
    def change(c):
        times = {key: t + s for key in ("t", "began", "until") if (t := getattr(c, key)) is not None}
        return replace(c, **times, episode=c.episode + s)

    return replace(
        entry,
        start=entry.start + shift,
        vitals=[(row[0] + s, *row[1:]) for row in entry.vitals],
        beats=[replace(beat, t=beat.t + s) for beat in entry.beats],
        changes=list(map(change, entry.changes)),
    )


@contextmanager
def slow_link(port, kbit):
    """A relay to the broker, which passes on what the bed sends at this rate."""

    def relay(source, sink, bytes_per_s):
        with suppress(OSError):
            while data := source.recv(1400):
                time.sleep(len(data) / bytes_per_s)
                sink.sendall(data)

    def serve():
        with suppress(OSError):
            while near := server.accept()[0]:
                far = socket.create_connection(("127.0.0.1", port))
                for end in (near, far):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for way in ((near, far, kbit * 125), (far, near, 1e9)):
                    threading.Thread(target=relay, args=way, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"mqtt://127.0.0.1:{server.getsockname()[1]}"


@contextmanager
def running(*arguments, **streams):
    command = [sys.executable, "-m", "bedside", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, text=True, **streams) as process:
        try:
            yield process
        finally:
            process.terminate()


async def watch(web, seconds, work=None, at_once=1):
    """What a page sees meanwhile: when each second's vitals come, less their `t`, and its longest wait."""

    async def keep_busy():
        while work:
            await work()

    workers = [asyncio.create_task(keep_busy()) for _ in range(at_once)]
    arrivals, frames = {}, []
    async with web.ws_connect("/api/live") as live:
        while len(frames) < 2 or frames[-1] < frames[0] + seconds:
            frame = await live.receive_json()
            frames.append(time.monotonic())
            for t in (bed["vitals"]["t"] for bed in frame["beds"]):
                arrivals.setdefault(t, frames[-1] - t)
    for worker in workers:
        worker.cancel()
        with suppress(asyncio.CancelledError):
            await worker
    return np.array(list(arrivals.values())[1:]), np.diff(frames).max()


async def measure(url, ended, flags, targets):
    async with aiohttp.ClientSession(url, raise_for_status=True) as web:

        async def timed(path, **query):
            began = time.monotonic()
            async with web.get(f"/api/{path}", params=BED | query) as answer:
                body = await answer.read()
            assert len(body) > 10_000, body
            return time.monotonic() - began

        async def minute():
            since = ended - chance.uniform(120, 3600 * flags.hours - 1200)
            return await timed("signal", **{"from": since, "to": since + 60})

        while not any(bed["online"] for bed in await (await web.get("/api/beds")).json()):
            await asyncio.sleep(0.5)
        chance = random.Random(1)
        await asyncio.sleep(flags.settle_s)
        most = None if flags.link_kbit else MOST_OPEN_S
        targets.show("the first minute after a start", await minute(), "s", most=most)
        took = [await minute() for _ in range(20)]
        targets.show("a minute anywhere, median of 20", np.median(took), "s")
        targets.show("  the slowest", max(took), "s", most=most)
        targets.show("a strip as a PDF", await timed("strip.pdf", **{"from": ended - 3600}), "s")
        targets.show("a hand-over as a PDF", await timed("handover.pdf"), "s")
        idle, _ = await watch(web, flags.seconds)
        targets.show("vitals' greatest lateness, idle", idle.max() - idle.min(), "s")
        busy, _ = await watch(web, flags.seconds, minute, 4)
        targets.show("  while 4 pages fetch without a pause", busy.max() - idle.min(), "s")
        targets.show("  added to the median", np.median(busy) - np.median(idle), "s", most=MOST_DELAY_S)
        busy, wait_s = await watch(web, flags.seconds, lambda: timed("handover.pdf"), 4)
        targets.show("  while 4 pages print without a pause", busy.max() - idle.min(), "s")
        targets.show("  a page's longest wait for a frame then", wait_s, "s", most=0.125 + MOST_DELAY_S)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, default=72)
    parser.add_argument("--seconds", type=float, default=30, help="of each load")
    parser.add_argument("--settle-s", type=float, default=60, help="while the bed reads its trends back")
    parser.add_argument("--link-kbit", type=float)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the recording for the next run")
    flags, targets = parser.parse_args(), Targets()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        if not (data_dir := flags.keep or folder / "bed").exists():
            record(data_dir, flags.hours)
        ended = max(read_recordings(data_dir)[0].spans(), key=lambda span: span.to - span.since).to
        broker = stack.enter_context(Mosquitto(shutil.which("mosquitto") or "/usr/sbin/mosquitto", folder))
        link = stack.enter_context(slow_link(broker.port, flags.link_kbit)) if flags.link_kbit else broker.url
        station = ("station", "--broker", broker.url, "--port", 0, "--data-dir", folder / "station")
        url = stack.enter_context(running(*station, stdout=subprocess.PIPE)).stdout.readline().strip()
        bed = ("run", "--source", SOURCE, "--display", "none", "--ward", "North", "--bed", "4")
        stack.enter_context(
            running(*bed, "--broker", link, "--data-dir", data_dir, stdout=subprocess.DEVNULL)
        )
        asyncio.run(measure(url, ended, flags, targets))
    return bool(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
