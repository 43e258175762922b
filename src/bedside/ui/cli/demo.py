"""`bedside demo`: a small simulated ward, with one bed on the screen and all of them on a station's page."""

import logging
import os
import signal
import sys
import tempfile
import threading
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path

import click
from msgspec.structs import replace

from bedside.appliance.config import Settings, load_settings
from bedside.errors import BedsideError
from bedside.ui.cli.run import duration_option, monitor, screenshot_option, speed_option

_WARD = "Demo"
_OTHER_BEDS = {
    "2": "sim:vt?seed=2&onset_s=12&length_s=15&signals=all",
    "3": "sim:apnoea?seed=3&onset_s=50&length_s=85&hr=84&spo2=95&resp_rate=18&temp_c=37.4",
    "4": "sim:long_qt?seed=4&hr=58&qtc_ms=440&temp_c=36.4",
    "5": "sim:st_elevation?seed=5&hr=66",
    "6": "sim:pea?seed=6&onset_s=170&length_s=40&hr=90",
}
_USUAL_PORT = 8080
_UNWATCHED_S = 60.0  # as far as bed 1's PVCs and VT, and long enough to open the page

_log = logging.getLogger(__name__)


@click.command("demo")
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", help="Of the station's page: 8080 if that is free."
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@speed_option
@duration_option
@screenshot_option
def command(
    port: int | None, no_browser: bool, speed: float | None, duration: float | None, screenshot: str | None
) -> None:
    """Watch a simulated ward of six beds, on a station's page.

    Bed 1 is also on the screen, and goes through PVCs, VT, a loose lead, asystole, AF and VF.
    The others have VT, an apnoea with desaturation, a long QT, ST elevation and pulseless activity.
    --speed and --screenshot are for that bed.
    """

    def without_screen(settings: Settings) -> Settings:
        settings = replace(settings, screenshot=screenshot or _new_picture())
        _log.warning("at the end, a picture of the screen is saved as %s", settings.screenshot)
        if sys.stdout.isatty():
            _log.warning("press Ctrl-C to stop")
        elif duration is None:
            _log.warning("with no terminal, it ends after %.0f s of signal; see --duration", _UNWATCHED_S)
            return replace(settings, duration=_UNWATCHED_S)
        return settings

    flags = {"speed": speed, "duration": duration, "screenshot": screenshot}
    settings = load_settings(
        None, source="sim:tour?signals=all", ward=_WARD, bed="1", remote_control=True, **flags
    )
    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGHUP):  # so that they too remove the folder
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bedside-demo-")))
        broker, page = _start_ward(port, folder, stack)
        click.echo(f"bedside: the station's page is {page}\nbedside: the broker is {broker}", err=True)
        if not no_browser and sys.stdout.isatty() and _has_desktop():
            threading.Thread(target=webbrowser.open, args=(page,), daemon=True).start()
        monitor(replace(settings, broker=broker, data_dir=str(folder)), without_screen)


def _start_ward(port: int | None, folder: Path, stack: ExitStack) -> tuple[str, str]:
    """The URLs of the broker and of the page."""
    # Slow to load, and not needed for --help.
    from bedside.appliance.ward.broker import embedded_broker
    from bedside.appliance.ward.simulated import simulated_beds
    from bedside.appliance.ward.topics import BedName
    from bedside.ui.cli.station import serving

    broker, page = stack.enter_context(embedded_broker()), None
    if port is None:
        with suppress(BedsideError):
            page = stack.enter_context(serving(broker, port=_USUAL_PORT, data_dir=folder))
    page = page or stack.enter_context(serving(broker, port=port or 0, data_dir=folder))
    stack.enter_context(simulated_beds(broker, {BedName(_WARD, bed): s for bed, s in _OTHER_BEDS.items()}))
    return broker, page


def _has_desktop() -> bool:
    """Without one, a text browser would take over the terminal."""
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _new_picture() -> str:
    descriptor, path = tempfile.mkstemp(".png", "bedside-demo-")
    os.close(descriptor)
    return path
