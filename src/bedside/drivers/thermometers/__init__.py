"""Thermometers: the DS18B20 on 1-Wire and the MAX30205 on I2C. Neither has run on a real Pi."""

from bedside.drivers.spec import parse_spec
from bedside.drivers.thermometers._ds18b20 import Ds18b20
from bedside.drivers.thermometers._max30205 import Max30205
from bedside.drivers.thermometers._protocol import Thermometer
from bedside.errors import BedsideError

__all__ = ["Thermometer", "open_thermometer"]


def open_thermometer(spec: str) -> Thermometer:
    """Check `ds18b20[:ID][?pin=4]` or `max30205[?bus=1&address=0x48]`. No device is touched."""
    request = parse_spec(spec.strip())
    if request and request.scheme == "ds18b20":
        return Ds18b20(request)
    if request and request.scheme == "max30205":
        return Max30205(request)
    raise BedsideError(f"there is no thermometer {spec!r}; give ds18b20, ds18b20:ID or max30205")
