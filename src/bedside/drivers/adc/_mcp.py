"""The MCP3008 (10 bits) and MCP3208 (12 bits), on SPI."""

from contextlib import ExitStack, closing

from bedside.drivers.adc._amplifier import Amplifier, AmplifierOptions
from bedside.drivers.adc._converter import Readings
from bedside.drivers.adc._settings import numbers, within
from bedside.drivers.adc._spi import SPEEDS_HZ, Spi, open_spi, spi_pins
from bedside.drivers.adc._timing import on_deadlines
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Clock, claim_pins, open_gpio
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_BITS = {"mcp3008": 10, "mcp3208": 12}
_START_SINGLE_ENDED = 0b11000  # the channel's three bits follow
_FRAME_BITS = 24
_MODE = 0


class _Options(AmplifierOptions, frozen=True):
    channels: str = "0"
    bus: int = 0
    device: int = 0
    spi_hz: int = 1_000_000  # the most that both chips are rated for at 2.7 V


class Mcp3x08:
    data_lines = "the electrodes, its power and DOUT"

    def __init__(self, spec: Spec) -> None:
        self._options = options = spec.options(_Options)
        self.name, self._bits = spec.scheme.upper(), _BITS[spec.scheme]
        inputs = numbers(spec, "channels", options.channels, range(8), range(1, 9))
        self._amplifier = Amplifier(spec, options, inputs, self._bits)
        self.info = self._amplifier.info
        self.pins = claim_pins(spi_pins(spec, options.bus, options.device, _MODE), *self._amplifier.claims)
        needed_hz = len(inputs) * _FRAME_BITS * self.info.rate_hz
        if within(spec, "spi_hz", options.spi_hz, SPEEDS_HZ) < 2 * needed_hz:
            raise BedsideError(
                f"{spec.scheme}: {len(inputs)} channels × {_FRAME_BITS} bits × {self.info.rate_hz:g} Hz "
                f"is more than half of spi_hz={options.spi_hz}; raise that, or lower the rate"
            )
        # A clock for sampling and one for the null bit lie between the request and the result.
        self._requests = [((_START_SINGLE_ENDED | n) << self._bits + 2).to_bytes(3) for n in inputs]

    def readings(self, clock: Clock) -> Readings:
        options, amplifier = self._options, self._amplifier
        with ExitStack() as stack:
            spi = stack.enter_context(closing(open_spi(options.bus, options.device, _MODE, options.spi_hz)))
            # Without lead-off pins, the build needs no GPIO library and no access to the pins.
            gpio = stack.enter_context(closing(open_gpio(options.gpio, clock))) if amplifier.claims else None
            lead_off = amplifier.lead_off_reader(gpio)
            yield from on_deadlines(
                self.info.rate_hz,
                clock,
                lambda: amplifier.interpret([self._code(spi, ask) for ask in self._requests], lead_off()),
            )

    def close(self) -> None:
        """Nothing is held between attempts."""

    def _code(self, spi: Spi, request: bytes) -> int:
        above, code = divmod(int.from_bytes(spi.transfer(request)), 1 << self._bits)
        if above & 1:  # the null bit; those before it are undefined
            raise DeviceError(f"no {self.name} answers: check its power, CS, CLK and DOUT")
        return code
