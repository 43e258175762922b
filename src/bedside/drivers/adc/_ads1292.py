"""The ADS1292 and ADS1292R: a whole two-channel ECG front end on SPI, with its own clock."""

import math
from contextlib import closing

import msgspec

from bedside.drivers.adc._converter import Reading, Readings
from bedside.drivers.adc._settings import leads, numbers, rate_of, within
from bedside.drivers.adc._spi import SPEEDS_HZ, Spi, open_spi, spi_pins
from bedside.drivers.adc._timing import ChipClock
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Backend, Clock, Edges, claim_pins, open_gpio
from bedside.drivers.source import SourceInfo
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_RESET, _START, _SDATAC, _RDATA, _RREG, _WREG = 0x06, 0x08, 0x11, 0x12, 0x20, 0x40
_ID, _CONFIG1, _CONFIG2, _LOFF, _CH1SET, _CH2SET, _RLD_SENS, _LOFF_SENS, _, _RESP1, _RESP2 = range(11)
_IDS = (0x73, 0x53)  # with respiration, and without
_RATES_HZ = (125, 250, 500, 1000, 2000)  # in the order of their codes, as are the gains
_GAINS = (6, 1, 2, 3, 4, 8, 12)
_REFERENCES_V = (2.42, 4.033)
_POWERED_DOWN = 0x81  # and shorted
_FASTEST_SPI_HZ = 1_000_000  # each command byte needs 7.8 µs to be decoded
_FRAME = bytes([_RDATA, *[0] * 9])  # unlike a continuous read, this is not spoilt by the next conversion
_FULL_SCALE = 2**23 - 1
_RESET_S = 0.01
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
    drdy: int = 17
    reset: int | None = 27
    start: int | None = None  # None: tied low
    bus: int = 0
    device: int = 0
    spi_hz: int = _FASTEST_SPI_HZ
    gpio: Backend = "gpiod"


class Ads1292:
    data_lines = "the electrodes, AVDD and its reference capacitors"

    def __init__(self, spec: Spec) -> None:
        self._options = options = spec.options(_Options)
        self.name = spec.scheme.upper()
        self._inputs = numbers(spec, "channels", options.channels, range(1, 3), (1, 2))
        self.info = SourceInfo(rate_of(spec, options.rate), leads(spec, options.names, self._inputs))
        for name, value, choices in (
            ("rate", self.info.rate_hz, _RATES_HZ),
            ("gain", options.gain, _GAINS),
            ("vref", options.vref, _REFERENCES_V),
        ):
            if value not in choices:
                listed = ", ".join(map(str, sorted(choices)))
                raise BedsideError(f"{spec.scheme}: {name} cannot be {value:g}; choose from {listed}")
        slowest_hz = max(SPEEDS_HZ[0], 2 * 8 * len(_FRAME) * self.info.rate_hz)  # a frame in half a period
        within(spec, "spi_hz", options.spi_hz, (slowest_hz, _FASTEST_SPI_HZ))
        lines = {"DRDY": options.drdy, "RESET": options.reset, "START": options.start}
        claims = [{pin: f"{self.name} {line}"} for line, pin in lines.items() if pin is not None]
        self.pins = claim_pins(spi_pins(spec, options.bus, options.device), *claims)
        self._step_mv = 1000 * options.vref / options.gain / _FULL_SCALE

    def readings(self, clock: Clock) -> Readings:
        options = self._options
        with (
            closing(open_spi(options.bus, options.device, 1, options.spi_hz)) as spi,
            closing(open_gpio(options.gpio, clock)) as gpio,
        ):
            if options.start is not None:
                gpio.output(options.start, high=False)
            if options.reset is not None:
                reset = gpio.output(options.reset, high=False)
                clock.sleep(_RESET_S / 100)  # held for long, the same pin powers the chip down
                reset.write(True)
                clock.sleep(_RESET_S)
            self._set_up(spi, clock)
            ready = gpio.falling_edges(options.drdy)
            spi.transfer([_START])
            yield from self._follow(spi, ready, clock)

    def _set_up(self, spi: Spi, clock: Clock) -> None:
        spi.transfer([_SDATAC])  # it wakes up sending samples, and deaf to register commands
        if (found := _register(spi, _ID)) not in _IDS:
            raise DeviceError(f"no {self.name} answers (ID {found:#04x}): check its power, SPI and RESET")
        spi.transfer([_RESET])
        clock.sleep(_RESET_S)
        spi.transfer([_SDATAC])
        for address, value in self._registers().items():
            spi.transfer([_WREG + address, 0, value])
            if _register(spi, address) != value:
                raise DeviceError(f"the {self.name} loses its settings: check its power and SPI wires")
        clock.sleep(_REFERENCE_S)

    def _registers(self) -> dict[int, int]:
        options = self._options
        electrodes = sum(0b11 << 2 * (number - 1) for number in self._inputs)
        gain = _GAINS.index(options.gain) << 4
        return {
            _CONFIG1: _RATES_HZ.index(round(self.info.rate_hz)),
            _CONFIG2: 0xA0 | options.lead_off << 6 | _REFERENCES_V.index(options.vref) << 4,  # reference on
            _LOFF: 0x10,  # 6 nA of direct current
            _CH1SET: gain if 1 in self._inputs else _POWERED_DOWN,
            _CH2SET: gain if 2 in self._inputs else _POWERED_DOWN,
            _RLD_SENS: 0x20 | electrodes if options.rld else 0,
            _LOFF_SENS: electrodes if options.lead_off else 0,
            _RESP1: 0x02,  # no respiration
            _RESP2: 0x07,  # the right leg is driven to mid-supply
        }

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
        loose = int.from_bytes(frame[:3]) >> 15  # two bits a channel, one for each electrode
        codes = [int.from_bytes(frame[3 * n : 3 * n + 3], signed=True) for n in self._inputs]
        off = sum(1 << place for place, n in enumerate(self._inputs) if loose >> 2 * (n - 1) & 0b11)
        blank = not off and all(abs(code) >= _FULL_SCALE for code in codes)
        return Reading(time_s, [code * self._step_mv for code in codes], off, late_s, blank)


def _register(spi: Spi, address: int) -> int:
    return spi.transfer([_RREG + address, 0, 0])[2]
