"""`bedside fetal`: the child's heart and the mother's, from abdominal leads."""

import re
from contextlib import closing
from pathlib import Path
from typing import Any

import click

from bedside.appliance.config import Settings, load_settings
from bedside.appliance.offline.fetal import FetalResult, separate_fetal
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.files import FileSource, ecg_places, find_leads, open_recording
from bedside.drivers.sources import names_a_device
from bedside.errors import BedsideError
from bedside.ui.cli._shared import Progress
from bedside.ui.cli._tools import (
    about,
    heading,
    json_heading,
    print_json,
    print_rows,
    read_signal,
    tool_options,
)
from bedside.ui.cli.main import complain
from bedside.ui.text.summary import clock

_ON_THE_MOTHER = re.compile(r"abd|thora|chest", re.IGNORECASE)
_ANY_UNIT = "uV"  # the result does not depend on scale, and in this unit no count is too large


@click.command("fetal")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@tool_options
def command(files: tuple[str, ...], as_json: bool, plot: Path | None, **flags: Any) -> int:
    """Separate the fetal from the maternal ECG, and give both rates. By default it uses all ECG leads."""
    if plot and len(files) > 1:
        raise BedsideError("--plot draws one recording; give one file")
    leads = flags.pop("lead")  # the settings hold no more leads than the monitor takes
    settings, status = load_settings(None, **flags), 0
    for file in files:
        try:
            with about(file):
                _report(file, _read(file, leads, settings), as_json, plot)
        except BedsideError as error:  # one bad file must not cost the others
            status = complain(str(error))
    return status


def _read(file: str, leads: tuple[str, ...], settings: Settings) -> WholeSignal:
    if names_a_device(file) and not leads:
        return read_signal(file, settings)
    recording = open_recording(file, rate_given=settings.rate is not None)
    signals = recording.contents.signals
    names = [signal.name for signal in signals]
    if leads:
        places = list(dict.fromkeys(find_leads(names, [lead], file)[0] for lead in leads))
    else:
        places = sorted({*ecg_places(signals), *(i for i, n in enumerate(names) if _ON_THE_MOTHER.match(n))})
    if not places:
        raise BedsideError("found no ECG among its signals; name each abdominal lead with --lead")
    return WholeSignal.read(
        FileSource(recording, places, rate_hz=settings.rate, units=settings.units or _ANY_UNIT)
    )


def _report(file: str, signal: WholeSignal, as_json: bool, plot: Path | None) -> None:
    with closing(Progress()) as progress:
        result = separate_fetal(
            signal.samples,
            signal.info.rate_hz,
            lambda t: progress.show(f"{file}: {clock(t)}, {t / signal.duration_s:.0%}"),
        )
    if plot:
        from bedside.ui.plots.fetal import save_fetal  # matplotlib is slow to load

        save_fetal(signal, result, plot, Path(click.format_filename(file)).name)
    if as_json:
        keys = ("fetal_hr", "maternal_hr", "confidence", "fetal_beats", "maternal_beats")
        print_json(json_heading(file, signal.info) | {key: getattr(result, key) for key in keys})
    else:
        print_rows(heading(file, signal.info), _rows(result))


def _rows(result: FetalResult) -> list[tuple[str, str]]:
    if result.maternal_hr is None:
        return [("Fetal", "no fetal signal found"), ("Maternal", "no heartbeat found; check the electrodes")]
    mother = ("Maternal", f"{result.maternal_hr:.0f} bpm, {len(result.maternal_beats)} beats")
    if result.fetal_hr is None:
        return [("Fetal", "no fetal signal found; this does not show that the heart is not beating"), mother]
    return [
        ("Fetal", f"{result.fetal_hr:.0f} bpm, {len(result.fetal_beats)} beats"),
        mother,
        ("Confidence", f"{result.confidence:.2f} (the share of the recording with clear fetal beats)"),
    ]
