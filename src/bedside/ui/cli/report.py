"""`bedside report`: a file, or a bed's recorded alarm, as a PDF."""

import math
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import click
import numpy as np

from bedside.appliance.config import Settings, load_settings
from bedside.appliance.resting import LONGEST_S, Lead, measure, standard_name
from bedside.appliance.storage.recording import Alarm, Recording, read_recordings
from bedside.drivers.files import FileSource, ecg_places, find_leads, open_recording
from bedside.drivers.files.write import new_files
from bedside.drivers.source import MAX_LEADS, Source
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from bedside.ui.cli._shared import config_option, lead_option, rate_option, units_option
from bedside.ui.report import Details, report_pdf, sheet_seconds
from bedside.ui.text.summary import clock

_BLOCK = 1 << 16


@click.command("report")
@click.argument("file")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="F.pdf", help="The PDF to write.")
@click.option("--overwrite", is_flag=True, help="Replace it if it exists.")
@click.option("--start", type=click.FloatRange(0), metavar="SECONDS", help="Where in the file to begin.")
@click.option(
    "--duration",
    type=click.FloatRange(1, LONGEST_S),
    metavar="SECONDS",
    help="How much to take. By default, what fills the page.",
)
@click.option(
    "--alarm", type=click.IntRange(1), metavar="N", help="Which of a bed's alarms; 1 is the newest."
)
@click.option("--list-alarms", is_flag=True, help="Number a bed's alarms, and print nothing else.")
@lead_option
@rate_option
@units_option
@click.option("--name", default="", help="The patient's name.")
@click.option("--patient-id", default="", help="The patient's number.")
@click.option("--born", default="", help="The date of birth.")
@click.option("--sex", default="")
@click.option("--history", default="")
@click.option("--interpretation", default="")
@click.option("--diagnosis", default="")
@click.option("--treatment", default="")
@config_option
def command(
    file: str,
    output: Path | None,
    overwrite: bool,
    start: float | None,
    duration: float | None,
    alarm: int | None,
    list_alarms: bool,
    lead: tuple[str, ...],
    rate: float | None,
    units: str | None,
    config: Path | None,
    **words: str,
) -> None:
    """Print twelve leads, or a rhythm strip, on both sides of an A4 sheet.

    FILE is any file that `analyze` reads, or a bed's data folder for the strip of one of its alarms.
    """
    settings = load_settings(config, lead=lead, rate=rate, units=units)
    if list_alarms:
        for number, (recording, each) in enumerate(_alarms(file), 1):
            click.echo(
                f"{number:>4}  {_when(recording, each.t)}  patient {recording.patient}  {_words(each)}"
            )
        return
    if output is None or output.suffix.lower() != ".pdf":
        raise BedsideError("name the report with -o, ending in .pdf")
    if not math.isfinite((start or 0) + (duration or 0)):
        raise BedsideError("--start and --duration take a number of seconds")
    with new_files(output, overwrite=overwrite) as draft:
        if alarm is None and not _is_folder(file):
            leads, details = _from_file(file, settings, start or 0.0, duration)
        elif start is None and duration is None and rate is None and units is None:
            leads, details = _from_alarm(file, settings, alarm or 1)
        else:
            raise BedsideError("an alarm's strip is fixed; leave out --start, --duration, --rate and --units")
        options = settings.options()
        measurements = measure(leads, qtc_formula=options.qtc_formula, mains=options.mains)
        details = replace(details, **words)  # type: ignore[arg-type]
        draft.write_bytes(report_pdf(leads, measurements, details, mains=options.mains))


def _is_folder(file: str) -> bool:
    try:
        return Path(file).is_dir() and not Path(f"{file}.hea").is_file()
    except OSError:
        return False


def _from_file(
    file: str, settings: Settings, start_s: float, duration_s: float | None
) -> tuple[list[Lead], Details]:
    with closing(_open(file, settings)) as source:
        total_s = source.info.duration_s
        if total_s is None:
            raise BedsideError(f"{file} has no end; give it one, as in 'sim:vt?duration_s=60'")
        if start_s * source.info.rate_hz >= round(total_s * source.info.rate_hz) - 0.5:
            raise BedsideError(f"{file} is {total_s:g} s long; give an earlier --start")
        leads = _read(source, start_s, min(duration_s or LONGEST_S, total_s - start_s))
    count = round((duration_s or sheet_seconds(leads)) * leads[0].rate_hz)
    leads = [replace(lead, samples_mv=lead.samples_mv[:count]) for lead in leads]
    real = isinstance(source, FileSource)
    span = f"{clock(start_s)} to {clock(start_s + leads[0].duration_s)}"
    return leads, Details(source=f"{Path(file).name if real else file}, {span}", demo=not real)


def _open(file: str, settings: Settings) -> Source:
    """As `analyze` opens it, but with all the standard leads of a file that has more than it takes."""
    source = open_source(file, leads=settings.lead, rate_hz=settings.rate, units=settings.units)
    if isinstance(source, FileSource) and not settings.lead and len(source.info.leads) == MAX_LEADS:
        recording = open_recording(file, rate_given=settings.rate is not None)
        signals = recording.contents.signals
        standard = {standard_name(signals[i].name): i for i in reversed(ecg_places(signals))}
        if len(places := sorted(i for name, i in standard.items() if name)) > MAX_LEADS:
            return FileSource(recording, places, rate_hz=settings.rate, units=settings.units)
    return source


def _read(source: Source, start_s: float, duration_s: float) -> list[Lead]:
    info = source.info
    first = round(start_s * info.rate_hz)
    samples = np.full((len(info.channels), max(round(duration_s * info.rate_hz), 1)), np.nan)
    stop = first + samples.shape[1]
    for block in source.blocks(_BLOCK):
        if (a := max(block.start, first)) < (b := min(block.stop, stop)):
            samples[:, a - first : b - first] = block.samples[:, a - block.start : b - block.start]
            samples[list(block.lead_off), a - first : b - first] = np.nan
        if block.stop >= stop:
            break
    return [Lead(info.channels[i].name, samples[i], info.rate_hz) for i in info.leads]


def _alarms(folder: str) -> list[tuple[Recording, Alarm]]:
    """Newest first."""
    if not _is_folder(folder):
        raise BedsideError(f"{folder} is not a folder; for an alarm, name a bed's data folder")
    if not (recordings := read_recordings(Path(folder))):
        raise BedsideError(f"{folder} holds no bed's recording; name a file, or a bed's data folder")
    return [(recording, alarm) for recording in recordings for alarm in recording.alarms()][::-1]


def _from_alarm(folder: str, settings: Settings, number: int) -> tuple[list[Lead], Details]:
    if number > len(alarms := _alarms(folder)):
        raise BedsideError(f"{folder} has no alarm {number}, as it holds {len(alarms)}; see --list-alarms")
    recording, alarm = alarms[number - 1]
    strip = recording.strip(alarm)
    leads = _read(strip, 0, strip.duration_s)
    if settings.lead:
        leads = [leads[i] for i in find_leads([lead.name for lead in leads], settings.lead, folder)]
    ward = f"ward {recording.ward}, " if recording.ward else ""
    return leads, Details(
        taken=_when(strip, 0),
        source=f"{ward}bed {recording.bed}, its patient number {recording.patient}",
        demo=recording.info.demo,
        alarm=f"{_words(alarm)}, {_when(recording, alarm.t)}",
        alarm_s=alarm.t - (strip.start - recording.start).total_seconds(),
    )


def _when(recording: Recording, t: float) -> str:
    return f"{(recording.start + timedelta(seconds=t)).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def _words(alarm: Alarm) -> str:
    return f"{alarm.text} ({alarm.detail})" if alarm.detail else alarm.text
