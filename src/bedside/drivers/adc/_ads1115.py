"""The ADS1115 (16 bits), on I2C.

Its own rates are up to 10 % off and none is 250 × n, so each conversion is started at the host's deadline and
fetched at the next. That needs no ALERT wire, and a chip that has lost its settings has them again at once.
"""

import math
from contextlib import ExitStack, closing

import msgspec
import smbus2

from bedside.drivers.adc._amplifier import Amplifier, AmplifierOptions
from bedside.drivers.adc._converter import Readings
from bedside.drivers.adc._settings import numbers, within
from bedside.drivers.adc._timing import on_deadlines
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Clock, claim_pins, open_gpio
from bedside.drivers.i2c import i2c_address, i2c_advice, i2c_pins, other_part, read_register
from bedside.drivers.spec import Spec

_RESULT, _CONFIG = 0, 1
_START = 0x8000  # when read, this bit says that no conversion is under way
_SINGLE_ENDED, _SINGLE_SHOT, _FASTEST, _NO_COMPARATOR = 0x4000, 0x0100, 0x00E0, 0x0003
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256)  # in the order of their codes
_ADDRESSES = range(0x48, 0x4C)
_CONVERSION_S = 1.1 / 860 + 50e-6  # with the slowest clock, and the time to wake
_RATES_HZ = (125.0, 500.0)  # a conversion and two transfers must fit in a period
_BITS = 16


class _Options(AmplifierOptions, frozen=True):
    rate: float | None = 250.0  # the most that a bus at the Pi's usual 100 kHz carries with room to spare
    channels: str = "0"
    bus: int = 1
    address: str = "0x48"


class Ads1115:
    name = "ADS1115"
    data_lines = "the electrodes, and the amplifier's power and OUTPUT"

    def __init__(self, spec: Spec) -> None:
        self._options = options = spec.options(_Options)
        inputs = numbers(spec, "channels", options.channels, range(4), [1])
        self._address = i2c_address(spec, options.address, _ADDRESSES)
        within(spec, "bus", options.bus, (0, 99))
        self._amplifier = Amplifier(spec, options, inputs, _BITS)
        self.info = self._amplifier.info
        within(spec, "rate", self.info.rate_hz, _RATES_HZ)
        self.pins = claim_pins(i2c_pins(options.bus), *self._amplifier.claims)
        # The chip has its own reference, so `vref` is only the amplifier's supply, which the range must hold.
        range_v = min(volts for volts in _RANGES_V if volts >= options.vref)
        self._scale = 2 * range_v / options.vref
        mux = _SINGLE_ENDED | inputs[0] << 12
        self._config = _START | mux | _RANGES_V.index(range_v) << 9 | _SINGLE_SHOT | _FASTEST | _NO_COMPARATOR
        self._started_s = -math.inf  # of the conversion under way
        self._fetched_s = -math.inf  # when the one that was last fetched had been started

    def readings(self, clock: Clock) -> Readings:
        options = self._options
        try:
            with ExitStack() as stack:
                bus = stack.enter_context(closing(smbus2.SMBus(options.bus)))
                wired = self._amplifier.claims
                gpio = stack.enter_context(closing(open_gpio(options.gpio, clock))) if wired else None
                lead_off = self._amplifier.lead_off_reader(gpio)
                self._set_up(bus, clock)
                for reading in on_deadlines(
                    self.info.rate_hz,
                    clock,
                    lambda: self._amplifier.interpret([self._convert(bus, clock)], lead_off()),
                ):
                    yield msgspec.structs.replace(reading, time_s=self._fetched_s)
        except OSError as error:
            absent = f"no ADS1115 at {self._address:#x}: check its power, SDA, SCL and ADDR"
            raise DeviceError(i2c_advice(error, options.bus, absent)) from None

    def close(self) -> None:
        """Nothing is held between attempts."""

    def _set_up(self, bus: smbus2.SMBus, clock: Clock) -> None:
        if fault := other_part(bus, self._address, self.name):
            raise DeviceError(fault)
        # Another program may have left it converting without pause; at its slowest, one takes 1/8 s.
        self._start(bus, clock)
        clock.sleep(1.1 / 8)
        if read_register(bus, self._address, _CONFIG) != self._config:
            raise DeviceError(f"the part at {self._address:#x} is no ADS1115: check the address, SDA and SCL")
        self._start(bus, clock)

    def _convert(self, bus: smbus2.SMBus, clock: Clock) -> int:
        """Fetch a result, as a share of the amplifier's supply in 16 bits, and start the next."""
        if (early_s := self._started_s + _CONVERSION_S - clock.monotonic()) > 0:
            clock.sleep(early_s)  # or the register would still hold the result before
        code = read_register(bus, self._address, _RESULT, signed=True)
        self._fetched_s = self._started_s
        self._start(bus, clock)
        return min(max(round(code * self._scale), 0), (1 << _BITS) - 1)

    def _start(self, bus: smbus2.SMBus, clock: Clock) -> None:
        bus.write_i2c_block_data(self._address, _CONFIG, list(self._config.to_bytes(2)))
        self._started_s = clock.monotonic()
