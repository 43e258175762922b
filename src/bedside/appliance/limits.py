"""One patient's alarm limits. Their names, ranges and defaults are in the table of measurements."""

from typing import TYPE_CHECKING

import msgspec

from bedside.appliance.measurements import LIMITS, PATIENT_KINDS
from bedside.appliance.measurements import PatientKind as PatientKind
from bedside.errors import BedsideError

# Programs may give these by position.
_RELEASED = (
    *("hr_low", "hr_high", "asystole_s", "pause_s", "vt_rate", "vt_beats", "pvc_per_min"),
    *("qtc_high_ms", "qtc_change_ms", "qtc_delay_s", "temp_low_c", "temp_high_c"),
)
RANGES = {key: LIMITS[key].range for key in (*_RELEASED, *LIMITS)}
_LEAST_APART = [(limit.above[0], key, limit.above[1]) for key, limit in LIMITS.items() if limit.above]

if TYPE_CHECKING:

    class _Fields(msgspec.Struct, frozen=True):
        def __init__(self, *values: float, **named: float) -> None: ...
        def __getattr__(self, key: str) -> float: ...

else:
    _Fields = msgspec.defstruct(
        "_Fields", [(key, float, LIMITS[key].defaults[0]) for key in RANGES], frozen=True
    )


class Limits(_Fields, frozen=True, forbid_unknown_fields=True):
    """A set of limits that is valid as a whole, with a field for each. The defaults are an adult's."""

    if TYPE_CHECKING:

        def __init__(self, *values: float, **named: float) -> None: ...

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
    kind: Limits(**{key: limit.defaults[place] for key, limit in LIMITS.items()})
    for place, kind in enumerate(PATIENT_KINDS)
}
