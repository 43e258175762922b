"""One run of one monitor, as the station hears it. It is handed the time."""

from dataclasses import dataclass

from msgspec.structs import replace

from bedside.appliance.stay import Identity
from bedside.appliance.ward.messages import BedAlarms, BedStatus, BedVitals
from bedside.appliance.ward.station.records import StayRecord, stay_of
from bedside.appliance.ward.station.views import (
    URGENCY,
    AlarmView,
    BedView,
    Numbers,
    most_urgent,
    own_alarm,
)
from bedside.appliance.ward.topics import BedName
from bedside.appliance.ward.waveform import SEQUENCES, Wave

SILENT_S = 4.0  # three missed vitals; it leaves a second of the five in which a loss must show

_NOTICED_S = 2.0  # from the leads being put on to the vitals that say so
_BLANK = Numbers()
_SETTINGS = (
    "demo",
    "admission",
    "patient",
    "paced",
    "standby",
    "learning",
    "remote_control",
    "channels",
    "limits",
    "alarms_off",
    "switchable",
    "fitted",
    "takes_nibp",
    "vacant",
    "earlier",
)


@dataclass(frozen=True)
class Moment:
    clock_s: float  # monotonic: decides
    wall_s: float  # only shown


class RemoteBed:
    def __init__(self, name: BedName, unit: str, run: str, now_s: float) -> None:
        self.name, self.unit, self.run = name, unit, run
        self.id = ""  # of its tile; the registry gives it
        self.owner = unit  # with the run added, if a copied disk has given two monitors one unit
        self.status: BedStatus | None = None
        self.vitals: BedVitals | None = None
        self.first_turn = self.turn = 0  # places of its first and last vitals among all; 0 for none
        self._heard_s = float("-inf")
        self.offline_status: BedStatus | None = None  # until it is heard again
        self.online = False
        self.rival = False  # it has been alive at the same time as another under its name
        self.removed = False
        self.identity: Identity | None = None  # None until the station knows it
        self.identity_version: int | None = None  # of that one
        self.name_withheld: str | None = None
        self._arrived: float | None = None  # as in StayRecord
        self.moved_to: str | None = None  # the other bed that has this patient now
        self.own_alarms: dict[str, AlarmView] = {}
        self._raised_in: dict[str, str | None] = {}  # the stay of each of those
        self._known_s = now_s
        self._report: BedAlarms | None = None
        self._alarms: dict[tuple[str, float], AlarmView] = {}
        self._numbers = _BLANK
        self._sequences: dict[int, int] = {}

    def stay_record(self, wall_s: float) -> StayRecord | None:
        """That its stay goes on now."""
        if not (self.stay and self.status):
            return None
        return StayRecord(
            self.stay,
            self.name.ward,
            self.name.bed,
            wall_s,
            wall_s,
            self.status.patient,
            name=None if self.identity is None else self.identity.name,
            number=None if self.identity is None else self.identity.number,
            paced=self.status.paced,
            name_withheld=self.name_withheld if self.status.identity_version else None,
            earlier=self.status.earlier,
            arrived=self._arrived,
            vacant=self.status.vacant,
            demo=self.status.demo,
            channels=self.status.channels,
            fitted=self.status.fitted,
            limits=self.status.limits,
        )

    @property
    def stay(self) -> str | None:
        """Whose data it sends; None until its status has come."""
        if self.status is None or self.status.admission is None:
            return None
        return stay_of(self.name, self.owner, self.status)

    def take_status(self, status: BedStatus) -> None:
        if not status.online:
            self.offline_status = status
            self.status = self.status or replace(status, admission=None)
            self.rival = self.rival and not status.stopped
            return
        if self.status and (self.status.admission, self.status.stay) != (status.admission, status.stay):
            self._numbers = _BLANK
            self.identity = self.identity_version = self.moved_to = self._arrived = None
        if status.identity_version == 0:
            self.identity, self.identity_version = Identity(), 0
        self.status, self.offline_status = status, None

    def take_vitals(self, vitals: BedVitals, turn: int, now_s: float) -> None:
        self.vitals, self._heard_s = vitals, now_s
        self.first_turn, self.turn = self.first_turn or turn, turn
        self._numbers = Numbers.of(vitals)
        self.offline_status, self.removed = None, False

    def take_alarms(self, report: BedAlarms) -> None:
        if self._report and report.t < self._report.t:
            return  # sent again after a newer one
        self._report, before, self._alarms = report, self._alarms, {}
        for a in report.alarms:
            old = before.get((a.name, a.since))
            time = old.time if old else report.time - (report.t - a.since)
            self._alarms[a.name, a.since] = AlarmView(
                a.name,
                a.priority,
                a.kind,
                a.text,
                a.detail,
                time,
                "bed",
                a.acknowledged,
                a.ended,
                quiet=a.quiet,
                episode=a.episode,
            )

    def count_lost(self, wave: Wave) -> int:
        """How many packets are missing before this one."""
        last = self._sequences.get(wave.trace.channel)
        self._sequences[wave.trace.channel] = wave.sequence
        step = 1 if last is None else (wave.sequence - last) % SEQUENCES
        return step - 1 if 0 < step < SEQUENCES // 2 else 0

    def judge(
        self, now: Moment, *, linked_since_s: float | None, broker_fault: str | None, clash: bool
    ) -> list[tuple[AlarmView, bool]]:
        """Decide whether it is online, and return the station's alarms that rose (True) or cleared."""
        fresh = not self.offline_status and now.clock_s - self._heard_s < SILENT_S
        self.online = fresh and linked_since_s is not None
        if self.online and self.status and self.status.earlier and self._arrived is None:
            has_signal = self._numbers.pulse_rate or {*self._numbers.quality} - {"off", "gap"}
            self._arrived = now.wall_s - _NOTICED_S if has_signal else None
        causes: dict[str, str] = {}
        if broker_fault:
            causes["broker_lost"] = broker_fault
        if not fresh and self._is_overdue(now.clock_s, linked_since_s):
            causes["bed_silent"] = self._why_silent()
        if clash:
            causes["name_clash"] = f"this is unit {self.unit}; rename one of them"
        if self.moved_to:
            causes["patient_moved"] = (
                f"moved to {self.moved_to}; discharge this bed once the patient has left it"
            )
        if self.online and not (self._report and self.stay) and now.clock_s - self._known_s > SILENT_S:
            causes["state_unknown"] = "its status or its alarms have not come; check it at the bedside"
        return self.set_own_alarms(causes, now.wall_s)

    def set_own_alarms(self, causes: dict[str, str], wall_s: float) -> list[tuple[AlarmView, bool]]:
        before = self.own_alarms
        self.own_alarms = {
            name: replace(before[name], detail=detail) if name in before else own_alarm(name, detail, wall_s)
            for name, detail in causes.items()
        }
        cleared = [(alarm, False) for name, alarm in before.items() if name not in causes]
        return cleared + [(alarm, True) for name, alarm in self.own_alarms.items() if name not in before]

    def stay_of_alarm(self, name: str, *, raised: bool) -> str | None:
        """The end of one of the station's alarms is logged with its beginning, even after a discharge."""
        if raised:
            self._raised_in[name] = self.stay
        return self._raised_in.get(name) or self.stay

    def view(self) -> BedView:
        lost = "bed_silent" in self.own_alarms or "broker_lost" in self.own_alarms
        fresh = self.vitals and self._report and self.vitals.t >= self._report.t
        details = self.vitals.details if self.vitals and fresh else {}
        theirs = [replace(a, stale=lost, detail=details.get(a.name, a.detail)) for a in self._alarms.values()]
        alarms = sorted(
            [*self.own_alarms.values(), *theirs], key=lambda a: (a.stale, URGENCY[a.priority], a.ended)
        )
        paused = not lost and self._report is not None and self._report.paused_until is not None
        calling = (a for a in alarms if not (a.acknowledged or a.stale or a.quiet))
        calls = [a.priority for a in calling if not (paused and a in theirs)]
        reminder = self._report.sound if self._report and not lost else None
        return BedView(
            self.name.ward,
            self.name.bed,
            self.online,
            self._numbers if self.online else _BLANK,
            tuple(alarms),
            self.id,
            self.unit,
            self.run,
            most_urgent([*calls, reminder]),
            paused,
            stay=self.stay,
            name=self.identity.name or None if self.identity else None,
            number=self.identity.number or None if self.identity else None,
            named=bool(self.status and self.status.identity_version),
            name_withheld=self.name_withheld,
            admits=self.status is not None and self.status.identity_version is not None,
            **({field: getattr(self.status, field) for field in _SETTINGS} if self.status else {}),
        )

    def _is_overdue(self, now_s: float, linked_since_s: float | None) -> bool:
        """A bed gets time to be heard once the broker is, unless it was lost before."""
        if self.offline_status or "bed_silent" in self.own_alarms:
            return True
        return linked_since_s is not None and now_s - max(linked_since_s, self._known_s) >= SILENT_S

    def _why_silent(self) -> str:
        if self.offline_status and self.offline_status.stopped:
            return "its monitor was shut down"
        return "check the patient, the monitor and the network"
