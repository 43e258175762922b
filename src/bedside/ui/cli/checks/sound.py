"""The speaker or the buzzer plays a tone."""

import time
from contextlib import closing

from bedside.appliance.alarms import tones
from bedside.appliance.config import Settings
from bedside.appliance.supervisor.sounder import gain_of
from bedside.drivers.device import Check
from bedside.ui.cli._parts import speaker_opener
from bedside.ui.cli.checks import PartCheck


def _check(settings: Settings) -> list[Check]:
    with closing(speaker_opener(settings)()) as speaker:
        speaker.play(tones.sound(tones.SELF_TEST), gain_of(settings.volume))
        time.sleep(tones.SELF_TEST.length_s + 0.1)
        speaker.verify()
    where = "the audio device" if settings.buzzer is None else f"the buzzer on GPIO{settings.buzzer}"
    return [Check("sound", True, f"one tone should have come from {where}")]


CHECK = PartCheck("sound", 80, _check, drives_pins=True)
