"""The MAX30205, on I2C."""

import errno
import time
from collections.abc import Mapping
from contextlib import suppress

import msgspec
import smbus2

from bedside.drivers.device import Check, DeviceError
from bedside.drivers.spec import Spec
from bedside.drivers.thermometers._protocol import try_reading
from bedside.errors import BedsideError

_TEMPERATURE, _CONFIGURATION = 0, 1
_RUNNING = 0  # converting without pause, and not in the extended format, which reads 64 °C low
_CONVERSION_S = 0.06  # 50 ms, and a margin
_ADDRESSES = range(0x40, 0x60)
_RANGE_C = (0.0, 50.0)  # a stuck bus reads 0 or just below, and so does a chip that has just been reset
_BUS_PINS = {0: (0, 1), 1: (2, 3)}  # other buses have the pins that their overlay gives them


class _Options(msgspec.Struct, frozen=True):
    bus: int = 1
    address: str = "0x48"


class Max30205:
    def __init__(self, spec: Spec) -> None:
        options = spec.options(_Options)
        if spec.target or options.bus < 0:
            raise BedsideError("max30205: name its place as max30205?bus=1&address=0x48")
        self._number, self._address = options.bus, -1
        with suppress(ValueError):
            self._address = int(options.address, 0)
        if self._address not in _ADDRESSES:
            raise BedsideError(f"max30205: address cannot be {options.address!r}; give 0x40 to 0x5f")
        self._bus: smbus2.SMBus | None = None

    @property
    def pins(self) -> Mapping[int, str]:
        names = (f"I2C{self._number} SDA", f"I2C{self._number} SCL")
        return dict(zip(_BUS_PINS.get(self._number, ()), names, strict=False))

    def read(self) -> float:
        try:
            celsius = int.from_bytes(self._register(), "big", signed=True) / 256
        except OSError as error:
            self.close()
            raise DeviceError(self._advice(error)) from None
        if not _RANGE_C[0] < celsius <= _RANGE_C[1]:
            raise DeviceError(f"the MAX30205 reads {celsius:.0f} °C: check its power, SDA and SCL")
        return celsius

    def check(self) -> list[Check]:
        return try_reading(f"MAX30205 at {self._address:#x}", self)

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.close()

    def _register(self) -> bytes:
        fresh = self._bus is None
        bus = self._bus = self._bus or smbus2.SMBus(self._number)
        # Looked at every time: a chip that was shut down would repeat its last reading for ever.
        if fresh or bus.read_byte_data(self._address, _CONFIGURATION) != _RUNNING:
            bus.write_byte_data(self._address, _CONFIGURATION, _RUNNING)
            time.sleep(_CONVERSION_S)
        return bytes(bus.read_i2c_block_data(self._address, _TEMPERATURE, 2))  # a word read would swap them

    def _advice(self, error: OSError) -> str:
        match error.errno:
            case errno.ENOENT:
                return f"no I2C bus {self._number}: add dtparam=i2c_arm=on to config.txt and reboot"
            case errno.EACCES | errno.EPERM:
                return f"no access to /dev/i2c-{self._number}: add this user to the group i2c"
            case errno.ETIMEDOUT:
                return "the I2C bus is stuck: check SDA and SCL for a short"
            case _:
                return f"no MAX30205 at {self._address:#x}: check its power, SDA, SCL and A0 to A2"
