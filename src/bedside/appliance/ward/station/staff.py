"""What staff ask of the station: to act on a bed, and to look back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import msgspec

from bedside.appliance.ward.messages import (
    AcknowledgeAlarms,
    AutomaticQt,
    ChangeAlarm,
    ChangeLimits,
    ChangeQt,
    EnterNibp,
    FetchHistory,
    FetchQt,
    FetchSt,
    NewStBaseline,
    QtState,
    Reply,
    StState,
)
from bedside.appliance.ward.station.log_store import LogStore
from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.records import Entry, KeptStrip, StayRecord, periods_of
from bedside.appliance.ward.station.registry import BedRegistry
from bedside.appliance.ward.station.remote import Remote
from bedside.appliance.ward.station.requests import Requests, UnavailableError, new_id
from bedside.appliance.ward.station.settings_log import limits_in_words
from bedside.appliance.ward.station.trends import STEP_S, Point, TrendBuffer
from bedside.appliance.ward.station.views import AlarmView, BedView
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError


class UnknownError(BedsideError):
    """No such bed, stay or strip."""


@dataclass(frozen=True)
class Target:
    """A bed, a stay, or both. With `stay`, or `run` and `admission`, nothing reaches the next patient."""

    name: BedName | None
    run: str | None = None
    admission: int | None = None
    stay: str | None = None


def own_entry(
    alarm: AlarmView,
    state: Literal["raised", "cleared", "acknowledged"],
    wall_s: float,
    by: str | None = None,
) -> Entry:
    return Entry(
        new_id(), wall_s, alarm.name, state, alarm.priority, alarm.kind, alarm.text, alarm.detail, by
    )


class StaffActions:
    def __init__(
        self, registry: BedRegistry, requests: Requests, log: LogThread, trends: TrendBuffer, ward: str | None
    ) -> None:
        self._ward = ward
        self._registry, self._requests, self._log, self._trends = registry, requests, log, trends

    async def acknowledge(self, target: Target, names: Sequence[str], by: str) -> None:
        """The station's own alarms are acknowledged here, and the bed's at the bed."""
        remote = self.find(target)
        for name in names:
            alarm = remote.own_alarms.get(name)
            if alarm and not alarm.acknowledged and name != "broker_lost":
                remote.own_alarms[name] = msgspec.structs.replace(alarm, acknowledged=True)
                self._note(remote, own_entry(alarm, "acknowledged", time.time(), by))
        theirs = [a for a in remote.view().alarms if a.source == "bed" and a.name in names and not a.stale]
        if not all(alarm.acknowledged for alarm in theirs):
            command = AcknowledgeAlarms(**change_fields(remote, by), alarms=tuple(a.name for a in theirs))
            await self._requests.demand(remote, command)

    async def set_limits(self, target: Target, limits: dict[str, float], by: str) -> None:
        """The bed judges the values: it may be another version, with other ranges."""
        remote = self.find(target)
        before = remote.status.limits if remote.status else {}
        change = change_fields(remote, by)
        if not limits or not limits.keys() <= before.keys():
            raise BedsideError(f"give one or more of these limits: {', '.join(before)}")
        await self._requests.demand(remote, ChangeLimits(**change, limits=limits))
        detail = limits_in_words(before, limits)
        self._note(remote, _deed("limits_changed", "Limits changed", detail, by))

    async def switch_alarm(self, target: Target, name: str, by: str, *, off: bool) -> None:
        """The bed logs it. One that lists no such alarm may be too old to answer the command at all."""
        remote = self.find(target)
        change, names = change_fields(remote, by), remote.status.switchable if remote.status else {}
        if not names:
            raise UnavailableError("this bed's version cannot switch alarms off; upgrade it")
        if name not in names:
            raise BedsideError(f"lethal and technical alarms are always on; choose from {', '.join(names)}")
        await self._requests.demand(remote, ChangeAlarm(**change, alarm=name, off=off))

    async def enter_nibp(self, target: Target, sys: int, dia: int, mean: int | None, by: str) -> None:
        """The bed judges the reading, and logs it."""
        remote = self.find(target)
        change = change_fields(remote, by)
        if not (remote.status and remote.status.takes_nibp):
            raise UnavailableError("this bed's version does not take a blood pressure; upgrade it")
        await self._requests.demand(remote, EnterNibp(**change, sys=sys, dia=dia, mean=mean))

    async def qt(self, target: Target) -> QtState | None:
        remote = self._serving_qt(target)
        return (await self._fetch(remote, FetchQt(id=new_id(), run=remote.run))).qt

    async def correct_qt(self, target: Target, beat: float, lead: int, t_off_s: float, by: str) -> None:
        """The bed logs it, as it does a correction made at the bedside."""
        remote = self._serving_qt(target)
        await self._requests.demand(
            remote, ChangeQt(**change_fields(remote, by), beat=beat, lead=lead, t_off_s=t_off_s)
        )

    async def automatic_qt(self, target: Target, by: str) -> None:
        remote = self._serving_qt(target)
        await self._requests.demand(remote, AutomaticQt(**change_fields(remote, by)))

    async def st(self, target: Target) -> StState | None:
        remote = self._measuring_st(target)
        return (await self._fetch(remote, FetchSt(id=new_id(), run=remote.run))).st

    async def new_st_baseline(self, target: Target, by: str) -> None:
        remote = self._measuring_st(target)
        await self._requests.demand(remote, NewStBaseline(**change_fields(remote, by)))
        self._note(remote, _deed("st_baseline", "New ST baseline", "", by))

    def remove(self, target: Target, by: str) -> None:
        remote = self.find(target)
        if "bed_silent" not in remote.own_alarms:
            raise UnavailableError("only a bed that has fallen silent can be removed; shut it down first")
        self._registry.remove(remote)
        self._note(remote, _deed("bed_removed", "Removed from the station", "", by))

    async def history(self, target: Target) -> Reply:
        remote = self.find(target)
        return await self._fetch(remote, FetchHistory(id=new_id(), run=remote.run))

    async def _fetch(self, remote: Remote, command: FetchHistory | FetchQt | FetchSt) -> Reply:
        status = remote.status
        reply = await self._requests.demand(remote, command)
        if status and status.admission not in (None, reply.admission):
            raise UnavailableError("the bed has a new patient; look again")
        return reply

    async def stays(self) -> list[StayRecord]:
        """The latest first. Those that go on have no end."""
        shown = self._as_shown(await self._log.read(lambda log: log.stays()))
        return sorted((r for r in shown if self._ward in (None, r.ward)), key=lambda record: -record.since)

    async def parts(self, target: Target) -> list[StayRecord]:
        """The patient's stays at earlier beds, oldest first, and then this one."""
        if not (parts := await self._parts(target)):
            raise UnknownError("the bed has not said yet whose stay it is; try again")
        return parts

    async def entries(self, target: Target) -> list[Entry]:
        """Newest first, with those from earlier beds."""
        entries: list[Entry] = []
        for part, _, end in reversed(periods_of(await self._parts(target))):
            own = await self._log.read(partial(LogStore.entries, stay=part.stay))
            entries += (_after_move(e, part) if e.run and e.time > end else e for e in own)
        return sorted(entries, key=lambda entry: -entry.time)

    async def bed_of(self, target: Target) -> BedView | None:
        """Where the stay goes on, if it does."""
        stay = await self._stay(target)
        return next((remote.view() for remote in self._registry if stay and remote.stay == stay), None)

    async def strip(self, target: Target, event: str) -> tuple[KeptStrip, StayRecord]:
        """With the stay in which it was taken, which may be at an earlier bed."""
        for part in reversed(await self._parts(target)):
            if strip := await self._log.read(partial(LogStore.strip, stay=part.stay, event=event)):
                return msgspec.structs.replace(strip, channels=strip.channels or part.channels), part
        raise UnknownError("no strip is kept for this event")

    async def trends(self, target: Target, span_s: float) -> list[Point]:
        """Up to now, or to a past stay's end. Each step is from the bed that had the patient then."""
        parts, points = await self._parts(target), dict[int, Point]()
        since_s = ((parts[-1].to if parts else None) or time.time()) - span_s
        for part, begin, end in periods_of(parts):
            run, unsaved = self._trends.run, self._trends.unsaved(part.stay)
            saved = await self._log.read(
                partial(LogStore.trends, stay=part.stay, present=run, since_wall_s=since_s)
            )
            own = {point.time: point for point in (*saved, *unsaved) if point.time >= since_s}
            own = {step: point for step, point in own.items() if begin - STEP_S < step < end}
            # Both beds have the step of the move.
            points |= {step: p for step, p in own.items() if step not in points or points[step].hr is None}
        return [points[step] for step in sorted(points)]

    async def _parts(self, target: Target) -> list[StayRecord]:
        if not (stay := await self._stay(target)):
            return []
        here = next(
            (remote.stay_record(time.time()) for remote in self._registry if remote.stay == stay), None
        )

        def read(log: LogStore) -> list[StayRecord]:
            stored = log.stay(stay)
            last = stored.merged(here) if stored and here else stored or here
            return [*filter(None, map(log.stay, last.earlier)), last] if last else []

        return self._as_shown(await self._log.read(read))

    def _as_shown(self, records: list[StayRecord]) -> list[StayRecord]:
        present = {remote.stay for remote in self._registry}
        return [
            msgspec.structs.replace(
                record,
                to=None if record.stay in present else record.to,
                name=record.name or None,
                number=record.number or None,
                name_withheld=None if record.name or record.number else record.name_withheld,
            )
            for record in records
        ]

    async def _stay(self, target: Target) -> str | None:
        """With no bed named, it may be a past one."""
        if target.name or not (stay := target.stay):
            return self.find(target).stay
        record = await self._log.read(lambda log: log.stay(stay))
        if record is None or self._ward not in (None, record.ward):
            raise UnknownError("there is no such stay")
        return stay

    def find(self, target: Target) -> Remote:
        if target.name:
            found = [r for r in self._registry.shown.get(target.name, ()) if target.run in (None, r.run)]
        elif not (found := [remote for remote in self._registry if remote.stay == target.stay]):
            raise UnknownError("this stay is at no bed now")
        if not found:
            raise UnknownError("there is no such bed, or it has restarted; look again")
        if len(found) > 1:
            raise UnavailableError("two monitors use this name; give the run of one")
        admission = found[0].status.admission if found[0].status else None
        if target.admission not in (None, admission) or target.stay not in (None, found[0].stay):
            raise UnavailableError("the bed has a new patient; look again")
        return found[0]

    def _serving_qt(self, target: Target) -> Remote:
        remote = self.find(target)
        if remote.online and remote.status and not remote.status.serves_qt:
            raise UnavailableError(
                "this bed's version does not send its beat; update it, or go to the bedside"
            )
        return remote

    def note_deed(self, stay: str | None, name: str, text: str, detail: str, by: str) -> None:
        if stay:
            entry = _deed(name, text, detail, by)
            self._log.write(lambda log: log.add_own([(stay, entry)]))

    def _measuring_st(self, target: Target) -> Remote:
        remote = self.find(target)
        if remote.online and remote.status and "st_mv" not in remote.status.fitted:
            raise UnavailableError(
                "this bed does not measure ST: its amplifier bends it, or its version is old"
            )
        return remote

    def _note(self, remote: Remote, entry: Entry) -> None:
        if stay := remote.stay:
            self._log.write(lambda log: log.add_own([(stay, entry)]))


def change_fields(remote: Remote, by: str) -> dict[str, Any]:
    """The fields by which a bed knows that a change is fresh, and meant for its patient."""
    if not (remote.online and remote.vitals and remote.status and remote.stay):
        raise UnavailableError("the bed is offline; go to the bedside")
    if not remote.status.remote_control:
        raise UnavailableError("this bed does not allow remote control; go to the bedside")
    admission = remote.status.admission
    return {"id": new_id(), "run": remote.run, "t": remote.vitals.t, "admission": admission, "by": by}


def _after_move(entry: Entry, part: StayRecord) -> Entry:
    """It may be another patient's, but an alarm is never hidden."""
    detail = ", ".join(filter(None, (entry.detail, f"at bed {part.bed} after the move")))
    return msgspec.structs.replace(entry, detail=detail)


def _deed(name: str, text: str, detail: str, by: str) -> Entry:
    return Entry(new_id(), time.time(), name, "done", None, "technical", text, detail, by)
