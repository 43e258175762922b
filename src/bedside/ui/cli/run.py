"""`bedside run`: wires a source, the core, the sound, the screen and the ward together."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from time import monotonic

import click

from bedside.appliance.config import Settings, load_settings, salvage_screen
from bedside.appliance.supervisor.messages import Setup
from bedside.appliance.supervisor.oximeter import OximeterReader
from bedside.appliance.supervisor.screen_link import START_WITHIN_S, ScreenLink
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.supervisor.temperature import TemperatureReader
from bedside.appliance.supervisor.unit import Unit
from bedside.drivers.battery import open_gauge
from bedside.drivers.device import LiveSource, SlowStarter
from bedside.drivers.oximeter import open_oximeter, with_oximeter
from bedside.drivers.panel.console import Console
from bedside.drivers.systemd import Service, is_journal
from bedside.drivers.thermometers import open_thermometer
from bedside.errors import BedsideError
from bedside.ui.cli._parts import (
    claimed_pins,
    open_signal,
    speaker_opener,
    start_panel,
    start_speaker_process,
)
from bedside.ui.cli._service import STOP_SIGNALS, notices, stay_with_notice
from bedside.ui.cli._shared import config_option, sensor_options
from bedside.ui.cli._storage import start_stores
from bedside.ui.cli._ward import start_publisher, ward_options
from bedside.ui.screen import PROGRAM
from bedside.ui.screen.terminal import JsonLines, Printer, ReadableLines

_SOURCE_WAIT_S = 10.0  # there is no signal to monitor sooner, and every start would sound `no_signal`
_SCREEN_WAIT_S = 3.0  # a slower screen joins later: monitoring does not wait for it

_log = logging.getLogger(__name__)

speed_option = click.option("--speed", type=float, metavar="N", help="Play N times as fast as real time.")
duration_option = click.option(
    "--duration", type=float, metavar="SECONDS", help="Stop after this much signal."
)
screenshot_option = click.option(
    "--screenshot", metavar="F.png", help="Save the last frame, also with no screen."
)


@click.command("run")
@config_option
@sensor_options
@click.option(
    "--display", metavar="window|fb|lcd|oled|none", help="With none, vitals and alarms are printed."
)
@ward_options
@click.option(
    "--remote-control", is_flag=True, default=None, help="Let a station acknowledge, set limits and admit."
)
@speed_option
@duration_option
@screenshot_option
@click.option("--json", is_flag=True, default=None, help="Print a line of vitals each second.")
def command(config: Path | None, **flags: object) -> None:
    """Monitor a source. Every flag is also a key of the settings file, and wins over it."""
    service = Service()
    try:
        monitor(load_settings(config, **flags), service=service)
    except BedsideError as error:
        if service.ready or not service.managed:
            raise
        # Nobody reads a unit's terminal, and a restart would fail alike until the file has changed.
        if stay_with_notice(
            f"NOT MONITORING\n{error}", salvage_screen(config, flags["display"]), service, config
        ):
            raise BedsideError(f"{config} has changed; start again") from None


def monitor(
    settings: Settings,
    without_screen: Callable[[Settings], Settings] = lambda same: same,
    *,
    service: Service | None = None,
) -> None:
    """Run until the end. `without_screen` may change speed, duration and screenshot if none is found."""
    if settings.source is None and settings.oximeter is None:
        raise BedsideError("there is no source; give --source FILE, or --source sim for the simulator")
    _check_writable(settings.screenshot)
    with ExitStack() as stack:
        stack.enter_context(notices())
        oximeter = open_oximeter(settings.oximeter) if settings.oximeter else None
        source = open_signal(settings)
        stack.callback(source.close)
        info = with_oximeter(source.info) if oximeter else source.info
        if (oximeter or isinstance(source, LiveSource)) and settings.speed != 1:
            live = settings.oximeter or settings.source
            raise BedsideError(f"{live} is live and sets its own pace; leave out --speed")
        thermometer = open_thermometer(settings.thermometer) if settings.thermometer else None
        claimed_pins(settings, source, thermometer, oximeter)
        # A laptop's own battery has nothing to do with a demo.
        gauge = None if source.info.demo and settings.battery == "auto" else open_gauge(settings.battery)
        setup, screen = Setup.of(settings, info), None
        if setup.display.kind == "fb":
            stack.callback(Console().restore)  # a screen that is killed cannot
        if settings.display != "none":
            screen = stack.enter_context(closing(ScreenLink(PROGRAM, setup, monotonic())))
        speaker = start_speaker_process(settings, source.info.demo, stack)

        # The core takes a while to load, and the screen's process and the sampler use that time to start.
        if isinstance(source, SlowStarter):
            source.start()
        from bedside.appliance.analysis.qt.runner import open_runner
        from bedside.appliance.monitor import Monitor
        from bedside.appliance.supervisor.loop import Listener, Supervisor

        qt_runner = stack.enter_context(open_runner(settings.qt_algorithm, wait=False))
        stores = start_stores(settings, source, info, stack)
        core = Monitor(info, settings.options(), qt_runner, stays=stores.issuer)
        ward = start_publisher(settings, info, stack, stores)
        open_speaker = speaker.open if speaker else speaker_opener(settings)
        if isinstance(source, SlowStarter):
            source.wait_started(_SOURCE_WAIT_S)
        sounder = Sounder(open_speaker, settings.volume, settings.beat_beep, info.place_of("pleth"))
        stack.callback(sounder.close)
        if screen:
            # No patient waits for a demo, and it must know whether to print instead.
            screen.wait(START_WITHIN_S if source.info.demo else _SCREEN_WAIT_S, monotonic())
            if screen.missing:
                instead = "" if is_journal(1) else ". Vitals and alarms are printed here"
                _log.warning("%s%s", screen.missing, instead)
                settings = without_screen(settings)

        printer = stack.enter_context(closing(Printer(sys.stdout, lambda: supervisor.stop())))
        lines: Listener = JsonLines(printer.print, source.info.demo, lambda: supervisor.health.note)
        if not settings.json:
            lines = ReadableLines(printer.print, source.info.demo, every_s=max(round(settings.speed), 1))
        shown = screen is not None and not screen.missing
        temperature = None
        if thermometer:
            temperature = stack.enter_context(closing(TemperatureReader(thermometer, monotonic())))
        # Unasked, a patient's vitals do not go to the system's log.
        listeners = [lines] if settings.json or not (shown or is_journal(1)) else []
        unit = stack.enter_context(closing(Unit(settings, gauge, monotonic())))
        supervisor: Supervisor = Supervisor(
            source,
            core,
            sounder,
            screen,
            listeners,
            temperature=temperature,
            oximeter=OximeterReader(oximeter, source.info) if oximeter else None,
            panel=start_panel(settings, stack, speaker),
            ward=ward,
            recorder=stores.recorder,
            stays=stores.stays,
            service=service,
            unit=unit,
            sound_optional=source.info.demo and settings.buzzer is None,
        )
        for number in STOP_SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: supervisor.stop()))
        gc.freeze()  # on a Pi, a collection that walked every module would hold the alarms up for seconds
        stack.callback(gc.unfreeze)
        supervisor.run(settings.speed, settings.duration)
        sounder.close()  # what follows may take seconds, and is no stall
        if service:
            service.stopping()

        saved = screen is not None and screen.close(settings.screenshot)
        if settings.screenshot and not saved:
            from bedside.ui.screen import still  # otherwise only the screen's process loads the pages

            still.save(
                still.render(setup, supervisor.memory.snapshot(), sounder.audible), settings.screenshot
            )
    unit.power_off()


def _check_writable(screenshot: str | None) -> None:
    if screenshot and (os.path.isdir(screenshot) or not os.access(Path(screenshot).parent, os.W_OK)):  # noqa: PTH112
        raise BedsideError(f"cannot write {screenshot}; give --screenshot a file in a folder that exists")
