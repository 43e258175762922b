"""The thermometer's reading and its conditions."""

from collections.abc import Callable

from bedside.appliance.alarms.condition import Conditions, over_limit, under_limit
from bedside.appliance.alarms.limits import Limits

_STALE_S = 10.0
_PLAUSIBLE_C = (10.0, 48.0)
_HYSTERESIS_C = 0.2


class Temperature:
    def __init__(self, is_active: Callable[[str], bool]) -> None:
        self._is_active = is_active
        self._read_t: float | None = None
        self.celsius: float | None = None

    def read(self, t: float, celsius: float) -> None:
        self._read_t = t
        self.celsius = round(celsius, 1) if _PLAUSIBLE_C[0] <= celsius <= _PLAUSIBLE_C[1] else None

    def step(self, t: float, limits: Limits) -> Conditions:
        if self._read_t is None:  # no thermometer is no fault
            return {}
        if t - self._read_t > _STALE_S:
            self.celsius = None
        if self.celsius is None:
            return {"temp_fault": "check the thermometer"}
        if self.celsius < limits.temp_low_c + _HYSTERESIS_C * self._is_active("temp_low"):
            return {"temp_low": under_limit(self.celsius, f"{self.celsius:.1f} °C", limits.temp_low_c)}
        if self.celsius > limits.temp_high_c - _HYSTERESIS_C * self._is_active("temp_high"):
            return {"temp_high": over_limit(self.celsius, f"{self.celsius:.1f} °C", limits.temp_high_c)}
        return {}
