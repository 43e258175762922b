"""The station at work: takes the beds' messages, judges them by the clock, and tells a listener."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bedside.appliance.events import Trace
from bedside.appliance.ward.link import Credentials
from bedside.appliance.ward.messages import BedAlarms, BedEvent, BedStatus, BedVitals, Reply
from bedside.appliance.ward.station.archivist import Archivist
from bedside.appliance.ward.station.board import MAX_BEDS, MAX_RUNS, Board
from bedside.appliance.ward.station.database import open_database
from bedside.appliance.ward.station.desk import Desk, own_entry
from bedside.appliance.ward.station.disk import Disk
from bedside.appliance.ward.station.log import Expected, Log
from bedside.appliance.ward.station.remote import SILENT_S, Moment, Remote
from bedside.appliance.ward.station.requests import Requests
from bedside.appliance.ward.station.trends import Gatherer
from bedside.appliance.ward.station.uplink import Heard, Uplink
from bedside.appliance.ward.station.views import AlarmView, BedView, Counts, own_alarm
from bedside.appliance.ward.topics import BedName
from bedside.appliance.ward.waveform import Wave

TICK_S = 0.125  # twice the rate of the waveform's packets; an alarm does not wait for it
_LEAST_APART_S = 0.025  # so that a storm of alarms is judged in batches
_SAVE_EVERY_S = 120.0  # trends, and pruning


@dataclass(frozen=True)
class Update:
    clock_s: float
    beds: dict[str, BedView]  # all of them, by id
    alarms: tuple[AlarmView, ...]  # of the station as a whole
    traces: list[tuple[str, Trace]]  # new since the last update, with their bed's id


class Central:
    """Make it, then `run` it until that is cancelled, then `close` it."""

    def __init__(self, url: str, credentials: Credentials | None, ward: str | None, data_dir: Path) -> None:
        self.ward = ward
        self.counts = Counts()
        self._uplink = Uplink(url, credentials, ward, self.counts)
        log = Log(open_database(data_dir))
        self._disk = Disk(log)
        self._board = _restored(log.roster(), ward, self.counts)
        self._requests = Requests(self._uplink)
        self._archivist = Archivist(self._disk, self._requests)
        self._trends = Gatherer()
        self._expected: dict[BedName, list[tuple[str, BedStatus | None]]] = {}
        self._saved_s = float("-inf")
        self.desk = Desk(self._board, self._requests, self._disk, self._trends)
        self.latest = Update(time.monotonic(), {}, (), [])
        self._step(_now(), [])

    async def run(self, listener: Callable[[Update], None]) -> None:
        loop, urgent = asyncio.get_running_loop(), asyncio.Event()
        self._uplink.start(time.monotonic(), lambda: loop.call_soon_threadsafe(urgent.set))
        while True:
            urgent.clear()
            now = _now()
            self._step(now, list(self._uplink.drain(now.clock_s)))
            listener(self.latest)
            self._archivist.attend(self._board, now.clock_s)
            await asyncio.sleep(_LEAST_APART_S)
            alarm_clock = loop.call_later(TICK_S - _LEAST_APART_S, urgent.set)
            await urgent.wait()
            alarm_clock.cancel()

    async def close(self) -> None:
        await self._archivist.close()
        await asyncio.to_thread(self._uplink.close)
        self._save(_now())
        await asyncio.to_thread(self._disk.close)

    def _step(self, now: Moment, heard: list[Heard]) -> None:
        waves: list[tuple[Remote, Trace]] = []
        for item in heard:
            self._take(item, now, waves)
        verdict = self._board.judge(now, self._uplink.linked_since_s, self._uplink.fault)
        entries = [
            (remote.patient, own_entry(alarm, "raised" if raised else "cleared", now.wall_s))
            for remote, alarm, raised in verdict.changes
            if remote.patient
        ]
        if entries:
            self._disk.write(lambda log: log.add_own(entries))
        self._keep_roster()
        if now.clock_s - self._saved_s > _SAVE_EVERY_S:
            self._save(now)
        traces = [(remote.id, trace) for remote, trace in waves if remote.online]
        self.latest = Update(now.clock_s, verdict.views, self._alarms(now), traces)

    def _take(self, heard: Heard, now: Moment, waves: list[tuple[Remote, Trace]]) -> None:
        name, message = heard.name, heard.message
        remote = self._board.find(name, message.run)
        match message:
            # What the broker has retained proves nothing about now.
            case Wave() if remote and not heard.retained:
                self.counts.waves_lost += remote.count_lost(message)
                waves.append((remote, message.trace))
            case BedVitals() if not heard.retained:
                self._board.take(name, message, now.clock_s)
                if remote and remote.patient:
                    self._trends.add(remote.patient, message, now.wall_s)
            case BedStatus() | BedAlarms():
                before = remote and remote.patient
                self._board.take(name, message, now.clock_s)
                if remote and remote.patient != before:
                    waves[:] = [wave for wave in waves if wave[0] is not remote]  # the last patient's
            case BedEvent():
                owner = remote.owner if remote else message.unit
                self._disk.write(lambda log: log.add_event(name, owner, message))
            case Reply():
                self._requests.take(name, message)

    def _alarms(self, now: Moment) -> tuple[AlarmView, ...]:
        crowded = now.clock_s - self._board.refused_s < SILENT_S
        room = f"a station shows {MAX_BEDS} beds, and {MAX_RUNS} under one name; remove some, or use --ward"
        causes = {
            "broker_lost": self._uplink.fault,
            "too_many_beds": room if crowded else None,
            "log_fault": self._disk.fault,
        }
        since = {alarm.name: alarm.time for alarm in self.latest.alarms}
        return tuple(own_alarm(name, why, since.get(name, now.wall_s)) for name, why in causes.items() if why)

    def _keep_roster(self) -> None:
        """So that a bed that dies while the station is down is missed, even by a broker that forgot it."""
        before = self._expected
        self._expected = {
            name: [(r.run, r.status) for r in shown] for name, shown in self._board.shown.items()
        }
        for name, shown in self._board.shown.items():
            if self._expected[name] != before.get(name):
                self._expect(name, [Expected(name, r.unit, r.run, r.status) for r in shown])

    def _expect(self, name: BedName, monitors: list[Expected]) -> None:
        self._disk.write(lambda log: log.expect(name, monitors))

    def _save(self, now: Moment) -> None:
        self._saved_s, points = now.clock_s, self._trends.take()
        self._disk.write(lambda log: log.add_trends(points))
        self._disk.write(lambda log: log.prune(now.wall_s))


def _restored(roster: list[Expected], ward: str | None, counts: Counts) -> Board:
    board = Board(counts, {(known.name, known.run) for known in roster if known.removed})
    namesakes = Counter(known.name for known in roster if not known.removed)
    for known in roster:
        if known.removed or ward not in (None, known.name.ward):
            continue
        if remote := board.add(known.name, known.unit, known.run, time.monotonic()):
            remote.status, remote.rival = known.status, namesakes[known.name] > 1
    return board


def _now() -> Moment:
    return Moment(time.monotonic(), time.time())
