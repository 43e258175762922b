"""`bedside doctor`: tries each part that the settings name."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import click
import numpy as np

from bedside.appliance.config import Settings, load_settings
from bedside.drivers.device import Check, LiveSource
from bedside.drivers.simulator import Simulator
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import open_thermometer
from bedside.errors import BedsideError
from bedside.ui.cli._parts import check_parts
from bedside.ui.cli._shared import config_option, lead_option, rate_option, units_option
from bedside.ui.cli._ward import check_ward, ward_options

_FAULT = 1  # the exit status; 2 is for a command line that cannot be read
_TRIAL_S = 3  # of simulated signal, to cut one beat from
_BEFORE_QRS_S, _AFTER_QRS_S = 0.45, 0.83  # as in an AveragedBeat


@click.command("doctor")
@config_option
@click.option("--source", metavar="S", help="A file, sim[:scenario], a chip, serial:PORT or xbee:PORT.")
@lead_option
@rate_option
@units_option
@click.option("--thermometer", metavar="T", help="ds18b20 or max30205.")
@click.option("--display", metavar="window|fb|oled|none", help="The display to try.")
@ward_options
def command(config: Path | None, **flags: object) -> int:
    """Try each part that `run` would use, and say how to mend what is wrong.

    Stop the monitor first: it holds the parts. The exit status is 1 if anything is at fault.
    """
    faults = 0
    for check in _examine(config, flags):
        faults += not check.ok
        verdict = click.style("ok   ", fg="green") if check.ok else click.style("FAULT", fg="red", bold=True)
        click.echo(f"{verdict}  {check.part:<12} {' '.join(check.text.split())}")
    click.echo(f"{faults} fault{'s' * (faults > 1)} to mend." if faults else "No fault found.")
    return _FAULT if faults else 0


def _examine(config: Path | None, flags: dict[str, object]) -> Iterator[Check]:
    try:
        settings = load_settings(config, **flags)
    except BedsideError as error:
        yield Check("settings", False, str(error))
        return
    yield Check("settings", True, f"{config} is valid" if config else "the defaults, with the flags given")
    steps: dict[str, Callable[[Settings], list[Check]]] = {
        "source": _check_source,
        "thermometer": _check_thermometer,
        "QT": _check_qt,
        "panel": check_parts,
        "broker": check_ward,
    }
    for part, step in steps.items():
        try:
            yield from step(settings)
        except BedsideError as error:
            yield Check(part, False, str(error))


def _check_source(settings: Settings) -> list[Check]:
    if settings.source is None:
        raise BedsideError("there is none; give --source, or --config with a file that names one")
    source = open_source(settings.source, leads=settings.lead, rate_hz=settings.rate, units=settings.units)
    with closing(source):
        info = source.info
        text = f"{', '.join(channel.name for channel in info.channels)} at {info.rate_hz:g} Hz"
        opened = Check("source", True, f"{'DEMO: ' * info.demo}{text}")
        if isinstance(source, LiveSource):
            if settings.speed != 1:
                raise BedsideError("it is live and sets its own pace; leave out speed")
            return [Check("source", True, f"set up for {opened.text}"), *source.check()]
        if next(source.blocks(round(info.rate_hz)), None) is None:
            raise BedsideError(f"{settings.source} holds no samples; give another")
        return [opened]


def _check_thermometer(settings: Settings) -> list[Check]:
    if settings.thermometer is None:
        return []
    with closing(open_thermometer(settings.thermometer)) as thermometer:
        return thermometer.check()


def _check_qt(settings: Settings) -> list[Check]:
    """A plug-in is loaded only for its first beat, so it is given one."""
    # These load scipy, which is slow: the first findings need not wait for it.
    from bedside.appliance.analysis.qt.protocol import AveragedBeat
    from bedside.appliance.analysis.qt.runner import open_runner

    patient = Simulator(duration_s=_TRIAL_S, noise_mv=0)
    rate_hz, name = patient.info.rate_hz, settings.qt_algorithm
    lead = np.concatenate([block.samples[0] for block in patient.blocks(round(rate_hz))])
    _, beat, following, *_ = patient.true_beats(_TRIAL_S)
    first, stop = round((beat.t - _BEFORE_QRS_S) * rate_hz), round((beat.t + _AFTER_QRS_S) * rate_hz)
    with open_runner(name, wait=True) as runner:
        runner.submit(AveragedBeat(lead[first:stop], rate_hz, beat.t - first / rate_hz, following.t - beat.t))
        outcome = runner.poll()
    if outcome is None or outcome.marks is None:
        why = outcome.fault if outcome and outcome.fault else "it found no QT in a clean beat"
        raise BedsideError(f'{name}: {why}; mend it, or set qt_algorithm = "default"')
    qt_ms = 1000 * (outcome.marks.t_off_s - outcome.marks.qrs_on_s)
    return [Check("QT", True, f"{name} measures {qt_ms:.0f} ms on a simulated beat of {beat.qt_ms:.0f} ms")]
