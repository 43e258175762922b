"""`bedside report`: a resting ECG, a bed's recorded alarm, or the summary of a long recording, as a PDF."""

from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import click

from bedside.appliance.config import Settings, load_settings
from bedside.appliance.limits import PatientKind
from bedside.appliance.offline.diagnostic_ecg import MOST_LEADS, Interpretation, Lead, interpret, measure
from bedside.appliance.storage.recording import Alarm, Recording, read_recordings
from bedside.drivers.files import FileSource, find_leads
from bedside.drivers.files.write import new_files
from bedside.drivers.source import Samples, SourceInfo
from bedside.errors import BedsideError
from bedside.ui.cli import _tools
from bedside.ui.cli._holter import holter_of_file, holter_of_folder
from bedside.ui.cli._shared import config_option, lead_option, rate_option, units_option
from bedside.ui.report import Details, report_pdf, sheet_seconds
from bedside.ui.text.summary import clock

_WHOSE = ("name", "patient_id")


@dataclass(frozen=True)
class _Ecg:
    printed: list[Lead]
    measured: list[Lead]  # may run on beyond what fills the page
    stretch_s: tuple[float, float]
    details: Details
    notes: tuple[str, ...] = ()  # on how the file was read
    highpass_hz: float | None = None  # of the front end, where a bed recorded it
    patient_kind: PatientKind | None = None  # likewise


@click.command("report")
@click.argument("file")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="F.pdf", help="The PDF to write.")
@click.option("--overwrite", is_flag=True, help="Replace it if it exists.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the measurements and findings as one line of JSON."
)
@_tools.start_option
@_tools.duration_option
@click.option(
    "--alarm", type=click.IntRange(1), metavar="N", help="Which of a bed's alarms; 1 is the newest."
)
@click.option("--list-alarms", is_flag=True, help="Number a bed's alarms, and print nothing else.")
@click.option("--holter", is_flag=True, help="Sum up all of a long file, or a stay in a bed's folder.")
@click.option(
    "--stay", type=click.IntRange(1), metavar="N", help="With --holter: not the latest stay, but this one."
)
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
    as_json: bool,
    start: float | None,
    duration: float | None,
    alarm: int | None,
    list_alarms: bool,
    holter: bool,
    stay: int | None,
    lead: tuple[str, ...],
    rate: float | None,
    units: str | None,
    config: Path | None,
    **words: str,
) -> None:
    """Print twelve leads, or a rhythm strip, with measurements and findings, on an A4 sheet.

    FILE is any file that `analyze` reads, or a bed's data folder for the strip of one of its alarms.
    With --holter, all of it is summed up: trends, each hour's vitals, the episodes and their strips.
    """
    settings = load_settings(config, lead=lead, rate=rate, units=units)
    if holter:
        given: dict[str, object] = {
            "json": as_json,
            "start": start is not None,
            "duration": duration,
            "alarm": alarm,
        }
        given |= {"list-alarms": list_alarms} | {k: v for k, v in words.items() if k not in _WHOSE}
        given |= {"lead": bool(lead), "rate": rate, "units": bool(units)} if _is_folder(file) else {}
        if flag := next((flag for flag, value in given.items() if value), None):
            raise BedsideError(f"a Holter report has no use for --{flag} here; leave it out")
        _print_holter(file, output, overwrite, settings, stay, _overruled(Details(), words))
        return
    if stay:
        raise BedsideError("--stay chooses whose Holter report to print; add --holter")
    if list_alarms:
        for number, (recording, each) in enumerate(_alarms(file), 1):
            click.echo(
                f"{number:>4}  {_when(recording, each.t)}  patient {recording.patient}  {_words(each)}"
            )
        return
    if not (output.suffix.lower() == ".pdf" if output else as_json):
        raise BedsideError("name the report with -o, ending in .pdf; or give --json")
    with new_files(output, overwrite=overwrite) if output else nullcontext() as draft:
        if alarm is None and not _is_folder(file):
            ecg = _from_file(file, settings, start, duration)
        elif start is None and duration is None and rate is None and units is None:
            ecg = _from_alarm(file, settings, alarm or 1)
        else:
            raise BedsideError("an alarm's strip is fixed; leave out --start, --duration, --rate and --units")
        options = settings.options().for_recording(ecg.highpass_hz, ecg.patient_kind)
        details = _overruled(ecg.details, words)
        found = measure(ecg.measured, qtc_formula=options.qtc_formula, mains=options.mains, each_beat=False)
        said = interpret(found, details.subject, options)
        said = Interpretation(said.findings, [*said.notes, *(f"Of the file: {note}." for note in ecg.notes)])
        if draft:
            draft.write_bytes(
                report_pdf(ecg.printed, found, details, mains=options.mains, interpretation=said)
            )
    if as_json:
        patient = {key: getattr(details, key) for key in ("name", "patient_id", "born", "sex", "age_years")}
        _tools.print_json(
            {
                "file": file.encode(errors="replace").decode(),
                "rate_hz": ecg.measured[0].rate_hz,
                "leads": list(found.beats),
            }
            | {"taken": details.taken, "patient": patient}
            | _tools.measurements_json(found, ecg.stretch_s)
            | {"findings": said.findings, "notes": said.notes}
        )


def _print_holter(
    file: str, output: Path | None, overwrite: bool, settings: Settings, stay: int | None, typed: Details
) -> None:
    if not (output and output.suffix.lower() == ".pdf"):
        raise BedsideError("name the report with -o, ending in .pdf")
    if stay and not _is_folder(file):
        raise BedsideError(f"{file} is not a folder; --stay is for a bed's data folder")
    with new_files(output, overwrite=overwrite) as draft:
        if _is_folder(file):
            draft.write_bytes(holter_of_folder(file, settings, stay, typed.name, typed.patient_id))
        else:
            draft.write_bytes(holter_of_file(file, settings, typed.name, typed.patient_id))


def _overruled(details: Details, words: dict[str, str]) -> Details:
    """What the user types beats what the file says."""
    typed: dict[str, Any] = {
        key: text.encode(errors="replace").decode() for key, text in words.items() if text
    }
    return replace(details, **typed, age_years=None if "born" in typed else details.age_years)


def _is_folder(file: str) -> bool:
    try:
        return Path(file).is_dir() and not Path(f"{file}.hea").is_file()
    except OSError:
        return False


def _from_file(file: str, settings: Settings, start_s: float | None, duration_s: float | None) -> _Ecg:
    with closing(_tools.open_leads(file, settings, MOST_LEADS)) as source:
        if (total_s := source.info.duration_s) is None:
            raise BedsideError(f"{file} has no end; give it one, as in 'sim:vt?duration_s=60'")
        from_s, to_s = _tools.checked_stretch(file, total_s, start_s, duration_s)
        measured = _leads(source.info, *_tools.read_stretches(source, [from_s], to_s - from_s))
    count = round((duration_s or sheet_seconds(measured)) * measured[0].rate_hz)
    printed = [replace(lead, samples_mv=lead.samples_mv[:count]) for lead in measured]
    real, (patient, taken) = isinstance(source, FileSource), _tools.identity_of(source)
    span = f"{clock(from_s)} to {clock(from_s + printed[0].duration_s)}"
    if count < len(measured[0].samples_mv):
        span += f" (measured to {clock(to_s)})"
    details = replace(
        Details.of(patient),
        taken=taken and f"{datetime.fromisoformat(taken) + timedelta(seconds=from_s):%Y-%m-%d %H:%M:%S}",
        source=f"{Path(file).name if real else file}, {span}",
        demo=_tools.is_demo(source),
    )
    return _Ecg(
        printed, measured, (from_s, to_s), details, source.notes if isinstance(source, FileSource) else ()
    )


def _leads(info: SourceInfo, samples: Samples) -> list[Lead]:
    return [Lead(info.channels[i].name, samples[i], info.rate_hz) for i in info.leads]


def _alarms(folder: str) -> list[tuple[Recording, Alarm]]:
    """Newest first."""
    if not _is_folder(folder):
        raise BedsideError(f"{folder} is not a folder; for an alarm, name a bed's data folder")
    if not (recordings := read_recordings(Path(folder))):
        raise BedsideError(f"{folder} holds no bed's recording; name a file, or a bed's data folder")
    return [(recording, alarm) for recording in recordings for alarm in recording.alarms()][::-1]


def _from_alarm(folder: str, settings: Settings, number: int) -> _Ecg:
    if number > len(alarms := _alarms(folder)):
        raise BedsideError(f"{folder} has no alarm {number}, as it holds {len(alarms)}; see --list-alarms")
    recording, alarm = alarms[number - 1]
    if not recording.info.leads:
        raise BedsideError(f"{folder} recorded no ECG at that alarm; --holter prints its other measurements")
    strip = recording.strip(alarm)
    leads = _leads(strip.info, strip.padded(0, strip.duration_s))
    if settings.lead:
        leads = [leads[i] for i in find_leads([lead.name for lead in leads], settings.lead, folder)]
    ward = f"ward {recording.ward}, " if recording.ward else ""
    details = Details(
        name=recording.identity.name,
        patient_id=recording.identity.number,
        taken=_when(strip, 0),
        source=f"{ward}bed {recording.bed}, its patient number {recording.patient}",
        demo=recording.info.demo,
        alarm=f"{_words(alarm)}, {_when(recording, alarm.t)}",
        alarm_s=alarm.t - (strip.start - recording.start).total_seconds(),
    )
    return _Ecg(
        leads, leads, (0.0, strip.duration_s), details, (), strip.info.highpass_hz, strip.patient_kind
    )


def _when(recording: Recording, t: float) -> str:
    return f"{(recording.start + timedelta(seconds=t)).astimezone():%Y-%m-%d %H:%M:%S %Z}"


def _words(alarm: Alarm) -> str:
    return f"{alarm.text} ({alarm.detail})" if alarm.detail else alarm.text
