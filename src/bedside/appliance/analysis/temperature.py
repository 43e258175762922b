"""The thermometer's latest reading, while it is fresh and plausible."""

from bedside.appliance.alarms.condition import Conditions
from bedside.appliance.measurements import MEASUREMENTS, Value
from bedside.drivers.source import Block

_STALE_S = 10.0
_ROW = MEASUREMENTS["temp_c"]


class Temperature:
    def __init__(self) -> None:
        self._read_t: float | None = None
        self.values: dict[str, Value] = {_ROW.key: None}

    def read(self, t: float, block: Block) -> None:
        if block.temp_c is not None:
            self._read_t, self.values[_ROW.key] = t, _ROW.checked(block.temp_c)

    def step(self, t: float) -> Conditions:
        if self._read_t is None:  # no thermometer is no fault
            return {}
        if t - self._read_t > _STALE_S:
            self.values[_ROW.key] = None
        return {"temp_fault": "check the thermometer"} if self.values[_ROW.key] is None else {}
