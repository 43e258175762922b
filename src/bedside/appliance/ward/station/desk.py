"""What staff ask of the station: to act on a bed, and to look back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import msgspec

from bedside.appliance.ward.messages import AcknowledgeAlarms, ChangeLimits, FetchHistory, Reply
from bedside.appliance.ward.station.board import Board
from bedside.appliance.ward.station.disk import Disk
from bedside.appliance.ward.station.log import Entry, Expected
from bedside.appliance.ward.station.remote import Remote
from bedside.appliance.ward.station.requests import Requests, UnavailableError, new_id
from bedside.appliance.ward.station.trends import Gatherer, Point
from bedside.appliance.ward.station.views import AlarmView
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError


class UnknownError(BedsideError):
    """No such bed, or no such strip."""


@dataclass(frozen=True)
class Target:
    """A bed. With `run` and `admission` as they were shown, nothing reaches its next patient."""

    name: BedName
    run: str | None = None
    admission: int | None = None


def own_entry(
    alarm: AlarmView,
    state: Literal["raised", "cleared", "acknowledged"],
    wall_s: float,
    by: str | None = None,
) -> Entry:
    return Entry(
        new_id(), wall_s, alarm.name, state, alarm.priority, alarm.kind, alarm.text, alarm.detail, by
    )


class Desk:
    def __init__(self, board: Board, requests: Requests, disk: Disk, trends: Gatherer) -> None:
        self._board, self._requests, self._disk, self._trends = board, requests, disk, trends

    async def acknowledge(self, target: Target, names: Sequence[str], by: str) -> None:
        """The station's own alarms are acknowledged here, and the bed's at the bed."""
        remote = self._find(target)
        for name in names:
            alarm = remote.own_alarms.get(name)
            if alarm and not alarm.acknowledged and name != "broker_lost":
                remote.own_alarms[name] = msgspec.structs.replace(alarm, acknowledged=True)
                self._note(remote, own_entry(alarm, "acknowledged", time.time(), by))
        theirs = [a for a in remote.view().alarms if a.source == "bed" and a.name in names and not a.stale]
        if not all(alarm.acknowledged for alarm in theirs):
            command = AcknowledgeAlarms(**_change(remote, by), alarms=tuple(a.name for a in theirs))
            await self._requests.demand(remote, command)

    async def set_limits(self, target: Target, limits: dict[str, float], by: str) -> None:
        """The bed judges the values: it may be another version, with other ranges."""
        remote = self._find(target)
        before = remote.status.limits if remote.status else {}
        change = _change(remote, by)
        if not limits or not limits.keys() <= before.keys():
            raise BedsideError(f"give one or more of these limits: {', '.join(before)}")
        await self._requests.demand(remote, ChangeLimits(**change, limits=limits))
        detail = ", ".join(f"{name} {before[name]:g} → {value:g}" for name, value in limits.items())
        self._note(remote, _deed("limits_changed", "Limits changed", detail, by))

    def remove(self, target: Target, by: str) -> None:
        remote = self._find(target)
        if "bed_silent" not in remote.own_alarms:
            raise UnavailableError("only a bed that has fallen silent can be removed; shut it down first")
        name, runs = remote.name, self._board.remove(remote)
        self._note(remote, _deed("bed_removed", "Removed from the station", "", by))
        removed = [Expected(name, remote.unit, run, None, removed=True) for run in runs]
        self._disk.write(lambda log: log.expect(name, removed))

    async def history(self, target: Target) -> Reply:
        remote = self._find(target)
        patient = remote.patient
        reply = await self._requests.demand(remote, FetchHistory(id=new_id(), run=remote.run))
        if patient and reply.admission != patient.admission:
            raise UnavailableError("the bed has a new patient; look again")
        return reply

    async def entries(self, target: Target) -> list[Entry]:
        patient = self._find(target).patient
        return await self._disk.read(lambda log: log.entries(patient)) if patient else []

    async def strip(self, target: Target, event: str) -> Reply:
        patient = self._find(target).patient
        if patient and (reply := await self._disk.read(lambda log: log.strip(patient, event))):
            return reply
        raise UnknownError("no strip is kept for this event")

    async def trends(self, target: Target, span_s: float) -> list[Point]:
        patient, since_s = self._find(target).patient, time.time() - span_s
        if not patient:
            return []
        unsaved = self._trends.unsaved(patient)
        saved = await self._disk.read(lambda log: log.trends(patient, since_s))
        return list({point.time: point for point in (*saved, *unsaved) if point.time >= since_s}.values())

    def _find(self, target: Target) -> Remote:
        found = [r for r in self._board.shown.get(target.name, ()) if target.run in (None, r.run)]
        if not found:
            raise UnknownError("there is no such bed, or it has restarted; look again")
        if len(found) > 1:
            raise UnavailableError("two monitors use this name; give the run of one")
        if target.admission not in (None, found[0].patient and found[0].patient.admission):
            raise UnavailableError("the bed has a new patient; look again")
        return found[0]

    def _note(self, remote: Remote, entry: Entry) -> None:
        if patient := remote.patient:
            self._disk.write(lambda log: log.add_own([(patient, entry)]))


def _change(remote: Remote, by: str) -> dict[str, Any]:
    """The fields by which a bed knows that a change is fresh, and meant for its patient."""
    if not (remote.online and remote.vitals and remote.status and remote.patient):
        raise UnavailableError("the bed is offline; go to the bedside")
    if not remote.status.remote_control:
        raise UnavailableError("this bed does not allow remote control; go to the bedside")
    admission = remote.patient.admission
    return {"id": new_id(), "run": remote.run, "t": remote.vitals.t, "admission": admission, "by": by}


def _deed(name: str, text: str, detail: str, by: str) -> Entry:
    return Entry(new_id(), time.time(), name, "done", None, "technical", text, detail, by)
