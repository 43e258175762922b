"""`bedside station-screen`: a station's beds and alarms on this machine's own display and speaker."""

import dataclasses
import math
import signal
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path

import click
from msgspec.structs import replace

from bedside.appliance.config import Settings, load_settings, salvage_screen
from bedside.appliance.supervisor.messages import display_request
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.ward.station.screen_messages import Acknowledge, Frame, ToScreen
from bedside.appliance.wire import Wire
from bedside.drivers.host import wifi
from bedside.drivers.panel.display import CloseRequest, Display, Exposed, Key, Touch
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.retry import Retried
from bedside.drivers.panel.sound import Speaker
from bedside.drivers.systemd import Service
from bedside.errors import BedsideError
from bedside.ui.cli._parts import speaker_opener
from bedside.ui.cli._service import STOP_SIGNALS
from bedside.ui.cli._shared import config_option
from bedside.ui.screen import still
from bedside.ui.screen.station.screen import StationScreen
from bedside.ui.screen.station.sound import WardSound
from bedside.ui.screen.station.ward import Ward

_FRAME_S = 0.1
_CONNECT_EVERY_S = 0.5
_NOTES_EVERY_S = 2.0


class StationDisplay:
    """The screen, the speaker and the link to the station. It works on without any of them."""

    def __init__(
        self,
        path: Path,
        open_display: Callable[[], Display] | None,
        open_speaker: Callable[[], Speaker],
        volume: int,
        now: float,
    ) -> None:
        self._path, self._connect_at = path, -math.inf
        self._wire: Wire[Acknowledge, ToScreen] | None = None
        self._display = Retried(open_display) if open_display else None
        self._drawn: Display | None = None
        self._sounder = Sounder(open_speaker, volume, False)
        self.ward, self.sound = Ward(now), WardSound(self._sounder)
        self.screen = StationScreen(
            self.ward, self.sound, lambda request: self._wire and self._wire.send(request)
        )
        self.knows_places = True  # of touches; a resistive panel that is not calibrated does not
        self.stopped = False

    @property
    def faults(self) -> list[str]:
        return list(filter(None, (self._display.fault if self._display else None, self.sound.fault)))

    def step(self, now: float) -> None:
        self._listen(now)
        self.ward.judge(now)
        self.sound.follow(self.ward.calls(), now)  # first: it must not depend on the drawing
        if self._display:
            self._drawn = self._display.use(now, partial(self._frame, now=now))

    def close(self) -> None:
        for part in (self._display, self._sounder, self._wire):
            if part:
                part.close()

    def _listen(self, now: float) -> None:
        if self._wire is None and now >= self._connect_at:
            self._connect_at = now + _CONNECT_EVERY_S
            with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
                connection.setblocking(False)
                connection.connect(str(self._path))
                self._wire = Wire(connection.dup(), ToScreen)
        if self._wire is None:
            return
        for message in self._wire.receive():
            if isinstance(message, Frame):
                self.ward.take(message)
            else:
                self.screen.complain(message, now)
        if self._wire.ended:
            self._wire.close()
            self._wire = None
            self.ward.hang_up()

    def _frame(self, display: Display, now: float) -> Display:
        if display is not self._drawn:
            self.screen.invalidate()
        for given in display.inputs(now):
            match given:
                case Key():
                    self.screen.press(given.name)
                case Touch() if self.knows_places:
                    self.screen.touch(given.x, given.y)
                case Touch():
                    self.screen.press("p")
                case Exposed():
                    self.screen.invalidate()
                case CloseRequest():
                    self.stopped = True
        display.show(self.screen.draw(display.surface, now, still.clock()), now)
        return display


@click.command("station-screen")
@click.argument("path", metavar="SOCKET", type=click.Path(path_type=Path))
@config_option
@click.option("--display", metavar="D", help="window, fb, lcd:CHIP, oled, or none for sound alone.")
@click.option("--note", "notes", multiple=True, metavar="TEXT", help="For the foot of the screen.")
def command(path: Path, config: Path | None, display: str | None, notes: tuple[str, ...]) -> None:
    """Show the beds and sound the alarms of the station that was given --screen-socket SOCKET."""
    service = Service()
    try:
        settings = load_settings(config, display=display)
        plan_display(display_request(settings))
    except BedsideError as error:
        if not service.managed:
            raise
        # A mistake in the settings must not silence the ward.
        settings, notes = replace(salvage_screen(config), display="fb"), (*notes, str(error))
    _run(path, settings, notes, service)


def _run(path: Path, settings: Settings, notes: Sequence[str], service: Service) -> None:
    plan = plan_display(dataclasses.replace(display_request(settings), title="Bedside: ward station"))
    open_display = None if settings.display == "none" else plan.open
    unit = StationDisplay(path, open_display, speaker_opener(settings), settings.volume, time.monotonic())
    unit.knows_places = not plan.needs_calibration
    with ExitStack() as stack:
        stack.enter_context(closing(unit))
        for number in STOP_SIGNALS:
            before = signal.signal(number, lambda *_: setattr(unit, "stopped", True))
            stack.callback(signal.signal, number, before)
        notes_at, said = -math.inf, None
        while not unit.stopped:
            if (now := time.monotonic()) >= notes_at:
                notes_at = now + _NOTES_EVERY_S
                unit.screen.notes = list(filter(None, (*notes, wifi.wifi_fault())))
            unit.step(now)
            if said is None:
                unit.sound.test(now)
            if (status := _status(unit)) != said:
                service.status(said := status)
                if not service.managed:
                    click.echo(f"bedside: {status}", err=True)
            service.alive(now)
            time.sleep(max(now + _FRAME_S - time.monotonic(), 0.01))


def _status(unit: StationDisplay) -> str:
    """For `systemctl status`. It names no patient."""
    blindness, sounding = unit.ward.blindness, unit.sound.sounding
    state = blindness.text if blindness else f"Beds: {len(unit.ward.beds)}"
    return "; ".join([state, *[f"{sounding} alarm"] * bool(sounding), *unit.faults, *unit.screen.notes])
