"""`bedside export`: what a bed has recorded, as files."""

from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from typing import Literal, cast

import click

from bedside.appliance.config import default_data_dir
from bedside.appliance.storage.export import cut, write_fhir, write_recording
from bedside.appliance.storage.recording import Recording, read_recordings
from bedside.drivers.files.write import SUFFIXES, Form, new_files
from bedside.errors import BedsideError

_Format = Form | Literal["fhir"]
_SUFFIXES = cast(dict[_Format, str], {**SUFFIXES, "fhir": ".json"})
_EACH_SECOND_UP_TO_S = 3600  # three days of them would be 700 MB of FHIR
_PATH = click.Path(path_type=Path)


@click.command("export")
@click.argument("out", type=_PATH, required=False)
@click.option("--data-dir", type=_PATH, metavar="D", help="The monitor's: ~/.local/state/bedside.")
@click.option(
    "--format", "form", type=click.Choice(list(_SUFFIXES), False), help="By OUT's ending, or else wfdb."
)
@click.option("--from", "since", metavar="TIME", help="2026-03-01T08:30, 08:30, 90s, or -10m from the end.")
@click.option("--to", "until", metavar="TIME", help="Likewise.")
@click.option("--patient", type=int, metavar="N", help="A number from --list: the latest.")
@click.option("--all", "everybody", is_flag=True, help="Every patient, each in files of their own in OUT.")
@click.option("--every", type=click.IntRange(1), metavar="SECONDS", help="For fhir: 1, or 60 past an hour.")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
@click.option("--list", "listing", is_flag=True, help="Show what is stored, and write nothing.")
def command(
    out: Path | None,
    data_dir: Path | None,
    form: _Format | None,
    since: str | None,
    until: str | None,
    patient: int | None,
    everybody: bool,
    every: int | None,
    overwrite: bool,
    listing: bool,
) -> None:
    """Write one patient's signal with its annotations, or the vitals as FHIR. The monitor may be running."""
    if listing == (out is not None):
        raise BedsideError("give either OUT, the file to write, or --list")
    folder = data_dir or default_data_dir()
    if not (stored := read_recordings(folder)):
        raise BedsideError(
            f"nothing is recorded in {folder}; give --data-dir the monitor's folder. "
            "A file or the simulator is recorded only if run is given one"
        )
    if out is None:
        click.echo(_listed(stored))
        return
    if everybody and (patient is not None or since or until or not out.is_dir()):
        raise BedsideError("--all writes whole patients into a folder that exists; give only that as OUT")
    for number in dict.fromkeys(each.patient for each in stored) if everybody else [patient]:
        _write(_chosen(stored, number, since, until), out, form, every, overwrite)


def _write(
    parts: list[Recording], out: Path, form: _Format | None, every: int | None, overwrite: bool
) -> None:
    form, path = _target(out, form, parts[0])
    if every and form != "fhir":
        raise BedsideError("--every is for --format fhir; leave it out")
    paths = [path, *(path.with_stem(f"{path.stem}-{n}") for n in range(2, len(parts) + 1))]
    off_mv, written = 0.0, []
    with ExitStack() as stack:
        drafts = [stack.enter_context(new_files(each, overwrite=overwrite, private=True)) for each in paths]
        for draft, part in zip(drafts, parts, strict=True):
            if form == "fhir":
                write_fhir(draft, part, every or (1 if part.duration_s <= _EACH_SECOND_UP_TO_S else 60))
            else:
                off_mv = max(off_mv, write_recording(draft, form, part))
            written += sorted(path.with_name(file.name) for file in draft.parent.iterdir())
    click.echo("\n".join(map(str, written)))
    if off_mv:
        click.echo(f"bedside: {form} holds these samples to {off_mv * 1000:.2g} µV; csv is exact", err=True)


def _chosen(
    stored: list[Recording], patient: int | None, since: str | None, until: str | None
) -> list[Recording]:
    patient = stored[-1].patient if patient is None else patient
    if not (own := [recording for recording in stored if recording.patient == patient]):
        raise BedsideError(f"there is no patient {patient}; see --list")
    if not (parts := cut(own, since, until)):
        span = f"from {_when(own[0], 0)} to {_when(own[-1], own[-1].duration_s)}"
        raise BedsideError(
            f"patient {patient} was recorded {span}, "
            "and not in that range; see --list, and --patient for an earlier one"
        )
    return parts


def _target(out: Path, form: _Format | None, first: Recording) -> tuple[_Format, Path]:
    if out.is_dir():
        out /= f"patient{first.patient}-{first.start.astimezone():%Y%m%d-%H%M%S}"
    by_ending = next((name for name, suffix in _SUFFIXES.items() if suffix == out.suffix.lower()), None)
    if form and by_ending and form != by_ending:
        raise BedsideError(f"{out} is a name for {by_ending}; end it in {_SUFFIXES[form]}")
    form = form or by_ending or "wfdb"
    if form == "wfdb" and out.suffix.lower() in (".hea", ".dat"):
        return form, out.with_suffix(".hea")
    return form, out if by_ending else out.with_name(out.name + _SUFFIXES[form])


def _listed(stored: list[Recording]) -> str:
    rows = [
        [
            str(each.patient),
            _when(each, 0),
            _when(each, each.duration_s),
            each.bed,
            each.stay or "-",
            f"{', '.join(channel.name for channel in each.info.channels)} at {each.info.rate_hz:g} Hz"
            + " DEMO" * each.info.demo,
            ", ".join(filter(None, (each.identity.name, each.identity.number))),
        ]
        for each in stored
    ]
    rows.insert(0, ["patient", "from", "to", "bed", "stay", "signal", "who" * any(row[-1] for row in rows)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _when(recording: Recording, t: float) -> str:
    return f"{(recording.start + timedelta(seconds=t)).astimezone():%Y-%m-%dT%H:%M:%S}"
