"""The bed or the stay that a request is meant for."""

from dataclasses import dataclass
from typing import Any

from bedside.appliance.ward.station.registry import BedRegistry
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.requests import UnavailableError, new_id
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


def find(registry: BedRegistry, target: Target) -> RemoteBed:
    if target.name:
        found = [r for r in registry.shown.get(target.name, ()) if target.run in (None, r.run)]
    elif not (found := [remote for remote in registry if remote.stay == target.stay]):
        raise UnknownError("this stay is at no bed now")
    if not found:
        raise UnknownError("there is no such bed, or it has restarted; look again")
    if len(found) > 1:
        raise UnavailableError("two monitors use this name; give the run of one")
    admission = found[0].status.admission if found[0].status else None
    if target.admission not in (None, admission) or target.stay not in (None, found[0].stay):
        raise UnavailableError("the bed has a new patient; look again")
    return found[0]


def change_fields(remote: RemoteBed, by: str) -> dict[str, Any]:
    """The fields by which a bed knows that a change is fresh, and meant for its patient."""
    if not (remote.online and remote.vitals and remote.status and remote.stay):
        raise UnavailableError("the bed is offline; go to the bedside")
    if not remote.status.remote_control:
        raise UnavailableError("this bed does not allow remote control; go to the bedside")
    admission = remote.status.admission
    return {"id": new_id(), "run": remote.run, "t": remote.vitals.t, "admission": admission, "by": by}
