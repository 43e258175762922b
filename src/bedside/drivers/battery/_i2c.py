"""The gauges of UPS boards, read directly: Debian's kernel has a battery driver for neither."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

import msgspec
import numpy as np
import smbus2

from bedside.drivers.battery._protocol import Charge
from bedside.drivers.device import DeviceError
from bedside.drivers.i2c import i2c_address, i2c_advice, i2c_pins, read_register
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_CELL_V = (2.7, 4.4)  # outside this, there is no lithium-ion cell, or the count of cells is wrong

_VCELL, _SOC = 0x02, 0x04
_VCELL_STEP_V = 1.25e-3 / 16  # for one cell, in the whole family; the two-cell chips have twice the step
_MOST_SOC = 150  # it overshoots 100 a little; a stuck bus reads 255

_CONFIGURATION, _SHUNT, _BUS = 0x00, 0x01, 0x02
_AVERAGING = 0x3FFF  # 32 V, ±320 mV, the mean of 128 samples, without pause
_CONVERSION_S = 0.15  # twice 68 ms
_BUS_STEP_V, _SHUNT_STEP_V = 4e-3, 10e-6
_CHARGING_V = 200e-6  # across the shunt: 2 mA in 0.1 Ω, or 20 mA in 0.01 Ω
_MOST_CELLS = 6  # the chip measures up to 26 V
# A typical lithium-ion cell under a light load. No cell's own curve was measured.
_CURVE_V = (3.3, 3.5, 3.6, 3.68, 3.75, 3.85, 3.95, 4.05, 4.17)
_CURVE_PERCENT = (0, 6, 14, 25, 42, 60, 74, 87, 100)


class _Chip:
    """Registers of 16 bits, with the high byte first."""

    def __init__(self, spec: Spec, bus: int, address: str, addresses: range) -> None:
        self._name, self._number = spec.scheme.upper(), bus
        self._address = i2c_address(spec, address, addresses)
        if spec.target or bus < 0:
            raise BedsideError(f"{spec.scheme}: name its place as {spec.scheme}?bus=1&address={address}")
        self._bus: smbus2.SMBus | None = None

    @property
    def pins(self) -> Mapping[int, str]:
        return i2c_pins(self._number)

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.close()

    def _read(self, register: int, *, signed: bool = False) -> int:
        with self._opened() as bus:
            return read_register(bus, self._address, register, signed=signed)

    def _write(self, register: int, value: int) -> None:
        with self._opened() as bus:
            bus.write_i2c_block_data(self._address, register, list(value.to_bytes(2)))

    @contextmanager
    def _opened(self) -> Iterator[smbus2.SMBus]:
        try:
            self._bus = self._bus or smbus2.SMBus(self._number)
            yield self._bus
        except OSError as error:
            self.close()
            absent = f"no {self._name} at {self._address:#x}: check the battery, SDA and SCL"
            raise DeviceError(i2c_advice(error, self._number, absent)) from None


class _Max17040Options(msgspec.Struct, frozen=True):
    bus: int = 1
    address: str = "0x36"


class Max17040(_Chip):
    """Also the MAX17041, 43, 44, 48 and 49. None can tell whether it is being charged."""

    def __init__(self, spec: Spec) -> None:
        options = spec.options(_Max17040Options)
        super().__init__(spec, options.bus, options.address, range(0x30, 0x38))

    def read(self) -> Charge:
        cell_v, percent = self._read(_VCELL) * _VCELL_STEP_V, self._read(_SOC) / 256
        if not _CELL_V[0] <= cell_v <= _CELL_V[1] or percent > _MOST_SOC:
            raise DeviceError(f"the MAX17040 reads {cell_v:.2f} V and {percent:.0f} %: check the battery")
        return Charge(min(percent, 100), None, cell_v)


class _Ina219Options(msgspec.Struct, frozen=True):
    cells: int | None = None  # in series
    bus: int = 1
    address: str = "0x42"
    charging: Literal["positive", "negative"] | None = None  # the current's sign then, which varies by board


class Ina219(_Chip):
    """It measures only volts, so the percentage is an estimate."""

    def __init__(self, spec: Spec) -> None:
        options = spec.options(_Ina219Options)
        super().__init__(spec, options.bus, options.address, range(0x40, 0x50))
        if options.cells is None or not 1 <= options.cells <= _MOST_CELLS:
            raise BedsideError(
                f"ina219: give the lithium-ion cells in series, from 1 to {_MOST_CELLS}, as in ina219?cells=2"
            )
        self._cells = options.cells
        self._sign = {"positive": 1, "negative": -1, None: 0}[options.charging]

    def read(self) -> Charge:
        # Looked at every time: a chip that was powered down would repeat its last reading for ever.
        if self._read(_CONFIGURATION) != _AVERAGING:
            self._write(_CONFIGURATION, _AVERAGING)
            time.sleep(_CONVERSION_S)
        volts = (self._read(_BUS) >> 3) * _BUS_STEP_V
        if not _CELL_V[0] <= (cell_v := volts / self._cells) <= _CELL_V[1]:
            raise DeviceError(f"the INA219 reads {volts:.1f} V: check the battery, and cells={self._cells}")
        inflow_v = self._sign * self._read(_SHUNT, signed=True) * _SHUNT_STEP_V
        charging = inflow_v > _CHARGING_V if self._sign else None
        return Charge(float(np.interp(cell_v, _CURVE_V, _CURVE_PERCENT)), charging, cell_v)
