"""What the core reports. Times are seconds from the first sample, with filter delay taken out."""

from typing import Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.limits import Limits, PatientKind
from bedside.appliance.measurements import BloodPressure, PerLead
from bedside.appliance.stay import Identity

Band = Literal["diagnostic", "monitor", "surgical"]
QtcFormula = Literal["fridericia", "bazett", "framingham", "hodges"]
BeatClass = Literal["N", "S", "V", "F", "Q"]
Priority = Literal["high", "medium", "low"]
AlarmKind = Literal["physiological", "technical"]
LeadState = Literal["good", "noisy", "saturated", "flat", "off", "gap"]

QT_RANGE_MS = (200, 800)


class _Event(msgspec.Struct, frozen=True, tag=True):
    pass


class Trace(_Event, frozen=True):
    """Turning-point samples of one channel, for the sweep and the history. NaN is a gap."""

    channel: int  # place in SourceInfo.channels
    start: int  # index of the first point; point i lies at i / points_per_s
    points_per_s: float  # 125 for ECG at any source rate; a quarter of the rate for heart sounds
    points: NDArray[np.float32]


class Beat(_Event, frozen=True):
    """A QRS complex, announced as early as possible. Its class and its waves follow."""

    t: float
    reported_t: float


class BeatLabel(_Event, frozen=True):
    """The class of the beat at `t`."""

    t: float
    label: BeatClass
    paced: bool = False  # a pacemaker caused it; its class is then Q


class PacingPulse(_Event, frozen=True):
    """A pacemaker's pulse. It is told once the patient is declared paced, or the pulses come in step."""

    t: float


class Waves(_Event, frozen=True):
    """The waves of the beat at `t`; None where there is none. Amplitudes count from the PR level.

    They come for a few beats at a time, some seconds after the beat.
    """

    t: float
    lead: int  # place in SourceInfo.channels
    p_on: float | None = None
    p_peak: float | None = None
    p_off: float | None = None
    qrs_on: float | None = None
    q: float | None = None
    r: float | None = None
    s: float | None = None
    qrs_peak: float | None = None
    qrs_off: float | None = None
    t_on: float | None = None
    t_peak: float | None = None
    t_off: float | None = None
    p_mv: float | None = None
    q_mv: float | None = None
    r_mv: float | None = None
    s_mv: float | None = None
    t_mv: float | None = None
    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None


class Vitals(_Event, frozen=True):
    """The numbers, at each whole second. None is a value that cannot be measured now."""

    t: int
    hr: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None
    temp_c: float | None = None
    qtc_change_ms: int | None = None  # from the baseline
    qt_reason: str | None = None  # why there is no QT, in a few words for the screen
    qt_warning: str | None = None  # why the QT shown may be off
    pvc_per_min: int | None = None
    quality: tuple[LeadState, ...] = ()  # of each ECG lead
    qt_uncertainty_ms: int | None = None  # nine values in ten lie this near a cardiologist's
    qtc_adjusted_ms: int | None = None  # with a wide QRS allowed for; None when it is narrow
    battery_pct: int | None = None  # these two are filled in by a running unit that has a gauge
    battery_charging: bool | None = None
    spo2: int | None = None  # per cent
    pulse_rate: int | None = None  # per minute, as is the next
    resp_rate: int | None = None
    st_mv: PerLead | None = None
    nibp: BloodPressure | None = None  # the stay's latest, however old
    notes: dict[str, str] = {}  # by key: why it is blank, or may be off, in two or three words


class QtLead(msgspec.Struct, frozen=True):
    lead: int  # place in SourceInfo.channels
    samples_mv: NDArray[np.float32]


class QtBeat(_Event, frozen=True):
    """An averaged beat and what was measured on it. Marks are seconds from its first sample."""

    t: float
    lead: int  # place in SourceInfo.channels
    rate_hz: float
    samples_mv: NDArray[np.float32]
    beats: int
    qrs_on_s: float
    t_off_s: float
    qt_ms: int
    qtc_ms: int
    baseline: bool = False  # this beat becomes the baseline
    other_leads: tuple[QtLead, ...] = ()  # averaged over the same time; the marks hold for all
    rr_s: float | None = None  # that QTc was worked out with
    qrs_ms: int | None = None
    uncertainty_ms: int | None = None
    paced: bool = False
    manual: bool = False  # its T end was set by a person, or matched to one that was
    automatic_t_off_s: float | None = None  # the QT algorithm's own, unless that was refused

    def leads_mv(self) -> dict[int, NDArray[np.float32]]:
        return {self.lead: self.samples_mv} | {other.lead: other.samples_mv for other in self.other_leads}

    def in_lead(self, lead: int) -> "QtBeat":
        """The same beat with that lead in front, if it has it."""
        leads = self.leads_mv()
        if (samples_mv := leads.pop(lead, None)) is None:
            return self
        others = tuple(QtLead(*other) for other in leads.items())
        return msgspec.structs.replace(self, lead=lead, samples_mv=samples_mv, other_leads=others)

    def t_off_range_s(self) -> tuple[float, float]:
        """Where a person may put the T end: at a possible QT, on the beat, and before the next QRS."""
        shortest_s, longest_s = (ms / 1000 for ms in QT_RANGE_MS)
        last_s = self.qrs_on_s + min(longest_s, max(self.rr_s or longest_s, shortest_s))
        return self.qrs_on_s + shortest_s, min(last_s, (len(self.samples_mv) - 1) / self.rate_hz)


class QtRefused(_Event, frozen=True):
    """An averaged beat that gave no value. Its marks are only a guess, for a person to correct."""

    t: float
    reason: str
    beat: QtBeat


class QtCorrection(_Event, frozen=True):
    """An entry for the log: a person set the T end of `beat`, or with None left it to the algorithm again."""

    t: float
    beat: QtBeat | None
    baseline: QtBeat | None  # as it now stands
    detail: str = ""  # "lead II: QT 512 to 404 ms". Empty when an earlier one is restored


class StLead(msgspec.Struct, frozen=True):
    lead: int  # place in SourceInfo.channels
    samples_mv: NDArray[np.float32]  # counted from the level before the QRS
    st_mv: float


class StBeat(_Event, frozen=True):
    """The averaged beat that ST was measured on. Marks are seconds from its first sample."""

    t: float
    rate_hz: float
    leads: tuple[StLead, ...]  # those that could be measured
    beats: int
    qrs_on_s: float
    j_s: float
    st_s: float  # where the level is read
    baseline: bool = False  # this beat becomes the baseline

    def of_lead(self, lead: int) -> StLead | None:
        return next((each for each in self.leads if each.lead == lead), None)


class BloodPressureEntry(_Event, frozen=True):
    """An entry for the log: a reading was entered. The vitals carry it from the next second."""

    t: float
    reading: BloodPressure


class AlarmChange(_Event, frozen=True):
    """An entry for the log. `cleared` is when the condition ended, whatever the latch does."""

    t: float
    name: str
    state: Literal["raised", "cleared", "acknowledged"]
    priority: Priority
    kind: AlarmKind
    text: str  # for people: "HR high"
    detail: str = ""  # "134, limit 120", or what to check. Once cleared, it tells of the worst moment
    hr: int | None = None  # the event's own rate, at its most extreme so far
    began: float | None = None  # when the event began, which is before its alarm was raised
    until: float | None = None  # once cleared: when the event ended
    severity: float = 0  # of its worst moment: it compares alarms of one name, and greater is worse
    episode: int | None = None  # the alarms of one event share this number, which a Monitor never uses again


class AlarmProgress(_Event, frozen=True):
    """An active alarm's event has gone further: a faster rate, or a longer standstill."""

    t: float
    name: str
    detail: str  # of the worst moment so far
    hr: int | None = None
    severity: float = 0


class AlarmSwitch(_Event, frozen=True):
    """An entry for the log: an alarm was switched off, or on again."""

    t: float
    name: str
    off: bool


class ShownAlarm(msgspec.Struct, frozen=True):
    """An alarm that belongs on the banner."""

    name: str
    priority: Priority
    kind: AlarmKind
    text: str
    detail: str
    since: float
    acknowledged: bool
    ended: bool  # latched: the condition is over, and nobody has acknowledged it
    quiet: bool = False  # it has come back within the time-out, and makes no sound
    episode: int | None = None


class Annunciation(_Event, frozen=True):
    """What to show and sound from now on. Sent at the start, and whenever it changes."""

    t: float
    alarms: tuple[ShownAlarm, ...] = ()  # most urgent first; masked ones are left out
    sound: Priority | None = None
    onsets: int = 0  # grows when a new alarm must be heard at once, even at the same priority
    paused_until: float | None = None


class Status(_Event, frozen=True):
    """How the monitor is set. Sent at the start, and whenever it changes."""

    t: float
    patient: PatientKind
    limits: Limits
    band: Band
    qtc_formula: QtcFormula
    mains_hz: int | None = None  # what is being filtered out
    standby: bool = False
    learning: bool = False  # beat shapes
    admission: int = 0  # grows at each admit and discharge: forget all that was kept before
    stay: str = ""  # the id under which this patient's data is filed; empty unless the Monitor has `stays`
    alarms_off: tuple[str, ...] = ()  # for this patient
    paced: bool = False  # staff have declared a pacemaker
    identity: Identity = Identity()
    earlier: tuple[str, ...] = ()  # this patient's stays at the beds before this one, oldest first
    vacant: bool = False  # nobody has been admitted or monitored since the discharge
    fitted: tuple[str, ...] = ()  # the optional measurements that this unit has, by key


Event = (
    Trace
    | Beat
    | BeatLabel
    | PacingPulse
    | Waves
    | Vitals
    | QtBeat
    | QtRefused
    | QtCorrection
    | StBeat
    | BloodPressureEntry
    | AlarmChange
    | AlarmProgress
    | AlarmSwitch
    | Annunciation
    | Status
)
