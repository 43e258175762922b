"""Every measurement, in one table. Screens, limits, trends, messages, stores and exports are built from it.

docs/measurements.md says how to add one. `make docs` copies each `#:` comment into docs/settings.md.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import msgspec

PatientKind = Literal["adult", "paediatric", "neonatal"]
PATIENT_KINDS: tuple[PatientKind, ...] = get_args(PatientKind)

_Mmhg = Annotated[int, msgspec.Meta(ge=0, le=1000)]


class BloodPressure(msgspec.Struct, frozen=True):
    """A reading in mmHg that a person typed in."""

    sys: _Mmhg
    dia: _Mmhg
    mean: _Mmhg
    # When it was entered. Below 0 it is from before a restart, and may be older than it seems.
    t: Annotated[float, msgspec.Meta(ge=-1e11, le=1e11)]

    def __str__(self) -> str:
        return f"{self.sys}/{self.dia} ({self.mean})"


PerLead = tuple[float | None, ...]  # one entry for each ECG lead
Value = float | PerLead | BloodPressure | None


@dataclass(frozen=True)
class Limit:
    """A number that staff set for each patient."""

    key: str
    label: str
    unit: str
    range: tuple[float, float, float]  # lowest, highest, and the step of a key press
    defaults: tuple[float, float, float]  # for an adult, a child and a newborn
    above: tuple[str, float] | None = None  # it must exceed that limit by at least this much
    delays: tuple[str, ...] = ()  # it is the delay of these alarms


@dataclass(frozen=True)
class Threshold:
    """`alarm` holds while the value is beyond `limit`, and until it is `hysteresis` inside it again."""

    alarm: str
    side: Literal["low", "high"]
    limit: str
    hysteresis: float = 0
    part: str | None = None  # of a reading


@dataclass(frozen=True)
class Codes:
    """For FHIR. An MDC code is 65536 × its partition + its term."""

    ucum: str
    loinc: tuple[str, ...]
    mdc: int
    category: Literal["vital-signs", "procedure"] = "vital-signs"


@dataclass(frozen=True)
class Part:
    """One number of a reading."""

    key: str
    name: str
    codes: Codes


@dataclass(frozen=True, kw_only=True)
class Measurement:
    key: str  # its field of events.Vitals, and its name in every message, store and export
    label: str  # on screens
    name: str  # in exports
    unit: str
    colour: tuple[int, int, int]  # never red, yellow or cyan, which are kept for alarms
    valid: tuple[float, float]  # anything else is not a measurement, and is left blank
    codes: Codes
    decimals: int = 0
    # A number, a number for each ECG lead, or a reading that is taken now and then and has `parts`.
    shape: Literal["number", "leads", "reading"] = "number"
    parts: tuple[Part, ...] = ()
    always: bool = False  # every unit shows it. The others take no room unless they are fitted
    from_ecg: bool = False  # a unit with no ECG lead does not show it, even if `always`
    place: int = 0  # of its tile, from the top
    large: bool = False  # its tile is read from across the room
    beside: str | None = None  # it has no tile, and is written small in that of this measurement
    trend: tuple[float, float, float] | None = None  # the usual span of its chart, and the axis's step
    extremes: bool = False  # it changes within seconds, so a step of the station's trend keeps its range
    limits: tuple[Limit, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    judges_itself: bool = False  # its analyser checks the thresholds, because it knows more than the value
    stands_in_for: str | None = None  # its thresholds count only while that measurement is blank
    other_alarms: tuple[str, ...] = ()  # that light its tile

    @property
    def alarms(self) -> tuple[str, ...]:
        return (*(threshold.alarm for threshold in self.thresholds), *self.other_alarms)

    @property
    def type(self) -> Any:
        if self.shape == "number":
            return float if self.decimals else int
        return PerLead if self.shape == "leads" else BloodPressure

    def limit_of(self, side: Literal["low", "high"]) -> str | None:
        """The limit that is shown beside the value."""
        return next((threshold.limit for threshold in self.thresholds if threshold.side == side), None)

    def text(self, number: float) -> str:
        """A number as it is shown. One that can be negative always has its sign."""
        sign = "+" if self.valid[0] < 0 and round(number, self.decimals) else ""
        return format(number, f"{sign}z.{self.decimals}f").replace("-", "−")

    def names(self, lead_names: Sequence[str]) -> Sequence[str]:
        """What tells its numbers apart."""
        return lead_names if self.shape == "leads" else [part.key for part in self.parts] or [""]

    def numbers(self, value: Value) -> PerLead:
        """In the order of `names`. A blank has none."""
        if isinstance(value, BloodPressure):
            return tuple(getattr(value, part.key) for part in self.parts)
        return () if value is None else value if isinstance(value, tuple) else (value,)

    def taken_at(self, t: float, value: Value) -> Value:
        """What the vitals of second `t` add to a trend or a store. A reading counts only when it is new."""
        return None if isinstance(value, BloodPressure) and not 0 < t - value.t <= 1 else value

    def checked(self, value: Value) -> Value:
        """Rounded as it is shown, or None if it is not valid."""
        if value is None or isinstance(value, BloodPressure):
            return value
        if not isinstance(value, tuple):
            return self._checked(value)
        numbers = tuple(map(self._checked, value))
        return numbers if any(number is not None for number in numbers) else None

    def _checked(self, number: float | None) -> float | None:
        if number is None or not self.valid[0] <= number <= self.valid[1]:
            return None
        return round(float(number), self.decimals) + 0.0 if self.decimals else round(number)


_GREEN, _VIOLET, _BLUE = (40, 235, 110), (175, 165, 255), (90, 180, 255)

# New rows go last: this is the order of the columns in exports.
_TABLE = (
    Measurement(
        key="hr",
        label="HR",
        name="Heart rate",
        unit="bpm",
        colour=_GREEN,
        valid=(0, 1000),
        codes=Codes("/min", ("8867-4",), 147842),
        from_ecg=True,
        always=True,
        large=True,
        trend=(40, 140, 10),
        extremes=True,
        limits=(
            #: Lowest heart rate.
            Limit("hr_low", "HR low", "bpm", (20, 250, 5), (50, 75, 100)),
            #: Highest heart rate.
            Limit("hr_high", "HR high", "bpm", (40, 290, 5), (120, 160, 200), above=("hr_low", 2)),
            #: Time without a beat.
            Limit("asystole_s", "Asystole", "s", (2.5, 8, 0.5), (4, 4, 3), above=("pause_s", 0.5)),
            #: Time without a beat.
            Limit("pause_s", "Pause", "s", (1, 3, 0.25), (2, 2, 1.5)),
            #: Slowest VT.
            Limit("vt_rate", "VT rate", "bpm", (80, 220, 5), (100, 120, 150)),
            #: Shortest VT.
            Limit("vt_beats", "VT run", "beats", (4, 20, 1), (5, 5, 5)),
            #: A lesser rhythm alarm that returns within this makes no new sound. 0 turns that off.
            Limit("rhythm_timeout_s", "Time-out", "s", (0, 900, 30), (300, 300, 300)),
        ),
        thresholds=(Threshold("hr_low", "low", "hr_low"), Threshold("hr_high", "high", "hr_high")),
        judges_itself=True,
        other_alarms=("asystole", "vf", "vt", "extreme_brady", "extreme_tachy"),
    ),
    Measurement(
        key="qt_ms",
        label="QT",
        name="QT interval",
        unit="ms",
        colour=_VIOLET,
        valid=(0, 2000),
        codes=Codes("ms", ("8634-8",), 147232, "procedure"),
        from_ecg=True,
        always=True,
        beside="qtc_ms",
    ),
    Measurement(
        key="qtc_ms",
        label="QTc",
        name="QTc",
        unit="ms",
        colour=_VIOLET,
        valid=(0, 2000),
        codes=Codes("ms", ("8636-3",), 147236, "procedure"),
        from_ecg=True,
        always=True,
        place=4,
        trend=(360, 540, 20),
        limits=(
            #: Highest QTc.
            Limit("qtc_high_ms", "QTc high", "ms", (300, 800, 10), (500, 480, 460)),
            #: Greatest rise over the baseline.
            Limit("qtc_change_ms", "ΔQTc high", "ms", (30, 200, 5), (60, 60, 60)),
            #: Delay of both QTc alarms.
            Limit(
                "qtc_delay_s",
                "QTc delay",
                "s",
                (10, 900, 10),
                (120, 120, 120),
                delays=("qtc_high", "qtc_change"),
            ),
        ),
        thresholds=(Threshold("qtc_high", "high", "qtc_high_ms"),),
        judges_itself=True,
        other_alarms=("qtc_change",),
    ),
    Measurement(
        key="temp_c",
        label="Temp",
        name="Body temperature",
        unit="°C",
        colour=(235, 225, 205),
        valid=(10, 48),
        codes=Codes("Cel", ("8310-5",), 150364),
        decimals=1,
        always=True,
        place=6,
        trend=(34, 40, 1),
        limits=(
            #: Lowest temperature.
            Limit("temp_low_c", "Temp low", "°C", (25, 41, 0.1), (35, 35, 36)),
            #: Highest temperature.
            Limit(
                "temp_high_c", "Temp high", "°C", (30, 44, 0.1), (38.5, 38.5, 38), above=("temp_low_c", 0.2)
            ),
        ),
        thresholds=(
            Threshold("temp_low", "low", "temp_low_c", 0.2),
            Threshold("temp_high", "high", "temp_high_c", 0.2),
        ),
    ),
    Measurement(
        key="pvc_per_min",
        label="PVC/min",
        name="PVCs in the last minute",
        unit="",
        colour=_GREEN,
        valid=(0, 1000),
        codes=Codes("/min", (), 148065, "procedure"),
        from_ecg=True,
        always=True,
        beside="hr",
        limits=(
            #: Most ventricular beats.
            Limit("pvc_per_min", "PVCs", "/min", (1, 100, 1), (10, 5, 5)),
        ),
        thresholds=(Threshold("pvc_rate", "high", "pvc_per_min"),),
        judges_itself=True,
    ),
    Measurement(
        key="spo2",
        label="SpO2",
        name="Oxygen saturation by pulse oximetry",
        unit="%",
        colour=_BLUE,
        valid=(1, 100),
        codes=Codes("%", ("2708-6", "59408-5"), 150456),
        place=1,
        large=True,
        trend=(85, 100, 5),
        extremes=True,
        limits=(
            #: Lowest SpO2.
            Limit("spo2_low", "SpO2 low", "%", (55, 99, 1), (90, 90, 88), above=("spo2_desat", 1)),
            #: At 100 it never sounds. Set it for a newborn on oxygen, too much of which harms the eyes.
            Limit("spo2_high", "SpO2 high", "%", (80, 100, 1), (100, 100, 100), above=("spo2_low", 1)),
            #: The urgent low limit.
            Limit("spo2_desat", "Desat", "%", (50, 95, 1), (80, 80, 80)),
            #: Delay of both SpO2 alarms.
            Limit(
                "spo2_delay_s", "SpO2 delay", "s", (0, 30, 1), (10, 10, 10), delays=("spo2_low", "spo2_high")
            ),
            #: Delay of `desat`.
            Limit("desat_delay_s", "Desat delay", "s", (0, 30, 1), (10, 10, 10), delays=("desat",)),
        ),
        thresholds=(
            Threshold("spo2_low", "low", "spo2_low"),
            Threshold("spo2_high", "high", "spo2_high"),
            Threshold("desat", "low", "spo2_desat"),
        ),
        other_alarms=("no_pulse",),
    ),
    Measurement(
        key="pulse_rate",
        label="Pulse",
        name="Pulse rate by pulse oximetry",
        unit="bpm",
        colour=_BLUE,
        valid=(15, 350),
        codes=Codes("/min", ("8867-4", "8889-8"), 149530),
        beside="spo2",
        trend=(40, 140, 10),
        extremes=True,
        thresholds=(
            Threshold("pulse_low", "low", "hr_low", 2),
            Threshold("pulse_high", "high", "hr_high", 2),
        ),
        stands_in_for="hr",
    ),
    Measurement(
        key="resp_rate",
        label="Resp",
        name="Respiratory rate",
        unit="/min",
        colour=(205, 225, 140),
        valid=(0, 180),
        codes=Codes("/min", ("9279-1",), 151562),
        place=2,
        trend=(10, 25, 5),
        extremes=True,
        limits=(
            #: Slowest breathing.
            Limit("resp_low", "Resp low", "/min", (2, 95, 1), (8, 10, 30)),
            #: Fastest breathing.
            Limit("resp_high", "Resp high", "/min", (10, 150, 1), (30, 50, 100), above=("resp_low", 2)),
            #: Time without a breath.
            Limit("apnoea_s", "Apnoea", "s", (10, 60, 5), (20, 20, 20)),
        ),
        thresholds=(Threshold("resp_low", "low", "resp_low"), Threshold("resp_high", "high", "resp_high")),
        other_alarms=("apnoea",),
    ),
    Measurement(
        key="st_mv",
        label="ST",
        name="ST level",
        unit="mV",
        colour=_GREEN,
        valid=(-2.5, 2.5),
        codes=Codes("mV", (), 131840, "procedure"),
        decimals=2,
        shape="leads",
        place=5,
        trend=(-0.1, 0.1, 0.1),
        limits=(
            #: Lowest ST level.
            Limit("st_low_mv", "ST low", "mV", (-2, -0.05, 0.05), (-0.2, -0.2, -0.2)),
            #: Highest ST level.
            Limit("st_high_mv", "ST high", "mV", (0.05, 2, 0.05), (0.2, 0.2, 0.2)),
            #: Delay of both ST alarms.
            Limit("st_delay_s", "ST delay", "s", (10, 600, 10), (60, 60, 60), delays=("st_low", "st_high")),
        ),
        thresholds=(
            Threshold("st_low", "low", "st_low_mv", 0.02),
            Threshold("st_high", "high", "st_high_mv", 0.02),
        ),
        judges_itself=True,
    ),
    Measurement(
        key="nibp",
        label="BP",
        name="Blood pressure",
        unit="mmHg",
        colour=(255, 160, 180),
        valid=(10, 300),
        codes=Codes("mm[Hg]", ("85354-9",), 150020),
        shape="reading",
        parts=(
            Part("sys", "Systolic", Codes("mm[Hg]", ("8480-6",), 150021)),
            Part("dia", "Diastolic", Codes("mm[Hg]", ("8462-4",), 150022)),
            Part("mean", "Mean", Codes("mm[Hg]", ("8478-0",), 150023)),
        ),
        place=3,
        trend=(60, 140, 20),
        limits=(
            #: Lowest systolic pressure.
            Limit("nibp_sys_low", "Sys low", "mmHg", (30, 200, 5), (90, 70, 40)),
            #: Highest systolic pressure.
            Limit(
                "nibp_sys_high", "Sys high", "mmHg", (50, 280, 5), (160, 120, 90), above=("nibp_sys_low", 5)
            ),
            #: Lowest mean pressure.
            Limit("nibp_mean_low", "Mean low", "mmHg", (15, 150, 5), (60, 50, 25)),
        ),
        thresholds=(
            Threshold("nibp_low", "low", "nibp_sys_low", part="sys"),
            Threshold("nibp_high", "high", "nibp_sys_high", part="sys"),
            Threshold("nibp_low", "low", "nibp_mean_low", part="mean"),
        ),
    ),
)

MEASUREMENTS = {row.key: row for row in _TABLE}
LIMITS = {limit.key: limit for row in _TABLE for limit in row.limits}

if TYPE_CHECKING:

    class Measured(msgspec.Struct, frozen=True):
        def __getattr__(self, key: str) -> Any: ...

else:
    # The base of whatever has a field for each measurement. Its own fields come first by position.
    Measured = msgspec.defstruct(
        "Measured", [(row.key, row.type | None, None) for row in _TABLE], frozen=True, kw_only=True
    )


def shown(fitted: Collection[str]) -> list[Measurement]:
    """What a unit with these optional measurements shows, in the table's order."""
    return [row for row in _TABLE if row.always or row.key in fitted]


def on_screen(fitted: Collection[str], *, ecg: bool = True) -> list[Measurement]:
    """The same from the top of a screen. One whose neighbour is missing gets a tile of its own."""
    rows = [row for row in shown(fitted) if ecg or not row.from_ecg]
    rows.sort(key=lambda row: (MEASUREMENTS[row.beside or row.key].place, bool(row.beside)))
    keys = {None, *(row.key for row in rows)}
    return [
        row
        if {row.beside, row.stands_in_for} <= keys
        else replace(row, beside=None, large=row.stands_in_for not in keys)
        for row in rows
    ]


def shown_limits(fitted: Collection[str], *, ecg: bool = True) -> list[Limit]:
    """Those that have an effect on such a unit."""
    rows = on_screen(fitted, ecg=ecg)
    keys = {limit.key for row in rows for limit in row.limits} | {
        t.limit for row in rows for t in row.thresholds
    }
    return [limit for limit in LIMITS.values() if limit.key in keys]


def unfitted_alarms(fitted: Collection[str]) -> set[str]:
    return {name for row in _TABLE if not (row.always or row.key in fitted) for name in row.alarms}
