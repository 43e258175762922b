"""The analog front end before a plain converter: an AD8232, unless the options say otherwise."""

from collections.abc import Callable, Sequence

import msgspec

from bedside.drivers.adc._settings import CORNERS_HZ, GAINS, leads, numbers, rate_of, within
from bedside.drivers.gpio import PINS, Backend, Gpio
from bedside.drivers.source import SourceInfo
from bedside.drivers.spec import Spec

_REFERENCES_V = (0.25, 5.5)


class AmplifierOptions(msgspec.Struct, frozen=True):
    rate: float | None = None
    gain: float = 1100.0
    vref: float = 3.3
    highpass_hz: float = 0.5
    lo_plus: str = ""
    lo_minus: str = ""
    names: str = ""
    gpio: Backend = "gpiod"


class Amplifier:
    def __init__(self, spec: Spec, options: AmplifierOptions, inputs: Sequence[int], bits: int) -> None:
        self.info = SourceInfo(
            rate_of(spec, options.rate),
            leads(spec, options.names, inputs),
            highpass_hz=within(spec, "highpass_hz", options.highpass_hz, CORNERS_HZ) or None,
        )
        span_mv = 1000 * within(spec, "vref", options.vref, _REFERENCES_V)
        self._codes = 1 << bits
        self._step_mv = span_mv / within(spec, "gain", options.gain, GAINS) / self._codes
        self.claims: list[dict[int, str]] = []
        self._channels_of: dict[int, int] = {}  # for each lead-off pin, a bit for each channel it speaks for
        for name, label, text in (("lo_plus", "LO+", options.lo_plus), ("lo_minus", "LO-", options.lo_minus)):
            pins = numbers(spec, name, text, PINS, (0, 1, len(inputs)))
            for place, pin in enumerate(pins):
                self.claims.append({pin: f"lead-off {label}"})
                self._channels_of[pin] = 1 << place if len(pins) > 1 else (1 << len(inputs)) - 1

    def lead_off_reader(self, gpio: Gpio | None) -> Callable[[], int]:
        """It gives a bit for each channel. The pins are pulled up, so a broken wire is a lead off too."""
        if gpio is None or not self._channels_of:
            return lambda: 0
        pins = gpio.inputs(list(self._channels_of), "up")

        def read() -> int:
            levels, off = pins.read(), 0
            for bit, channels in enumerate(self._channels_of.values()):
                off |= channels * (levels >> bit & 1)
            return off

        return read

    def interpret(self, codes: Sequence[int], lead_off: int) -> tuple[list[float], int, bool]:
        """(mV, lead_off, blank), with half of the reference as zero."""
        values = [(code - self._codes // 2) * self._step_mv for code in codes]
        blank = max(codes) == 0 or min(codes) == self._codes - 1
        return values, lead_off, blank and not lead_off  # a loose lead explains a railed amplifier
