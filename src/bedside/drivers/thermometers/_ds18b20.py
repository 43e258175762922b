"""The DS18B20, through the kernel's w1_therm driver."""

import re
from collections.abc import Mapping
from pathlib import Path

import msgspec

from bedside.drivers.board import bus_advice
from bedside.drivers.device import Check, DeviceError
from bedside.drivers.spec import Spec
from bedside.drivers.thermometers._protocol import try_reading
from bedside.errors import BedsideError

W1_DEVICES = Path("/sys/bus/w1/devices")

_ID = re.compile(r"(?:28-)?([0-9a-f]{12})")
_REPORT = re.compile(r"((?:[0-9a-f]{2} ){9}): crc=[0-9a-f]{2} (YES|NO)\n.* t=-?\d+\s*")
_POWER_ON_C = 85.0  # what the register holds until a conversion has finished
_RANGE_C = (-55.0, 125.0)  # a conversion starved of power gives 127.94
_HEADER_GPIOS = range(28)


class _Options(msgspec.Struct, frozen=True):
    pin: int = 4  # the overlay chooses it; we only keep other parts off it


class Ds18b20:
    def __init__(self, spec: Spec) -> None:
        self._pin = spec.options(_Options).pin
        if self._pin not in _HEADER_GPIOS:
            raise BedsideError(f"ds18b20: there is no GPIO{self._pin}; give a pin from 0 to 27")
        named = _ID.fullmatch(spec.target.lower())
        if spec.target and not named:
            raise BedsideError(f"ds18b20: {spec.target!r} is not an ID; give one such as 28-0316a279f4ff")
        self._id = f"28-{named[1]}" if named else None

    @property
    def pins(self) -> Mapping[int, str]:
        return {self._pin: "1-Wire data"}

    def read(self) -> float:
        try:
            report = (self._find() / "w1_slave").read_text("ascii", "replace")
        except OSError:
            report = ""
        return _celsius(report)

    def check(self) -> list[Check]:
        return try_reading("DS18B20", self)

    def close(self) -> None:
        """Nothing stays open between readings."""

    def _find(self) -> Path:
        if not W1_DEVICES.is_dir():
            raise DeviceError(f"1-Wire is off: {bus_advice('w1')}")
        found = sorted(path.name for path in W1_DEVICES.glob("28-*"))
        if not found:
            raise DeviceError(f"no DS18B20: check its wire to GPIO{self._pin} and the 4.7 kΩ pull-up")
        if self._id is None and len(found) > 1:
            raise DeviceError(f"several DS18B20s: name one as ds18b20:ID, of {', '.join(found)}")
        if self._id is not None and self._id not in found:
            raise DeviceError(f"no DS18B20 {self._id}: check its wires, or name {' or '.join(found)}")
        return W1_DEVICES / (self._id or found[0])


def _celsius(report: str) -> float:
    parts = _REPORT.fullmatch(report)
    if parts is None:
        raise DeviceError("the DS18B20 does not answer: check its wires")
    scratchpad = bytes.fromhex(parts[1])
    if parts[2] == "NO":
        raise DeviceError("the DS18B20's answer is garbled: check its wires and the 4.7 kΩ pull-up")
    if not any(scratchpad):  # which passes the CRC
        raise DeviceError("the DS18B20's data line is stuck low: check for a short, and the pull-up")
    undefined = 3 - (scratchpad[4] >> 5 & 3)  # the low bits of a probe that is set to 9, 10 or 11 bits
    celsius = (int.from_bytes(scratchpad[:2], "little", signed=True) >> undefined << undefined) / 16
    if celsius == _POWER_ON_C or not _RANGE_C[0] <= celsius <= _RANGE_C[1]:
        raise DeviceError("the DS18B20 lost power while measuring: check its 3.3 V wire")
    return celsius
