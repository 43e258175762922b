"""Alarm limits: their defaults for each kind of patient, and what may be set."""

from typing import Literal

import msgspec

from bedside.errors import BedsideError

PatientKind = Literal["adult", "paediatric", "neonatal"]

# Lowest value, highest value, and the step that a key press makes.
RANGES: dict[str, tuple[float, float, float]] = {
    "hr_low": (20, 250, 5),
    "hr_high": (40, 290, 5),
    "asystole_s": (2.5, 8, 0.5),
    "pause_s": (1, 3, 0.25),
    "vt_rate": (80, 220, 5),
    "vt_beats": (4, 20, 1),
    "pvc_per_min": (1, 100, 1),
    "qtc_high_ms": (300, 800, 10),
    "qtc_change_ms": (30, 200, 5),
    "qtc_delay_s": (10, 900, 10),
    "temp_low_c": (25, 41, 0.1),
    "temp_high_c": (30, 44, 0.1),
    "rhythm_timeout_s": (0, 900, 30),
}
_LEAST_APART = (
    ("hr_low", "hr_high", 2.0),
    ("temp_low_c", "temp_high_c", 0.2),
    ("pause_s", "asystole_s", 0.5),
)


class Limits(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A set of limits that is valid as a whole. The defaults are an adult's."""

    hr_low: float = 50
    hr_high: float = 120
    asystole_s: float = 4
    pause_s: float = 2
    vt_rate: float = 100
    vt_beats: float = 5
    pvc_per_min: float = 10
    qtc_high_ms: float = 500
    qtc_change_ms: float = 60
    qtc_delay_s: float = 120
    temp_low_c: float = 35
    temp_high_c: float = 38.5
    rhythm_timeout_s: float = 300  # a lesser rhythm alarm that is back within this makes no new sound

    def __post_init__(self) -> None:
        for name, (lowest, highest, _) in RANGES.items():
            if not lowest <= getattr(self, name) <= highest:
                raise BedsideError(
                    f"{name} is {getattr(self, name):g}; set it from {lowest:g} to {highest:g}"
                )
        for low, high, apart in _LEAST_APART:
            if round(getattr(self, high) - getattr(self, low), 6) < apart:
                raise BedsideError(
                    f"{low} is {getattr(self, low):g} and {high} is {getattr(self, high):g}; "
                    f"set {high} at least {apart:g} above {low}"
                )

    @property
    def extreme_brady(self) -> float:
        """10 below the low limit, but not under 30 unless the limit itself is."""
        return min(self.hr_low, max(self.hr_low - 10, 30))

    @property
    def extreme_tachy(self) -> float:
        """20 above the high limit, but not over 240 unless the limit itself is."""
        return max(self.hr_high, min(self.hr_high + 20, 240))

    def changed(self, **values: float) -> "Limits":
        """These limits with some replaced. Raises BedsideError if the result is not valid."""
        return Limits(**{**msgspec.structs.asdict(self), **values})


DEFAULT_LIMITS: dict[PatientKind, Limits] = {
    "adult": Limits(),
    "paediatric": Limits(hr_low=75, hr_high=160, vt_rate=120, pvc_per_min=5, qtc_high_ms=480),
    "neonatal": Limits(
        hr_low=100,
        hr_high=200,
        asystole_s=3,
        pause_s=1.5,
        vt_rate=150,
        pvc_per_min=5,
        qtc_high_ms=460,
        temp_low_c=36,
        temp_high_c=38,
    ),
}
