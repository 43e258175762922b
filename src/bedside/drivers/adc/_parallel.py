"""The ADC0804, and the ADC0820 in its RD mode: eight data lines and a handshake on GPIO."""

from contextlib import closing

from bedside.drivers.adc._amplifier import Amplifier, AmplifierOptions
from bedside.drivers.adc._converter import Readings
from bedside.drivers.adc._settings import numbers
from bedside.drivers.adc._timing import on_deadlines, spin
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import PINS, Clock, Inputs, claim_pins, open_gpio
from bedside.drivers.spec import Spec

_PATIENCE_S = 0.001  # eight times the slower chip's conversion
_SETTLE_S = 1e-6  # longer than every set-up and hold time of either chip; RPi.GPIO can be quicker than those


class _Adc0820Options(AmplifierOptions, frozen=True):
    vref: float = 5.0
    data: str = "5,6,12,13,16,19,20,21"  # DB0 first
    rd: int = 27
    intr: int = 17
    cs: int | None = None  # None: tied low


class _Adc0804Options(_Adc0820Options, frozen=True):
    wr: int = 26


class ParallelAdc:
    data_lines = "the electrodes, the level shifter and DB0 to DB7"

    def __init__(self, spec: Spec) -> None:
        self._options = options = spec.options(
            _Adc0804Options if spec.scheme == "adc0804" else _Adc0820Options
        )
        self.name = spec.scheme.upper()
        self._wr = options.wr if isinstance(options, _Adc0804Options) else None
        self._data = numbers(spec, "data", options.data, PINS, [8])
        self._amplifier = Amplifier(spec, options, [0], bits=8)
        self.info = self._amplifier.info
        lines = {f"DB{bit}": pin for bit, pin in enumerate(self._data)}
        control = {"RD": options.rd, "WR": self._wr, "INTR": options.intr, "CS": options.cs}
        claims = [{pin: f"{self.name} {line}"} for line, pin in (lines | control).items() if pin is not None]
        self.pins = claim_pins(*claims, *self._amplifier.claims)

    def readings(self, clock: Clock) -> Readings:
        options = self._options
        with closing(open_gpio(options.gpio, clock)) as gpio:
            bus, interrupt = gpio.inputs(self._data), gpio.inputs([options.intr])
            rd = gpio.output(options.rd, high=True)
            wr = None if self._wr is None else gpio.output(self._wr, high=True)
            if options.cs is not None:
                gpio.output(options.cs, high=False)
            lead_off = self._amplifier.lead_off_reader(gpio)

            def convert() -> tuple[list[float], int, bool]:
                if wr:
                    wr.write(False)
                    spin(clock, _SETTLE_S)
                    wr.write(True)
                    self._await(interrupt, False, clock)
                    rd.write(False)
                else:
                    rd.write(False)
                    self._await(interrupt, False, clock)
                spin(clock, _SETTLE_S)
                code = bus.read()
                rd.write(True)
                self._await(interrupt, True, clock)
                return self._amplifier.interpret([code], lead_off())

            yield from on_deadlines(self.info.rate_hz, clock, convert)

    def close(self) -> None:
        """Nothing is held between attempts."""

    def _await(self, interrupt: Inputs, high: bool, clock: Clock) -> None:
        deadline_s = clock.monotonic() + _PATIENCE_S
        while True:
            expired = clock.monotonic() > deadline_s  # taken first, in case we are held up
            if interrupt.read() == high:
                return
            if expired and high:
                raise DeviceError(f"the {self.name}'s INTR stays low: check its power, RD and INTR")
            if expired:
                lines = "MODE, RD" if self._wr is None else "clock, WR"
                raise DeviceError(f"no {self.name} answers: check its power, CS, {lines} and INTR")
