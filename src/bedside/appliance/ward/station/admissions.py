"""Admitting, correcting, discharging and moving a patient from the station. The bed has the last word.

A move is an admission at the new bed that names the stays before it, so no two beds ever share a stay.
The new bed monitors, and alarms, from that moment. The old one is never stopped while it has a signal.
"""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from bedside.appliance.commands import EditPatient
from bedside.appliance.limits import PatientKind
from bedside.appliance.stay import MAX_EARLIER, Identity
from bedside.appliance.ward.messages import AdmitPatient, ChangePatient, DischargePatient
from bedside.appliance.ward.station.identities import Identities
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.requests import Requests, UnavailableError
from bedside.appliance.ward.station.staff import StaffActions
from bedside.appliance.ward.station.target import Target, change_fields
from bedside.errors import BedsideError

_RETRY_S = 10.0  # of the discharge that ends a move


class Admissions:
    def __init__(self, staff: StaffActions, requests: Requests, identities: Identities) -> None:
        self._staff, self._requests, self._identities = staff, requests, identities
        self._leaving: set[str] = set()  # stays that are being moved or ended just now
        self._used_again: dict[str, bool] = {}  # of the moved stays whose old bed has been idle
        self._tasks: set[asyncio.Task[None]] = set()

    async def admit(
        self, target: Target, patient: PatientKind, paced: bool | None, identity: Identity, by: str
    ) -> str | None:
        """Returns the new stay. Whoever was in the bed is discharged by it."""
        remote = self._staff.find(target)
        fields = _fields(remote, by) | self._named(remote, identity.name or None, identity.number or None)
        last = None if remote.status and remote.status.vacant else remote.stay
        stay = await self._admit(remote, AdmitPatient(**fields, patient=patient, paced=paced))
        self._staff.note_action(last, "discharged", "Discharged", "another patient was admitted", by)
        self._staff.note_action(stay, "admitted", "Admitted", patient, by)
        return stay

    async def edit(self, target: Target, edit: EditPatient, by: str) -> None:
        remote = self._staff.find(target)
        fields, stay = _fields(remote, by) | self._named(remote, edit.name, edit.number), remote.stay
        changes = {"name": edit.name, "number": edit.number, f"{edit.patient}": edit.patient}
        changes |= {"paced" if edit.paced else "not paced": None if edit.paced is None else ""}
        if not (detail := ", ".join(text for text, new in changes.items() if new is not None)):
            raise BedsideError("give one or more of name, number, patient and paced")
        await self._requests.demand(remote, ChangePatient(**fields, patient=edit.patient, paced=edit.paced))
        self._staff.note_action(stay, "patient_edited", "Patient's details changed", detail, by)

    async def discharge(self, target: Target, by: str) -> None:
        await self._discharge(self._staff.find(target), by)

    async def move(self, target: Target, to: Target, by: str) -> str | None:
        """Returns the new stay. The old bed may be offline, or of an older version."""
        old, new = self._staff.find(target), self._staff.find(to)
        status, stay = old.status, old.stay
        if not (status and status.patient and stay) or status.vacant:
            raise UnavailableError("no patient is known to be in this bed")
        if old.moved_to or stay in self._leaving:
            raise UnavailableError("this patient has been moved already; look again")
        fields = _fields(new, by)
        if not (new.status and new.status.vacant):
            raise UnavailableError("that bed is in use; discharge it first")
        if not (self._identities.why_withheld(old) or self._identities.why_withheld(new)):
            if old.online and old.identity_version != status.identity_version:
                raise UnavailableError("the name has not come from the bed yet; try again")
            if old.identity:
                fields |= self._named(new, old.identity.name, old.identity.number)
        command = AdmitPatient(
            **fields,
            patient=status.patient,
            paced=status.paced,
            earlier=(*status.earlier, stay)[-MAX_EARLIER:],
            limits=status.limits,
            alarms_off=status.alarms_off,
        )
        self._leaving.add(stay)
        try:
            next_stay = await self._admit(new, command)
            detail = f"from {_place(old, new)} to {_place(new, old)}"
            self._staff.note_action(next_stay, "moved", "Moved", detail, by)
            if old.stay == stay and _has_nobody(old):
                with suppress(BedsideError):  # `patient_moved` then tells staff to do it
                    await self._discharge(old, by)
        finally:
            self._leaving.discard(stay)
        return next_stay

    def poll(self, remotes: Iterable[RemoteBed]) -> None:
        """Find the patients who are in two beds, and end the old stay once they have plainly arrived."""
        remotes = list(remotes)
        successors = {stay: new for new in remotes if new.status for stay in new.status.earlier}
        self._used_again = {stay: used for stay, used in self._used_again.items() if stay in successors}
        for old in remotes:
            new = successors.get(old.stay or "") if successors else None
            if not (new and old.stay) or (old.stay in self._leaving and not old.moved_to):
                old.moved_to = None
                continue
            old.moved_to = _place(new, old)
            if old.stay not in self._leaving and self._is_left(old, old.stay) and _has_somebody(new):
                self._leaving.add(old.stay)
                self._tasks.add(task := asyncio.create_task(self._end_move(old, old.stay)))
                task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _is_left(self, old: RemoteBed, stay: str) -> bool:
        """A bed that was idle and has had a pulse since may hold somebody else, whose leads have come off."""
        if _has_nobody(old):
            return not self._used_again.setdefault(stay, False)
        if stay in self._used_again and _has_somebody(old):
            self._used_again[stay] = True
        return False

    async def _end_move(self, old: RemoteBed, stay: str) -> None:
        try:
            if old.stay == stay:
                await self._discharge(old, "station")
        except BedsideError:
            await asyncio.sleep(_RETRY_S)
        finally:
            self._leaving.discard(stay)

    async def _admit(self, remote: RemoteBed, command: AdmitPatient) -> str | None:
        reply = await self._requests.demand(remote, command)
        return remote.stay if remote.status and remote.status.admission == reply.admission else None

    async def _discharge(self, remote: RemoteBed, by: str) -> None:
        fields, stay = _fields(remote, by), remote.stay
        if remote.status and remote.status.vacant:
            return
        has_moved = remote.moved_to or stay in self._leaving
        await self._requests.demand(remote, DischargePatient(**fields))
        text = f"Left bed {remote.name.bed}" if has_moved else "Discharged"
        self._staff.note_action(stay, "left_bed" if has_moved else "discharged", text, "", by)

    def _named(self, remote: RemoteBed, name: str | None, number: str | None) -> dict[str, Any]:
        """The one way by which a name gets into a command."""
        if (name, number) != (None, None) and (why := self._identities.why_withheld(remote)):
            raise UnavailableError(f"{why}; leave out the name and the number, and type them there")
        return {"name": name, "number": number}


def _fields(remote: RemoteBed, by: str) -> dict[str, Any]:
    fields = change_fields(remote, by)
    if remote.status and remote.status.identity_version is None:
        raise UnavailableError("this bed's version cannot do that from here; update it, or go to the bedside")
    return fields


def _place(remote: RemoteBed, seen_from: RemoteBed) -> str:
    ward = "" if remote.name.ward == seen_from.name.ward else f" of {remote.name.ward}"
    return f"bed {remote.name.bed}{ward}"


def _has_nobody(remote: RemoteBed) -> bool:
    """Nothing is lost by stopping it. A flat line does not count: that may be asystole."""
    if not (remote.online and remote.status and remote.vitals and remote.status.remote_control):
        return False
    is_unplugged = {*remote.vitals.quality} == {"off"} and not _has_somebody(remote)
    is_alarming = any(alarm.kind == "physiological" for alarm in remote.view().alarms)
    return (remote.status.standby or is_unplugged) and not is_alarming


def _has_somebody(remote: RemoteBed) -> bool:
    vitals = remote.vitals
    return bool(remote.online and vitals and (vitals.hr or vitals.pulse_rate))
