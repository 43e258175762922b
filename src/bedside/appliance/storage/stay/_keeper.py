"""Issues a bed's stays, and keeps the present one for the next start."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from bedside.appliance import commands
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import (
    Annunciation,
    BloodPressureEntry,
    Event,
    QtBeat,
    QtCorrection,
    ShownAlarm,
    Status,
    StBeat,
)
from bedside.appliance.options import Options
from bedside.appliance.stay import Stay, new_stay
from bedside.appliance.storage.durable.files import in_time
from bedside.appliance.storage.durable.state_file import OPEN_WITHIN_S, Found, StateFile
from bedside.appliance.storage.stay._format import FOLDER, RESERVED_BYTES, StayFile
from bedside.appliance.storage.stay._state import is_readable, restored, saved
from bedside.appliance.storage.stay._upgrade import upgraded

_UNPROVEN = "the unit was off, and may have missed an admission"
_LOST = "the last patient's settings are lost"


@dataclass(frozen=True)
class StaySetup:
    data_dir: Path
    options: Options = field(default_factory=Options)
    bed: str = "1"
    ward: str | None = None
    demo: bool = False
    resumes: bool = True  # False: each run is a new stay
    can_ask: bool = True  # False: the unit has no controls, so nobody can have admitted a patient, or answer


class StayKeeper:
    """Give `issue` to the core, apply `restore` to it first, and pass on all that it does.

    Making one waits a few seconds at most for the disk. Nothing else waits, and nothing raises.
    """

    def __init__(self, setup: StaySetup) -> None:
        self._setup = setup
        self._file = StateFile(setup.data_dir / FOLDER, StayFile, RESERVED_BYTES)
        place = {"ward": setup.ward, "bed": setup.bed, "demo": setup.demo}
        fresh = replace(StayFile(secrets.token_hex(4), secrets.token_hex(4)), **place)
        found = self._file.found
        if found.state is None and not (self._file.in_use or self._file.disk_hangs):
            old = in_time(lambda: upgraded(setup.data_dir, fresh, self._file.found), OPEN_WITHIN_S)
            found = old or Found(None, "superseded")
        last = found.state or fresh
        self.restore: commands.Restore | None = None
        question = None
        if found.standing == "superseded" or (last.state and not is_readable(last.state)):
            question = _LOST
        elif (last.ward, last.bed, last.demo) == (setup.ward, setup.bed, setup.demo) and setup.resumes:
            self.restore = restored(last.state, setup.options)
            if self.restore:
                question = last.question or (_UNPROVEN if found.standing == "unproven" else None)
        self._nibp = self.restore.nibp if self.restore else None
        if self.restore and self._nibp:
            age_s = max(round(time.time() - last.nibp_time), 1)  # the clock may have gone back
            self.restore = replace(self.restore, nibp=replace(self._nibp, t=-age_s))
        # Admissions that were lost have used some numbers, and an old station goes by those.
        skipped = 1000 + secrets.randbelow(1 << 24) if found.standing != "latest" else 0
        self._kept = replace(
            last,
            **place,
            next_admission=last.next_admission + skipped,
            question=question if setup.can_ask and setup.resumes else None,
        )
        self._saved: StayFile | None = None
        self._stay = self.restore.status.stay if self.restore else None
        self._status: Status | None = None
        self._baseline: QtBeat | None = None
        self._correction: QtBeat | None = None
        self._st_baseline: StBeat | None = None
        self._latched: tuple[ShownAlarm, ...] = ()

    @property
    def unit(self) -> str:
        """The monitor's id on the ward."""
        return self._kept.demo_unit if self._setup.demo else self._kept.unit

    @property
    def numbered(self) -> tuple[str, int] | None:
        """For the recorder."""
        return self._kept.numbered

    @property
    def in_use(self) -> bool:
        """Another monitor has the data folder, and this one must keep out of all of it."""
        return self._file.in_use

    @property
    def question(self) -> str | None:
        """Why staff must confirm the patient or admit one, until they have."""
        return self._kept.question

    @property
    def fault(self) -> str | None:
        return self._file.fault

    def issue(self, admission: int) -> Stay:
        return new_stay(max(admission, self._kept.next_admission))

    def applied(self, command: commands.Command, events: Sequence[Event]) -> None:
        if isinstance(command, commands.Admit | commands.Discharge | commands.ConfirmPatient):
            self._kept = replace(self._kept, question=None)
        if isinstance(command, commands.ResetQtBaseline):
            self._baseline = None
        if isinstance(command, commands.ResetStBaseline):
            self._st_baseline = None
        self._note(events)
        self._save()

    def take(self, events: Sequence[Event]) -> None:
        if self._note(events):
            self._save()

    def flush(self, timeout_s: float) -> bool:
        """Wait until the disk has all so far. False at the timeout."""
        return self._file.flush(timeout_s)

    def close(self) -> None:
        self._file.close()

    def _note(self, events: Sequence[Event]) -> bool:
        """Whether the state may have changed."""
        changed = False
        for event in events:
            match event:
                case QtBeat(baseline=True):
                    self._baseline, changed = event, True
                case QtCorrection():
                    self._correction, self._baseline, changed = event.beat, event.baseline, True
                case StBeat(baseline=True):
                    self._st_baseline, changed = event, True
                case BloodPressureEntry():
                    self._nibp, changed = event.reading, True
                    self._kept = replace(self._kept, nibp_time=time.time())
                case Annunciation():
                    latched = (a for a in event.alarms if RULES[a.name].latches and not a.acknowledged)
                    before, self._latched = self._latched, tuple(replace(a, detail="") for a in latched)
                    changed |= self._latched != before
                case Status():
                    if self._status and self._status.stay != event.stay:
                        self._baseline = self._correction = self._st_baseline = self._nibp = None
                        self._latched = ()
                    self._status, changed = event, True
        return changed

    def _save(self) -> None:
        if self._status is None:
            return
        status = replace(self._status, t=0, learning=False, mains_hz=None)
        restore = commands.Restore(
            status, self._baseline, self._latched, self._correction, self._st_baseline, self._nibp
        )
        self._kept = replace(
            self._kept,
            next_admission=max(self._kept.next_admission, status.admission + 1),
            state=saved(restore, self._setup.options),
        )
        if self._kept != self._saved:
            self._file.save(self._kept, supersedes=status.stay != self._stay)
            self._saved, self._stay = self._kept, status.stay
