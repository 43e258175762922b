"""The parts that the settings name: their pins, and how to open them."""

import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.appliance.supervisor.front_panel import FrontPanel
from bedside.appliance.supervisor.messages import display_request
from bedside.appliance.supervisor.oximeter import NoSource
from bedside.appliance.supervisor.speaker_link import SpeakerLink
from bedside.drivers.battery import open_gauge
from bedside.drivers.device import LiveSource
from bedside.drivers.gpio import claim_pins, open_gpio
from bedside.drivers.oximeter import Oximeter
from bedside.drivers.panel.buzzer import Buzzer
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.sound import Speaker
from bedside.drivers.panel.speaker import SpeakerFinder
from bedside.drivers.panel.ticker import Ticker
from bedside.drivers.source import Source
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import Thermometer


def open_signal(settings: Settings) -> Source:
    """The source. A unit with only an oximeter has one without channels."""
    if settings.source is None:
        return NoSource()
    return open_source(
        settings.source, leads=settings.lead, rate_hz=settings.rate, units=settings.units, needs_ecg=False
    )


def claimed_pins(
    settings: Settings,
    source: Source | None,
    thermometer: Thermometer | None,
    oximeter: Oximeter | None = None,
) -> dict[int, str]:
    """Every GPIO in use. One that is claimed twice, or a wrong option of the display, is refused."""
    claims: list[Mapping[int, str]] = [source.pins] if isinstance(source, LiveSource) else []
    claims += [part.pins for part in (thermometer, oximeter) if part]
    claims += [gauge.pins] if (gauge := open_gauge(settings.battery)) else []
    claims += plan_display(display_request(settings)).claims
    claims += [{pin: f"the {name} button"} for name, pin in settings.buttons.items()]
    claims += [dict.fromkeys(settings.lamp.values(), "the lamp")]
    claims += [] if settings.buzzer is None else [{settings.buzzer: "the buzzer"}]
    return claim_pins(*claims)


def speaker_opener(settings: Settings) -> Callable[[], Speaker]:
    if (pin := settings.buzzer) is None:
        return SpeakerFinder(tones.RATE_HZ, settings.sound_card)
    return lambda: Buzzer(open_gpio(settings.gpio), pin)


def start_speaker_process(settings: Settings, demo: bool, stack: ExitStack) -> SpeakerLink | None:
    """For where no screen's process can sound a stall: it has no buzzer, and there may be no screen."""
    if settings.buzzer is None and (demo or settings.display != "none"):
        return None
    link = SpeakerLink((sys.executable, "-P", "-m", "bedside.ui.cli._speaker_process"), settings)
    stack.callback(link.end)
    return link


def start_panel(
    settings: Settings, stack: ExitStack, speaker: SpeakerLink | None = None
) -> FrontPanel | None:
    if not (settings.buttons or settings.lamp):
        return None
    panel = FrontPanel(
        partial(open_gpio, settings.gpio),
        settings.buttons,
        settings.lamp,
        speaker.silence if speaker else None,
    )
    stack.callback(panel.close)
    stack.callback(Ticker(panel.step).close)
    return panel
