"""A 128×64 OLED through luma.oled: SSD1306 or SH1106, on I2C or SPI. It has not run on a real Pi."""

import errno
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal

import msgspec
import pygame

from bedside.drivers.board import bus_advice, install_advice
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Backend, Gpio, Output, open_gpio
from bedside.drivers.panel.display import Input
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

SIZE_PX = (128, 64)
_CHIPS = ("ssd1306", "sh1106")
_NOTHING, _DISPLAY_OFF, _DISPLAY_ON = 0xE3, 0xAE, 0xAF
_CONTRAST, _NIGHT = 0x81, 0x01  # the command, and its value in night mode
_REMIND_EVERY_S = 1.0
_FRAME_S = 0.07  # a frame takes 23 ms of an I2C bus at 400 kHz, which a thermometer may share
_RESET_S = 0.001  # the SH1106 wants 10 µs
_SPI_HZ = 4_000_000  # the SH1106's most
_I2C_PINS = {0: (0, 1), 1: (2, 3)}  # other buses have the pins that their overlay gives them
_SPI_PINS = {0: ((11, 10, 9), (8, 7)), 1: ((21, 20, 19), (18, 17, 16))}  # SCLK, MOSI, MISO; chip selects


class _Options(msgspec.Struct, frozen=True):
    i2c: int | None = None
    address: Literal["0x3c", "0x3d", "0x3C", "0x3D"] | None = None
    spi: int | None = None
    cs: int | None = None
    dc: int | None = None
    reset: int | None = None
    rotate: Literal[0, 180] = 0


@dataclass(frozen=True)
class OledWiring:
    chip: str
    rotate: int
    bus: int
    spi: bool
    address: int = 0x3C
    cs: int = 0
    dc: int = 24
    reset: int = 25

    @classmethod
    def of(cls, spec: Spec) -> "OledWiring":
        options, chip = spec.options(_Options), spec.target.lower() or _CHIPS[0]
        if chip not in _CHIPS:
            raise BedsideError(f"oled: there is no chip {spec.target!r}; give oled:ssd1306 or oled:sh1106")
        of_spi = {name: pin for name in ("cs", "dc", "reset") if (pin := getattr(options, name)) is not None}
        if (options.spi is not None or of_spi) and (options.i2c is not None or options.address):
            raise BedsideError("oled: i2c and address do not go with spi, cs, dc and reset; choose one bus")
        if min(options.i2c or 0, options.spi or 0, options.cs or 0) < 0:
            raise BedsideError("oled: buses and chip selects count from 0")
        if options.spi is not None or of_spi:
            return cls(chip, options.rotate, options.spi or 0, True, **of_spi)
        bus = 1 if options.i2c is None else options.i2c
        return cls(chip, options.rotate, bus, False, int(options.address or "0x3c", 16))

    @property
    def claims(self) -> list[dict[int, str]]:
        if not self.spi:
            lines = zip(_I2C_PINS.get(self.bus, ()), ("SDA", "SCL"), strict=False)
            return [{pin: f"I2C{self.bus} {name}" for pin, name in lines}]
        shared, selects = _SPI_PINS.get(self.bus, ((), ()))
        lines = zip(shared, ("SCLK", "MOSI", "MISO"), strict=False)
        return [
            {pin: f"SPI{self.bus} {name}" for pin, name in lines},
            dict.fromkeys(selects[self.cs : self.cs + 1], "the OLED's CS"),
            {self.dc: "the OLED's D/C"},
            {self.reset: "the OLED's reset"},
        ]


class _LumaPins:
    """The little of RPi.GPIO that luma uses, over either back end."""

    LOW, HIGH, OUT = 0, 1, 0

    def __init__(self, gpio: Gpio) -> None:
        self._gpio = gpio
        self._outputs: dict[int, Output] = {}

    def setup(self, pin: int, direction: int) -> None:
        self._outputs[pin] = self._gpio.output(pin, True)

    def output(self, pin: int, level: int) -> None:
        self._outputs[pin].write(bool(level))


class _Link:
    """luma's bus, which remembers how luma set the chip up.

    A chip that lost power for a moment is dark and says nothing, so the set-up is repeated. luma's own
    would blank the picture each time.
    """

    def __init__(self, bus: Any) -> None:
        self._bus, self.data, self.cleanup = bus, bus.data, bus.cleanup
        self._set_up: tuple[int, ...] = ()
        self._contrast = _NIGHT  # until luma has set the chip's own
        self.dimmed = False

    def command(self, *codes: int) -> None:
        self._set_up = self._set_up or codes
        self._contrast = codes[1] if codes[0] == _CONTRAST else self._contrast
        self._bus.command(*codes)

    def remind(self) -> None:
        contrast = _CONTRAST, _NIGHT if self.dimmed else self._contrast
        self._bus.command(*self._set_up[self._set_up[0] == _DISPLAY_OFF :], *contrast, _DISPLAY_ON)


class Oled:
    input_fault = None

    def __init__(self, wiring: OledWiring, backend: Backend = "gpiod") -> None:
        self.wiring = wiring
        with self._explained(), ExitStack() as stack:
            from luma.oled import device

            bus = self._open_spi(stack, backend) if wiring.spi else self._open_i2c(stack)
            bus.command(_NOTHING)  # luma never frees a device, so none is made until the chip answers
            self._link = _Link(bus)
            self._device = getattr(device, wiring.chip)(self._link, *SIZE_PX, rotate=wiring.rotate // 90)
            self._resources = stack.pop_all()
        self.surface = pygame.Surface(SIZE_PX, depth=32)
        self._stale = True
        self._remind_at = self._frame_at = -math.inf

    def show(self, changed: Sequence[pygame.Rect], now: float) -> None:
        from PIL import Image

        self._stale |= bool(changed)
        with self._explained():
            if now >= self._remind_at:
                self._remind_at, self._stale = now + _REMIND_EVERY_S, True
                self._link.remind()
            if self._stale and now >= self._frame_at:
                self._frame_at, self._stale = now + _FRAME_S, False
                self._device.display(Image.fromarray(pygame.surfarray.array_green(self.surface).T > 127))

    def dim(self, on: bool) -> None:
        """From the next `show`."""
        if on != self._link.dimmed:
            self._link.dimmed, self._remind_at = on, -math.inf

    def inputs(self, now: float) -> list[Input]:
        return []

    def close(self) -> None:
        """The last numbers must not stay on the glass."""
        with suppress(DeviceError), self._explained(), self._resources:
            self._device.hide()

    def _open_i2c(self, stack: ExitStack) -> Any:
        from luma.core.interface.serial import i2c

        bus = i2c(port=self.wiring.bus, address=self.wiring.address)
        stack.callback(bus.cleanup)
        return bus

    def _open_spi(self, stack: ExitStack, backend: Backend) -> Any:
        import spidev
        from luma.core.interface.serial import spi

        wiring, port = self.wiring, spidev.SpiDev()
        stack.callback(port.close)
        stack.callback((gpio := open_gpio(backend)).close)
        pins = {"gpio_DC": wiring.dc, "gpio_RST": wiring.reset}
        waits = {"reset_hold_time": _RESET_S, "reset_release_time": _RESET_S}
        return spi(port, _LumaPins(gpio), wiring.bus, wiring.cs, _SPI_HZ, **pins, **waits)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise DeviceError(f"{error.name} is missing: {install_advice('pi')}") from None
        except Exception as error:
            cause = error if isinstance(error, OSError) else error.__context__  # luma wraps some
            if isinstance(error, DeviceError) or not isinstance(cause, OSError):
                raise
            raise DeviceError(self._advice(cause.errno)) from None

    def _advice(self, number: int | None) -> str:
        wiring = self.wiring
        path = f"/dev/spidev{wiring.bus}.{wiring.cs}" if wiring.spi else f"/dev/i2c-{wiring.bus}"
        if number in (errno.EACCES, errno.EPERM):
            return f"no access to {path}: add this user to the group {'spi' if wiring.spi else 'i2c'}"
        if number == errno.ENOENT:
            return f"no {path}: " + bus_advice(f"{'spi' if wiring.spi else 'i2c'}{wiring.bus}")
        if wiring.spi:
            return f"{path} failed: check dmesg"
        if number == errno.ETIMEDOUT:
            return "the I2C bus is stuck: check SDA and SCL for a short"
        return f"no OLED at {wiring.address:#x}: check its power, SDA and SCL"
