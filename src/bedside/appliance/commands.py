"""What can be asked of the core: `Monitor.apply(command)`."""

import msgspec

from bedside.appliance.events import Band, QtBeat, ShownAlarm, Status, StBeat
from bedside.appliance.limits import Limits, PatientKind
from bedside.appliance.measurements import BloodPressure
from bedside.appliance.stay import Identity
from bedside.errors import BedsideError

# From a premature baby in shock to a hypertensive crisis. They catch a lost or a doubled digit.
SYSTOLIC_MMHG, DIASTOLIC_MMHG, LEAST_PULSE_MMHG = (25, 300), (10, 200), 5


class _Command(msgspec.Struct, frozen=True, tag=True):
    pass


class Acknowledge(_Command, frozen=True):
    """Silence the alarms that show now, and release the latched ones that have ended."""


class PauseAudio(_Command, frozen=True):
    """Start or end the two-minute audio pause."""

    on: bool = True


class SetLimits(_Command, frozen=True):
    limits: Limits


class SwitchAlarm(_Command, frozen=True):
    """Switch an alarm off or on for this patient. A lethal or technical one raises BedsideError."""

    name: str
    off: bool = True


class SetBand(_Command, frozen=True):
    band: Band


class Relearn(_Command, frozen=True):
    """Forget the learned beat shapes."""


class ResetQtBaseline(_Command, frozen=True):
    """Make the present QT value the baseline; with none, the next one."""


class CorrectQt(_Command, frozen=True):
    """A person's T end on one lead of a beat that the core gave out. Later beats are matched to it."""

    beat: QtBeat
    lead: int  # place in SourceInfo.channels
    t_off_s: float

    def __post_init__(self) -> None:
        if self.lead not in self.beat.leads_mv():
            raise BedsideError("this beat does not have that lead; choose another")
        first_s, last_s = self.beat.t_off_range_s()
        if not first_s - 0.001 <= self.t_off_s <= last_s + 0.001:
            low, high = (round(1000 * (s - self.beat.qrs_on_s)) for s in (first_s, last_s))
            raise BedsideError(f"put the T end {low} to {high} ms after the QRS onset")


class WithdrawQtCorrection(_Command, frozen=True):
    """Leave the T end to the QT algorithm again."""


class ResetStBaseline(_Command, frozen=True):
    """Make the present averaged beat the ST baseline; with none, the next one."""


class EnterBloodPressure(_Command, frozen=True):
    """A reading in mmHg that a person has just taken. One that cannot be true raises BedsideError."""

    sys: int
    dia: int
    mean: int | None = None  # None: a third of the way from diastolic to systolic

    def __post_init__(self) -> None:
        for name, value, (lowest, highest) in (
            ("systolic", self.sys, SYSTOLIC_MMHG),
            ("diastolic", self.dia, DIASTOLIC_MMHG),
        ):
            if not lowest <= value <= highest:
                raise BedsideError(f"{name} must be from {lowest} to {highest} mmHg")
        if self.sys - self.dia < LEAST_PULSE_MMHG:
            raise BedsideError(f"systolic must be at least {LEAST_PULSE_MMHG} above diastolic")
        if self.mean is not None and not self.dia < self.mean < self.sys:
            raise BedsideError("the mean must lie between diastolic and systolic")

    def reading(self, t: float) -> BloodPressure:
        return BloodPressure(self.sys, self.dia, self.mean or round((self.sys + 2 * self.dia) / 3), t)


class Standby(_Command, frozen=True):
    """Suspend or resume monitoring for the same patient."""

    on: bool = True


class Transfer(msgspec.Struct, frozen=True):
    """What a patient brings from another bed."""

    earlier: tuple[str, ...]  # as in Status
    limits: Limits
    alarms_off: tuple[str, ...] = ()  # any that cannot be off here stays on


class Admit(_Command, frozen=True):
    """Start afresh with a new patient, and that kind's limits."""

    patient: PatientKind = "adult"
    paced: bool | None = None  # None: as the options say
    identity: Identity = Identity()
    transfer: Transfer | None = None


class EditPatient(_Command, frozen=True):
    """Correct what is known of the same patient. None is no change. Another kind brings its own limits."""

    name: str | None = None
    number: str | None = None
    patient: PatientKind | None = None
    paced: bool | None = None

    def __post_init__(self) -> None:
        Identity().changed(self.name, self.number)

    def __repr__(self) -> str:
        return "EditPatient(...)"


class SetPaced(_Command, frozen=True):
    """Declare that the patient has a pacemaker, or has none."""

    on: bool = True


class Discharge(_Command, frozen=True):
    """Forget the patient and go to standby."""


class ConfirmPatient(_Command, frozen=True):
    """Staff say that the patient is still the same. It only answers `confirm_patient`."""


class Restore(_Command, frozen=True):
    """Carry on after a restart, from the last Status, baseline QtBeat and Annunciation. Apply it first."""

    status: Status
    qt_baseline: QtBeat | None = None
    alarms: tuple[ShownAlarm, ...] = ()  # the latching ones that nobody acknowledged come back
    qt_correction: QtBeat | None = None
    st_baseline: StBeat | None = None
    nibp: BloodPressure | None = None


class ReportFault(_Command, frozen=True):
    """Raise or clear a technical alarm for a part outside the core."""

    name: str  # a technical rule of alarms/rules.py
    active: bool = True
    detail: str = ""  # what to check


Command = (
    Acknowledge
    | PauseAudio
    | SetLimits
    | SwitchAlarm
    | SetBand
    | Relearn
    | ResetQtBaseline
    | CorrectQt
    | WithdrawQtCorrection
    | ResetStBaseline
    | EnterBloodPressure
    | Standby
    | Admit
    | EditPatient
    | SetPaced
    | Discharge
    | ConfirmPatient
    | Restore
    | ReportFault
)
