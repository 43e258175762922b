"""Every bed that the station knows, and which monitors stand under each name. It is handed the time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count

from bedside.appliance.ward.messages import BedAlarms, BedStatus, BedVitals
from bedside.appliance.ward.station.remote import Moment, RemoteBed
from bedside.appliance.ward.station.views import AlarmView, BedView, Counts
from bedside.appliance.ward.topics import BedName, level

MAX_BEDS = 500  # more than twice what one station is measured with
MAX_RUNS = 4  # under one name: rivals, and earlier runs that may yet prove to be alive
MAX_WAITING = 2000  # monitors that have no tile yet
_MAX_REMOVED = 2000


@dataclass
class Verdict:
    """What `BedRegistry.judge` found."""

    views: dict[str, BedView] = field(default_factory=dict)
    changes: list[tuple[RemoteBed, AlarmView, bool]] = field(default_factory=list)  # True: raised


class BedRegistry:
    def __init__(self, counts: Counts, removed: Iterable[tuple[BedName, str]] = ()) -> None:
        self._counts, self._turns = counts, count(1)
        self.removed = dict.fromkeys(removed)  # runs whose retained messages must not bring them back
        self._beds: dict[BedName, dict[str, RemoteBed]] = {}
        self.shown: dict[BedName, list[RemoteBed]] = {}
        self._waiting: dict[tuple[BedName, str], RemoteBed] = {}
        self._overflowed = False  # a monitor could not even wait, so nobody knows whether it is still missing

    @property
    def waiting(self) -> list[RemoteBed]:
        """The monitors for which there is no room. Each gets a tile once there is, even if it has died."""
        return list(self._waiting.values())

    @property
    def hides_beds(self) -> bool:
        return bool(self._waiting) or self._overflowed

    def __iter__(self) -> Iterator[RemoteBed]:
        return (remote for remotes in self.shown.values() for remote in remotes)

    def find(self, name: BedName, run: str) -> RemoteBed | None:
        return self._beds.get(name, {}).get(run)

    def take(self, name: BedName, message: BedStatus | BedVitals | BedAlarms, now_s: float) -> None:
        known = self.find(name, message.run) or self._waiting.get((name, message.run))
        remote = known or self.add(name, message.unit, message.run, now_s)
        is_waiting = remote is None or (name, remote.run) in self._waiting
        self._counts.refused += is_waiting
        if remote is None:
            return
        if isinstance(message, BedStatus):
            remote.take_status(message)
            if is_waiting and message.stopped and name in self._beds:  # as for any rival that is shut down
                del self._waiting[name, remote.run]
        elif isinstance(message, BedAlarms):
            remote.take_alarms(message)
        else:
            if not is_waiting:
                self._find_rivals(remote)
            self.removed.pop((name, remote.run), None)
            remote.take_vitals(message, next(self._turns), now_s)

    def add(self, name: BedName, unit: str, run: str, now_s: float) -> RemoteBed | None:
        """None if it has no tile and cannot wait for one."""
        remote = RemoteBed(name, unit, run, now_s)
        remote.removed = (name, run) in self.removed
        if self._place(remote):
            return remote
        if remote.removed:
            return None
        for key in [key for key, other in self._waiting.items() if (other.name, other.unit) == (name, unit)]:
            del self._waiting[key]  # it has restarted
        if len(self._waiting) >= MAX_WAITING:
            self._overflowed = True
            return None
        self._waiting[name, run] = remote
        return remote

    def remove(self, remote: RemoteBed) -> None:
        """Hide a monitor until it is heard again, with the earlier runs behind it."""
        others = [other for other in self.shown[remote.name] if other is not remote]
        gone = [other for other in self._beds[remote.name].values() if other not in others]
        for other in gone:
            other.removed, other.rival = True, False
            self.removed[other.name, other.run] = None
        while len(self.removed) > _MAX_REMOVED:
            del self.removed[next(iter(self.removed))]

    def judge(self, now: Moment, linked_since_s: float | None, broker_fault: str | None) -> Verdict:
        verdict = Verdict()
        self._place_waiting()
        self.shown = {}
        for name, runs in self._beds.items():
            shown = _chosen(list(runs.values()))
            clash = len(shown) > 1
            for remote in runs.values():
                if remote in shown:
                    remote.rival = remote.rival and clash
                    changes = remote.judge(
                        now, linked_since_s=linked_since_s, broker_fault=broker_fault, clash=clash
                    )
                    remote.id = f"{_id(name)}/{remote.run}" if clash else _id(name)
                    verdict.views[remote.id] = remote.view()
                else:
                    remote.online = remote.rival = False
                    changes = remote.set_own_alarms({}, now.wall_s)
                verdict.changes += [(remote, alarm, raised) for alarm, raised in changes]
            if shown:
                self.shown[name] = shown
        return verdict

    def _place(self, remote: RemoteBed) -> bool:
        """Whether there was room."""
        name = remote.name
        if name not in self._beds and len(self._beds) >= MAX_BEDS:
            spare = next((n for n, runs in self._beds.items() if all(r.removed for r in runs.values())), None)
            if spare is None:
                return False
            del self._beds[spare]
        runs = self._beds.setdefault(name, {})
        if len(runs) >= MAX_RUNS:
            shown = _chosen(list(runs.values()))
            hidden = next((other for other in runs.values() if other not in shown), None)
            if hidden is None:
                return False
            del runs[hidden.run]
        runs[remote.run] = remote
        return True

    def _place_waiting(self) -> None:
        is_full = False  # found once, since it takes a look at every bed
        for key, remote in list(self._waiting.items()):
            is_new = remote.name not in self._beds
            if not (is_new and is_full) and self._place(remote):
                del self._waiting[key]
            else:
                is_full |= is_new

    def _find_rivals(self, sender: RemoteBed) -> None:
        """A restart never speaks again after its successor has. Two monitors take turns."""
        if not sender.turn:
            return
        for other in self._beds[sender.name].values():
            if other.turn > sender.turn and not other.removed:
                sender.rival = other.rival = True
                if other.owner == sender.owner:
                    other.owner = f"{other.unit}:{other.run}"


def in_order(views: dict[str, BedView]) -> list[BedView]:
    """By ward and bed, with bed 2 before bed 10."""
    return sorted(views.values(), key=lambda view: (_natural(view.ward), _natural(view.bed), view.id))


def _chosen(runs: list[RemoteBed]) -> list[RemoteBed]:
    """The one that was heard last, and every rival that has not been restarted since."""
    runs = [remote for remote in runs if not remote.removed]
    if len(runs) < 2:
        return runs
    latest = max(reversed(runs), key=lambda remote: (remote.turn, not remote.offline_status))
    alive = [remote for remote in runs if remote.rival and not _is_restarted(remote, runs)]
    if latest not in alive and not (alive and latest.offline_status and latest.offline_status.stopped):
        alive.append(latest)
    return alive


def _is_restarted(remote: RemoteBed, runs: list[RemoteBed]) -> bool:
    return any(other.unit == remote.unit and other.first_turn > remote.turn for other in runs)


@lru_cache(maxsize=2 * MAX_BEDS)
def _id(name: BedName) -> str:
    return f"{level(name.ward)}/{level(name.bed)}"


def _natural(text: str) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(40), text.casefold())
