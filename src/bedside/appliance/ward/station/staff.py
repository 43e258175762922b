"""What staff ask of a bed from the station."""

import time
from collections.abc import Sequence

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
from bedside.appliance.ward.station.log_thread import LogThread
from bedside.appliance.ward.station.own_entries import action_entry, alarm_entry, limits_in_words
from bedside.appliance.ward.station.records import Entry
from bedside.appliance.ward.station.registry import BedRegistry
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.requests import Requests, UnavailableError, new_id
from bedside.appliance.ward.station.target import Target, change_fields, find
from bedside.errors import BedsideError


class StaffActions:
    def __init__(self, registry: BedRegistry, requests: Requests, log: LogThread) -> None:
        self._registry, self._requests, self._log = registry, requests, log

    async def acknowledge(self, target: Target, names: Sequence[str], by: str) -> None:
        """The station's own alarms are acknowledged here, and the bed's at the bed."""
        remote = self.find(target)
        for name in names:
            alarm = remote.own_alarms.get(name)
            if alarm and not alarm.acknowledged and name != "broker_lost":
                remote.own_alarms[name] = msgspec.structs.replace(alarm, acknowledged=True)
                self._note(remote.stay, alarm_entry(alarm, "acknowledged", time.time(), by))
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
        self.note_action(remote.stay, "limits_changed", "Limits changed", detail, by)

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
        self.note_action(remote.stay, "st_baseline", "New ST baseline", "", by)

    def remove(self, target: Target, by: str) -> None:
        remote = self.find(target)
        if "bed_silent" not in remote.own_alarms:
            raise UnavailableError("only a bed that has fallen silent can be removed; shut it down first")
        self._registry.remove(remote)
        self.note_action(remote.stay, "bed_removed", "Removed from the station", "", by)

    async def history(self, target: Target) -> Reply:
        remote = self.find(target)
        return await self._fetch(remote, FetchHistory(id=new_id(), run=remote.run))

    async def _fetch(self, remote: RemoteBed, command: FetchHistory | FetchQt | FetchSt) -> Reply:
        status = remote.status
        reply = await self._requests.demand(remote, command)
        if status and status.admission not in (None, reply.admission):
            raise UnavailableError("the bed has a new patient; look again")
        return reply

    def find(self, target: Target) -> RemoteBed:
        return find(self._registry, target)

    def note_action(self, stay: str | None, name: str, text: str, detail: str, by: str) -> None:
        self._note(stay, action_entry(name, text, detail, time.time(), by))

    def _serving_qt(self, target: Target) -> RemoteBed:
        remote = self.find(target)
        if remote.online and remote.status and not remote.status.serves_qt:
            raise UnavailableError(
                "this bed's version does not send its beat; update it, or go to the bedside"
            )
        return remote

    def _measuring_st(self, target: Target) -> RemoteBed:
        remote = self.find(target)
        if remote.online and remote.status and "st_mv" not in remote.status.fitted:
            raise UnavailableError(
                "this bed does not measure ST: its amplifier bends it, or its version is old"
            )
        return remote

    def _note(self, stay: str | None, entry: Entry) -> None:
        if stay:
            self._log.write(lambda log: log.add_own([(stay, entry)]))
