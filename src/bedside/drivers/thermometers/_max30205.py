"""The MAX30205, on I2C."""

import time
from collections.abc import Mapping

import msgspec
import smbus2

from bedside.drivers.device import Check, DeviceError
from bedside.drivers.i2c import i2c_address, i2c_advice, i2c_pins, other_part, read_register
from bedside.drivers.spec import Spec
from bedside.drivers.thermometers._protocol import try_reading
from bedside.errors import BedsideError

_TEMPERATURE, _CONFIGURATION = 0, 1
_RUNNING = 0  # converting without pause, and not in the extended format, which reads 64 °C low
_CONVERSION_S = 0.06  # 50 ms, and a margin
_ADDRESSES = range(0x40, 0x60)
_RANGE_C = (0.0, 50.0)  # a stuck bus reads 0 or just below, and so does a chip that has just been reset


class _Options(msgspec.Struct, frozen=True):
    bus: int = 1
    address: str = "0x48"


class Max30205:
    def __init__(self, spec: Spec) -> None:
        options = spec.options(_Options)
        if spec.target or options.bus < 0:
            raise BedsideError("max30205: name its place as max30205?bus=1&address=0x48")
        self._number, self._address = options.bus, i2c_address(spec, options.address, _ADDRESSES)
        self._bus: smbus2.SMBus | None = None

    @property
    def pins(self) -> Mapping[int, str]:
        return i2c_pins(self._number)

    def read(self) -> float:
        try:
            celsius = self._register() / 256
        except OSError as error:
            self.close()
            absent = f"no MAX30205 at {self._address:#x}: check its power, SDA, SCL and A0 to A2"
            raise DeviceError(i2c_advice(error, self._number, absent)) from None
        if not _RANGE_C[0] < celsius <= _RANGE_C[1]:
            raise DeviceError(f"the MAX30205 reads {celsius:.0f} °C: check its power, SDA and SCL")
        return celsius

    def check(self) -> list[Check]:
        return try_reading(f"MAX30205 at {self._address:#x}", self)

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.close()

    def _register(self) -> int:
        fresh = self._bus is None
        bus = self._bus = self._bus or smbus2.SMBus(self._number)
        # An ADS1115's result would pass for a temperature.
        if fault := other_part(bus, self._address, "MAX30205"):
            self.close()
            raise DeviceError(fault)
        # Looked at every time: a chip that was shut down would repeat its last reading for ever.
        if fresh or bus.read_byte_data(self._address, _CONFIGURATION) != _RUNNING:
            bus.write_byte_data(self._address, _CONFIGURATION, _RUNNING)
            time.sleep(_CONVERSION_S)
        return read_register(bus, self._address, _TEMPERATURE, signed=True)
