"""The ADS1292 and ADS1292R: a whole two-channel ECG front end on SPI, with its own clock.

The waits are those of TI's datasheet, SBAS502, for an internal clock of 512 kHz that may be 1.5 % slow.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

import msgspec

from bedside.drivers.adc._converter import Reading, Readings
from bedside.drivers.adc._settings import leads, numbers, rate_of, within
from bedside.drivers.adc._spi import SPEEDS_HZ, Spi, open_spi, spi_pins
from bedside.drivers.adc._timing import ChipClock, spin
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Backend, Clock, Edges, Gpio, Output, claim_pins, open_gpio
from bedside.drivers.source import Channel, SourceInfo
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_RESET, _START, _SDATAC, _RDATA, _RREG, _WREG = 0x06, 0x08, 0x11, 0x12, 0x20, 0x40
_ID, _CONFIG1, _CONFIG2, _LOFF, _CH1SET, _CH2SET, _RLD_SENS, _LOFF_SENS, _, _RESP1, _RESP2 = range(11)
_IDS = (0x73, 0x53)  # with respiration, and without
_RATES_HZ = (125, 250, 500, 1000, 2000)  # in the order of their codes, as are the gains
_GAINS = (6, 1, 2, 3, 4, 8, 12)
_REFERENCES_V = (2.42, 4.033)
_POWERED_DOWN = 0x81  # and shorted
_RESP_GAIN = 4  # with 112.5° at 32 kHz, the least noise in TI's tests
_RESP_PHASE_STEP = 11.25  # degrees, at 32 kHz
_RESP_ON = 0xC0  # the demodulator and the modulator
_RESP_AMPERES = 30e-6  # the board's resistors set it; this is TI's example, so the ohms are approximate
_MODE = 1
_FASTEST_SPI_HZ = 1_000_000  # each command byte needs 4 clocks to be decoded
_REGISTER_SPI_HZ = 250_000  # the limit is twice the chip's clock, and a Pi's SPI speeds up with its core
_HOLD_US = 10  # chip select stays low for 4 clocks after the last byte
_REST_S = 20e-6  # and then high for 2; a command takes 4 to act
_FRAME = bytes([_RDATA, *[0] * 9])  # unlike a continuous read, this is not spoilt by the next conversion
_FULL_SCALE = 2**23 - 1
_POWER_UP_S = 1.0  # from raising /PWDN, as in TI's flow chart
_PULSE_S = 20e-6  # over 8 µs is a reset, and over 4 ms powers the chip down
_POWER_ON_RESET_S = 0.04  # 32 ms after power-up, before a reset counts
_RESET_S = 0.001  # 36 clocks
_REFERENCE_S = 0.1  # to settle
_UNSETTLED = 4  # samples, while the digital filter fills
_PATIENCE_S = 0.5
_BAD_FRAMES = 10  # in a row; fewer are lost samples
_SLOWEST = 1.02  # the internal clock's longest period, as a share of the nominal one


class _Options(msgspec.Struct, frozen=True):
    rate: float | None = None
    channels: str = "2"  # boards with the R wire channel 1 for respiration
    names: str = ""
    gain: int = 6
    vref: float = 2.42
    lead_off: bool = True
    rld: bool = True
    resp: bool = False
    resp_phase: float = 112.5
    drdy: int = 17
    reset: int | None = 27
    start: int | None = None  # None: tied low
    bus: int = 0
    device: int = 0
    spi_hz: int = 500_000
    gpio: Backend = "gpiod"


@dataclass(frozen=True)
class _Input:
    """One of the chip's two channels, as it is used. Each is a channel of the source, in this order."""

    number: int
    gain: int
    step: float  # of one code, in the channel's unit
    electrodes: int  # its bits in the registers for lead-off and the right leg's drive


class Ads1292:
    data_lines = "the electrodes, AVDD and its reference capacitors"

    def __init__(self, spec: Spec) -> None:
        self._options = options = spec.options(_Options)
        self.name = spec.scheme.upper()
        inputs = numbers(spec, "channels", options.channels, range(1, 3), (1, 2))
        if options.resp and (inputs != [2] or spec.scheme != "ads1292r"):
            raise BedsideError(f"{spec.scheme}: resp takes channel 1 of an ads1292r; use ads1292r?channels=2")
        channels = leads(spec, options.names, inputs) + (Channel("Resp", "resp"),) * options.resp
        self.info = SourceInfo(rate_of(spec, options.rate), channels)
        for name, value, choices in (
            ("rate", self.info.rate_hz, _RATES_HZ),
            ("gain", options.gain, _GAINS),
            ("vref", options.vref, _REFERENCES_V),
            ("resp_phase", options.resp_phase, [step * _RESP_PHASE_STEP for step in range(16)]),
        ):
            if value not in choices:
                listed = ", ".join(map(str, sorted(choices)))
                raise BedsideError(f"{spec.scheme}: {name} cannot be {value:g}; choose from {listed}")
        slowest_hz = max(SPEEDS_HZ[0], 2 * 8 * len(_FRAME) * self.info.rate_hz)  # a frame in half a period
        within(spec, "spi_hz", options.spi_hz, (slowest_hz, _FASTEST_SPI_HZ))
        lines = {"DRDY": options.drdy, "RESET": options.reset, "START": options.start}
        claims = [{pin: f"{self.name} {line}"} for line, pin in lines.items() if pin is not None]
        self.pins = claim_pins(spi_pins(spec, options.bus, options.device, _MODE), *claims)
        step_mv = 1000 * options.vref / options.gain / _FULL_SCALE
        self._inputs = [_Input(n, options.gain, step_mv, 0b11 << 2 * (n - 1)) for n in inputs]
        if options.resp:  # it is measured through channel 2's electrodes
            step_ohm = options.vref / _RESP_GAIN / _FULL_SCALE / _RESP_AMPERES
            self._inputs.append(_Input(1, _RESP_GAIN, step_ohm, self._inputs[0].electrodes))
        self._control: Gpio | None = None
        self._reset: Output | None = None

    def readings(self, clock: Clock) -> Readings:
        options = self._options
        with (
            closing(open_spi(options.bus, options.device, _MODE, options.spi_hz, _HOLD_US)) as spi,
            closing(open_gpio(options.gpio, clock)) as gpio,
        ):
            self._power_up(clock)
            self._set_up(spi, clock)
            ready = gpio.falling_edges(options.drdy)
            _command(spi, clock, [_START])
            yield from self._follow(spi, ready, clock)

    def close(self) -> None:
        control, self._control, self._reset = self._control, None, None
        if control:
            control.close()

    def _power_up(self, clock: Clock) -> None:
        """/PWDN is held between attempts: let go, the Pi's pull-down would power the chip down."""
        options = self._options
        if self._control is None:
            with ExitStack() as stack:
                gpio = stack.enter_context(closing(open_gpio(options.gpio, clock)))
                if options.start is not None:
                    gpio.output(options.start, high=False)
                self._reset = None if options.reset is None else gpio.output(options.reset, high=True)
                stack.pop_all()
            self._control = gpio
            clock.sleep(_POWER_UP_S)
        if self._reset:
            self._reset.write(False)
            spin(clock, _PULSE_S)
            self._reset.write(True)
        # The supply may only just have come back, or we were held up and the pulse powered the chip down.
        clock.sleep(_POWER_ON_RESET_S)

    def _set_up(self, spi: Spi, clock: Clock) -> None:
        _command(spi, clock, [_RESET])
        clock.sleep(_RESET_S)
        _command(spi, clock, [_SDATAC])  # it wakes up sending samples, and deaf to register commands
        if (found := _register(spi, clock, _ID)) not in _IDS:
            raise DeviceError(f"no {self.name} answers (ID {found:#04x}): check its power, SPI and RESET")
        if self._options.resp and found != _IDS[0]:
            raise DeviceError("this ADS1292 has no R, and cannot measure breathing: leave out resp")
        for address, value in self._registers().items():
            _command(spi, clock, [_WREG + address, 0, value])
            if _register(spi, clock, address) != value:
                raise DeviceError(f"the {self.name} loses its settings: check its power and SPI wires")
        clock.sleep(_REFERENCE_S)

    def _registers(self) -> dict[int, int]:
        options = self._options
        electrodes = sum({each.electrodes for each in self._inputs})
        phase = round(options.resp_phase / _RESP_PHASE_STEP)
        return {
            _CONFIG1: _RATES_HZ.index(round(self.info.rate_hz)),
            _CONFIG2: 0xA0 | options.lead_off << 6 | _REFERENCES_V.index(options.vref) << 4,  # reference on
            _LOFF: 0x10,  # 6 nA of direct current
            _CH1SET: _POWERED_DOWN,
            _CH2SET: _POWERED_DOWN,
            _RLD_SENS: 0x20 | electrodes if options.rld else 0,
            _LOFF_SENS: electrodes if options.lead_off else 0,
            _RESP1: 0x02 | (_RESP_ON | phase << 2) * options.resp,
            # The right leg is driven to mid-supply. Bit 2 is clear for 32 kHz, and else must be set.
            _RESP2: 0x03 if options.resp else 0x07,
        } | {_CH1SET + each.number - 1: _GAINS.index(each.gain) << 4 for each in self._inputs}

    def _follow(self, spi: Spi, ready: Edges, clock: Clock) -> Readings:
        chip_clock = ChipClock(self.name, self.info.rate_hz)
        index, bad, edge_s = 0, 0, -math.inf
        while edge := ready.wait(_PATIENCE_S):
            frame = spi.transfer(_FRAME)[1:]
            late_s = clock.monotonic() - edge.time_s
            if edge.lost is not None or not index:
                periods, edge_s = 1 + (edge.lost or 0), edge.time_s
            else:
                # Polling sees the edge up to a period late, so it is placed no later than it can have been.
                periods = math.floor((edge.time_s - edge_s) / chip_clock.period_s + 0.25)
                if periods < 1 and (bad := bad + 1) >= _BAD_FRAMES:
                    raise DeviceError(f"the {self.name}'s DRDY stays low: check that wire")
                if periods < 1:
                    continue
                edge_s = min(edge.time_s, edge_s + periods * chip_clock.period_s * _SLOWEST)
            index += periods
            chip_clock.saw(index, edge_s)
            bad = 0 if frame[0] >> 4 == 0b1100 else bad + 1
            if bad >= _BAD_FRAMES:
                raise DeviceError(f"the {self.name} sends nonsense: check its power, DOUT and SCLK")
            # Read after the next conversion, the frame may hold that one.
            if not bad and index > _UNSETTLED and late_s < chip_clock.period_s:
                yield self._reading(frame, chip_clock.stamp(index), late_s)
        raise DeviceError(f"the {self.name} sends no samples: check its power, DRDY and CLKSEL")

    def _reading(self, frame: bytes, time_s: float, late_s: float) -> Reading:
        """One plain loop, since a small Pi has little time to spare at 500 Hz."""
        loose = int.from_bytes(frame[:3]) >> 15  # two bits a channel, one for each electrode
        values, off, blank = [], 0, True
        for place, each in enumerate(self._inputs):
            code = int.from_bytes(frame[3 * each.number : 3 * each.number + 3], signed=True)
            values.append(code * each.step)
            off |= 1 << place if loose & each.electrodes else 0
            blank = blank and abs(code) >= _FULL_SCALE
        return Reading(time_s, values, off, late_s, blank and not off)


def _command(spi: Spi, clock: Clock, data: Sequence[int]) -> bytes:
    reply = spi.transfer(data, _REGISTER_SPI_HZ)
    spin(clock, _REST_S)
    return reply


def _register(spi: Spi, clock: Clock, address: int) -> int:
    return _command(spi, clock, [_RREG + address, 0, 0])[2]
