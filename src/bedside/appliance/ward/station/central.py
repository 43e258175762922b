"""The station at work: takes the beds' messages, judges them by the clock, and tells a listener."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bedside.appliance.events import Trace
from bedside.appliance.uptime import uptime_s
from bedside.appliance.ward.link import Credentials
from bedside.appliance.ward.messages import BedAlarms, BedEvent, BedStatus, BedVitals, Reply
from bedside.appliance.ward.station.admissions import Admissions
from bedside.appliance.ward.station.backfill import EventBackfill
from bedside.appliance.ward.station.disclosure import Disclosure
from bedside.appliance.ward.station.identities import Identities
from bedside.appliance.ward.station.log_store import LogStore
from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.own_entries import alarm_entry, entries_between
from bedside.appliance.ward.station.past_stays import PastStays
from bedside.appliance.ward.station.registry import MAX_BEDS, MAX_RUNS
from bedside.appliance.ward.station.remote import Moment, RemoteBed
from bedside.appliance.ward.station.requests import Requests
from bedside.appliance.ward.station.retention import DEFAULT_KEEP_DAYS
from bedside.appliance.ward.station.roster import Roster
from bedside.appliance.ward.station.staff import StaffActions
from bedside.appliance.ward.station.stay_reader import StayReader
from bedside.appliance.ward.station.trends import TrendBuffer
from bedside.appliance.ward.station.uplink import Received, Uplink
from bedside.appliance.ward.station.views import AlarmView, BedView, Counts, own_alarm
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


class CentralStation:
    """Make it, then `run` it until that is cancelled, then `close` it."""

    def __init__(
        self,
        url: str,
        credentials: Credentials | None,
        ward: str | None,
        data_dir: Path,
        keep_days: int = DEFAULT_KEEP_DAYS,
    ) -> None:
        self.ward = ward
        self.counts = Counts()
        self._uplink = Uplink(url, credentials, ward, self.counts)
        self._roster = Roster(data_dir, ward)
        self._registry = self._roster.restored(self.counts)
        self._log = LogThread(LogStore(data_dir))
        self._requests = Requests(self._uplink)
        self._backfill = EventBackfill(self._log, self._requests)
        self._trends = TrendBuffer(uptime_s(), time.time())
        self._saved_s = float("-inf")
        self.staff = StaffActions(self._registry, self._requests, self._log)
        self.reader = StayReader(self._registry, self._log, self._trends, ward)
        self._identities = Identities(self._log, self._requests, private_link=self._uplink.is_private)
        self.admissions = Admissions(self.staff, self._requests, self._identities)
        self.past = PastStays(self.reader, self._registry, self._log, keep_days, ward)
        self.disclosure = Disclosure(self._registry, self._requests)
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
            self._backfill.poll(self._registry, now.clock_s)
            self._identities.poll(self._registry, now.clock_s)
            self.admissions.poll(self._registry)
            self.past.poll(now.wall_s)
            await asyncio.sleep(_LEAST_APART_S)
            timer = loop.call_later(TICK_S - _LEAST_APART_S, urgent.set)
            await urgent.wait()
            timer.cancel()

    async def close(self) -> None:
        await asyncio.gather(self._backfill.close(), self._identities.close(), self.admissions.close())
        await asyncio.to_thread(self._uplink.close)
        self._roster.keep(self._registry)
        self._save(_now())
        await asyncio.to_thread(self._roster.close)
        await asyncio.to_thread(self._log.close)

    def _step(self, now: Moment, heard: list[Received]) -> None:
        waves: list[tuple[RemoteBed, Trace]] = []
        self._trends.advance(uptime_s(), now.wall_s)
        for item in heard:
            self._take(item, now, waves)
        verdict = self._registry.judge(now, self._uplink.linked_since_s, self._uplink.fault)
        entries = [
            (stay, alarm_entry(alarm, "raised" if raised else "cleared", now.wall_s))
            for remote, alarm, raised in verdict.changes
            if (stay := remote.stay_of_alarm(alarm.name, raised=raised))
        ]
        if entries:
            self._log.write(lambda log: log.add_own(entries))
        self._roster.keep(self._registry)
        if now.clock_s - self._saved_s > _SAVE_EVERY_S:
            self._save(now)
        traces = [(remote.id, trace) for remote, trace in waves if remote.online]
        self.latest = Update(now.clock_s, verdict.views, self._alarms(now), traces)

    def _take(self, heard: Received, now: Moment, waves: list[tuple[RemoteBed, Trace]]) -> None:
        name, message = heard.name, heard.message
        remote = self._registry.find(name, message.run)
        match message:
            # What the broker has retained proves nothing about now.
            case Wave() if remote and not heard.retained:
                self.counts.waves_lost += remote.count_lost(message)
                waves.append((remote, message.trace))
            case BedVitals() if not heard.retained:
                self._registry.take(name, message, now.clock_s)
                if remote and remote.stay and not (remote.status and remote.status.vacant):
                    self._trends.add(remote.stay, message)
            case BedStatus() | BedAlarms():
                before, last = (remote.status, remote.stay_record(now.wall_s)) if remote else (None, None)
                self._registry.take(name, message, now.clock_s)
                if (remote := self._registry.find(name, message.run)) and remote.status != before:
                    stays = list(filter(None, (last, remote.stay_record(now.wall_s))))
                    self._log.write(lambda log: log.add_stays(stays))
                    self._log_settings(remote, before, now)
                    if last and last.stay != remote.stay:
                        waves[:] = [wave for wave in waves if wave[0] is not remote]  # the last patient's
            case BedEvent():
                owner = remote.owner if remote else message.unit
                self._log.write(lambda log: log.add_event(name, owner, message))
            case Reply():
                self._requests.take(name, message)
                if remote:
                    self._identities.take(remote, message, now.wall_s)

    def _log_settings(self, remote: RemoteBed, before: BedStatus | None, now: Moment) -> None:
        if (stay := remote.stay) and remote.status:
            asked = self._requests.asked_limits(remote)
            if entries := [(stay, e) for e in entries_between(before, remote.status, asked, now.wall_s)]:
                self._log.write(lambda log: log.add_own(entries))

    def _alarms(self, now: Moment) -> tuple[AlarmView, ...]:
        room = f"a station shows {MAX_BEDS} beds, and {MAX_RUNS} under one name; remove some, or use --ward"
        causes = {
            "broker_lost": self._uplink.fault,
            "too_many_beds": room if self._registry.hides_beds else None,
            "log_fault": self._log.fault or self._roster.fault,
        }
        since = {alarm.name: alarm.time for alarm in self.latest.alarms}
        return tuple(own_alarm(name, why, since.get(name, now.wall_s)) for name, why in causes.items() if why)

    def _save(self, now: Moment) -> None:
        self._saved_s, run, points = now.clock_s, self._trends.run, self._trends.take()
        stays = [record for remote in self._registry if (record := remote.stay_record(now.wall_s))]
        self._log.write(lambda log: log.add_trends(run, points))
        self._log.write(lambda log: log.prune())
        self._log.write(lambda log: log.add_stays(stays))
        self.past.age(now.clock_s)


def _now() -> Moment:
    return Moment(time.monotonic(), time.time())
