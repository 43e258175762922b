"""The parts that the settings name: their pins, how to open them, and their checks for `bedside doctor`."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from functools import partial

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.appliance.supervisor.front_panel import FrontPanel
from bedside.appliance.supervisor.messages import display_request
from bedside.appliance.supervisor.sounder import gain_of
from bedside.drivers.device import Check, LiveSource
from bedside.drivers.gpio import claim_pins, open_gpio
from bedside.drivers.panel.buzzer import Buzzer
from bedside.drivers.panel.controls import Buttons, Switches
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.framebuffer import Framebuffer
from bedside.drivers.panel.oled import Oled
from bedside.drivers.panel.sound import Speaker
from bedside.drivers.panel.speaker import SpeakerFinder
from bedside.drivers.panel.ticker import Ticker
from bedside.drivers.source import Source
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import Thermometer, open_thermometer
from bedside.errors import BedsideError

_SHOW_S = 0.5  # of a lamp or a lit screen, for the builder to see


def claimed_pins(
    settings: Settings, source: Source | None, thermometer: Thermometer | None
) -> dict[int, str]:
    """Every GPIO in use. One that is claimed twice, or a wrong option of the display, is refused."""
    claims: list[Mapping[int, str]] = [source.pins] if isinstance(source, LiveSource) else []
    claims += [thermometer.pins] if thermometer else []
    claims += plan_display(display_request(settings)).claims
    claims += [{pin: f"the {name} button"} for name, pin in settings.buttons.items()]
    claims += [dict.fromkeys(settings.lamp.values(), "the lamp")]
    claims += [] if settings.buzzer is None else [{settings.buzzer: "the buzzer"}]
    return claim_pins(*claims)


def speaker_opener(settings: Settings) -> Callable[[], Speaker]:
    if (pin := settings.buzzer) is None:
        return SpeakerFinder(tones.RATE_HZ)
    return lambda: Buzzer(open_gpio(settings.gpio), pin)


def start_panel(settings: Settings, stack: ExitStack) -> FrontPanel | None:
    if not (settings.buttons or settings.lamp):
        return None
    panel = FrontPanel(partial(open_gpio, settings.gpio), settings.buttons, settings.lamp)
    stack.callback(panel.close)
    stack.callback(Ticker(panel.step).close)
    return panel


def check_parts(settings: Settings) -> list[Check]:
    """Try the pins, display, input, buttons, lamp and sound. With a clash of pins, none is driven."""
    pins = _tried("pins", _check_pins, settings)
    if not pins[0].ok:
        return pins
    wanted = (
        ("display", _check_display, settings.display != "none"),
        ("buttons", _check_buttons, settings.buttons),
        ("lamp", _check_lamp, settings.lamp),
        ("sound", _check_sound, True),
    )
    return pins + [found for part, check, yes in wanted if yes for found in _tried(part, check, settings)]


def _tried(part: str, check: Callable[[Settings], list[Check]], settings: Settings) -> list[Check]:
    try:
        return check(settings)
    except BedsideError as error:
        return [Check(part, False, str(error).removeprefix(f"{part}: "))]


def _check_pins(settings: Settings) -> list[Check]:
    source = thermometer = None
    with ExitStack() as stack:
        with suppress(BedsideError):  # these two have checks of their own
            if settings.source:
                source = open_source(settings.source, rate_hz=settings.rate, units=settings.units)
                stack.callback(source.close)
        with suppress(BedsideError):
            thermometer = open_thermometer(settings.thermometer) if settings.thermometer else None
        pins = ", ".join(map(str, sorted(claimed_pins(settings, source, thermometer))))
    return [Check("pins", True, f"GPIO {pins}: none is claimed twice" if pins else "no GPIO is used")]


def _check_display(settings: Settings) -> list[Check]:
    with closing(plan_display(display_request(settings)).open()) as display:
        display.inputs(time.monotonic())
        display.show([display.surface.fill("white")], time.monotonic())
        time.sleep(_SHOW_S)
        text = "{}x{}; it should have lit up white".format(*display.surface.get_size())
        if isinstance(display, Oled):
            text += " (on SPI, a missing OLED cannot be told from one that works)" * display.wiring.spi
        return [
            Check("display", True, text),
            *(_check_fb(display) if isinstance(display, Framebuffer) else ()),
        ]


def _check_fb(display: Framebuffer) -> list[Check]:
    checks = []
    if not display.cursor_hidden:
        checks.append(Check("display", False, "the console's cursor shows: add this user to the group tty"))
    if devices := display.devices:
        none = "no touch panel or keyboard: check its cable, or set display to fb?input=false"
        found = ", ".join(devices.names)
        checks.append(Check("input", bool(found), found or devices.fault or none))
    return checks


def _check_buttons(settings: Settings) -> list[Check]:
    with closing(Buttons(open_gpio(settings.gpio), settings.buttons)) as buttons:
        down = [name for name, closed in buttons.closed().items() if closed]
    faults = [
        Check("buttons", False, f"{name} is down: check GPIO{settings.buttons[name]} for a short to ground")
        for name in down
    ]
    return faults or [Check("buttons", True, f"{', '.join(settings.buttons)}: none is down")]


def _check_lamp(settings: Settings) -> list[Check]:
    pins = list(dict.fromkeys(settings.lamp.values()))
    with closing(Switches(open_gpio(settings.gpio), pins, "lamp")) as lamp:
        for pin in pins:
            lamp.set([pin])
            time.sleep(_SHOW_S)
    return [Check("lamp", True, f"it should have lit, on GPIO {', then '.join(map(str, pins))}")]


def _check_sound(settings: Settings) -> list[Check]:
    with closing(speaker_opener(settings)()) as speaker:
        speaker.play(tones.sound(tones.SELF_TEST), gain_of(settings.volume))
        time.sleep(tones.SELF_TEST.length_s + 0.1)
        speaker.verify()
    where = "the audio device" if settings.buzzer is None else f"the buzzer on GPIO{settings.buzzer}"
    return [Check("sound", True, f"one tone should have come from {where}")]
