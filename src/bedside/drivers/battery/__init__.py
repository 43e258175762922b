"""Battery gauges. None has run on a real Pi."""

from collections.abc import Callable

from bedside.drivers.battery._i2c import Ina219, Max17040
from bedside.drivers.battery._kernel import KernelBattery, battery_names
from bedside.drivers.battery._protocol import Charge, Gauge
from bedside.drivers.spec import Spec, parse_spec
from bedside.errors import BedsideError

__all__ = ["Charge", "Gauge", "open_gauge"]

_CHIPS: dict[str, Callable[[Spec], Gauge]] = {"max17040": Max17040, "ina219": Ina219}


def open_gauge(text: str) -> Gauge | None:
    """Check the setting `battery`. No chip is touched. None if there is to be no gauge."""
    if (word := text.strip().lower()) in ("auto", "none"):
        return KernelBattery("") if word == "auto" and battery_names() else None
    spec = parse_spec(text.strip())
    if spec and spec.scheme in _CHIPS:
        return _CHIPS[spec.scheme](spec)
    if spec and spec.scheme == "kernel" and not spec.query:
        return KernelBattery(spec.target)
    raise BedsideError(
        f"battery is {text!r}; set it to auto, none, kernel[:NAME], max17040 or ina219?cells=N"
    )
