"""The speaker or the buzzer plays a tone, and whoever is at the terminal says whether it was heard."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress

import click

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.appliance.supervisor.sounder import gain_of
from bedside.drivers.device import Check
from bedside.drivers.panel.sound_cards import sound_cards
from bedside.drivers.panel.speaker import MixerSpeaker
from bedside.ui.cli._parts import speaker_opener
from bedside.ui.cli.checks import PartCheck

_ONE_PLAYER = "it takes one program at a time, so MONITOR STOPPED will be shown but not heard"


def _check(settings: Settings) -> Iterator[Check]:
    with closing(speaker_opener(settings)()) as speaker:
        card = speaker.card if isinstance(speaker, MixerSpeaker) else None
        where = f"the sound card {card.name} ({card.title})" if card else "the default audio device"
        where = where if settings.buzzer is None else f"the buzzer on GPIO{settings.buzzer}"
        answer = "again"
        while answer == "again":
            speaker.play(tones.sound(tones.SELF_TEST), gain_of(settings.volume))
            time.sleep(tones.SELF_TEST.length_s + 0.1)
            speaker.verify()
            answer = _ask(where)
    if answer == "no":
        others = [each.name for each in sound_cards() if each != card and settings.buzzer is None]
        advice = f", or set sound_card to {' or '.join(others)}" if others else ""
        yield Check("sound", False, f"no tone was heard from {where}: check its wires and volume{advice}")
        return
    heard = f"the tone from {where} was heard"
    text = heard if answer == "yes" else f"one tone should have come from {where}, but nobody confirmed it"
    yield Check("sound", True, text + f"; {_ONE_PLAYER}" * bool(card and card.is_exclusive))


def _ask(where: str) -> str:
    """There is no default, so that Enter alone confirms nothing."""
    words = ("yes", "no", "again")
    with suppress(AttributeError):  # standard input is closed
        while sys.stdin.isatty():
            typed = click.prompt(f"Did you hear a tone from {where}? (yes, no, again)", err=True)
            if meant := [word for word in words if typed.strip() and word.startswith(typed.strip().lower())]:
                return meant[0]
    return "unasked"


CHECK = PartCheck("sound", 80, _check, drives_pins=True)
