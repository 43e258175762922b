"""`bedside demo`: the monitor on the simulator's tour of rhythms."""

import logging
import os
import sys
import tempfile

import click
from msgspec.structs import replace

from bedside.appliance.config import Settings, load_settings
from bedside.ui.cli.run import duration_option, monitor, screenshot_option, speed_option

# With nobody watching: as far as the PVCs, the VT and the tachycardia, in under ten seconds.
_UNWATCHED_S = 90.0
_UNWATCHED_SPEED = 10.0

_log = logging.getLogger(__name__)


@click.command("demo")
@speed_option
@duration_option
@screenshot_option
def command(speed: float | None, duration: float | None, screenshot: str | None) -> None:
    """Watch a simulated patient go through PVCs, VT, a loose lead, asystole, AF and VF."""

    def without_screen(settings: Settings) -> Settings:
        settings = replace(settings, screenshot=screenshot or _new_picture())
        _log.warning("at the end, a picture of the screen is saved as %s", settings.screenshot)
        if sys.stdout.isatty():
            _log.warning("press Ctrl-C to stop")
            return settings
        return replace(settings, speed=speed or _UNWATCHED_SPEED, duration=duration or _UNWATCHED_S)

    flags = {"speed": speed, "duration": duration, "screenshot": screenshot}
    monitor(load_settings(None, source="sim:tour", **flags), without_screen)


def _new_picture() -> str:
    descriptor, path = tempfile.mkstemp(".png", "bedside-demo-")
    os.close(descriptor)
    return path
