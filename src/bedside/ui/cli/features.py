"""`bedside features`: a recording's measurements and findings, and each beat's waves."""

import textwrap
from contextlib import closing
from pathlib import Path

import click

from bedside.appliance.config import Settings, load_settings
from bedside.appliance.offline.diagnostic_ecg import MOST_LEADS, Interpretation, Subject
from bedside.appliance.offline.signal_tools.features import (
    AMPLITUDES,
    INTERVALS,
    MARKS,
    Features,
    measure_features,
)
from bedside.appliance.offline.signal_tools.findings import findings_of
from bedside.appliance.offline.signal_tools.whole import MOST_SAMPLES, WholeSignal
from bedside.ui.cli import _tools
from bedside.ui.cli._shared import config_option
from bedside.ui.cli._tools import shown

_WAVES = {
    "P": ("p_mv", "p_on", "p_peak", "p_off"),
    "Q": ("q_mv", "qrs_on", "q", None),
    "R": ("r_mv", None, "r", None),
    "S": ("s_mv", None, "s", "qrs_off"),
    "T": ("t_mv", "t_on", "t_peak", "t_off"),
}
_INTERVALS = dict(zip(("RR", "P", "PR", "QRS", "QT", "QTc"), INTERVALS, strict=True))


@click.command("features")
@click.argument("file")
@click.option("--each", is_flag=True, help="Print a row for each beat too. JSON always has them.")
@_tools.start_option
@_tools.duration_option
@_tools.tool_options
@config_option
def command(
    file: str,
    each: bool,
    start: float | None,
    duration: float | None,
    as_json: bool,
    plot: Path | None,
    config: Path | None,
    **flags: object,
) -> None:
    """Give the report's measurements and findings, and P, Q, R, S and T in each beat."""
    settings = load_settings(config, **flags)
    options = settings.options()
    with _tools.about(file):
        signal, subject = _read(file, settings)
        stretch_s = _tools.checked_stretch(file, signal.duration_s, start, duration)
        result = _tools.analyse(file, signal, settings)
        features = measure_features(signal, result, options, stretch_s)
    leads, title = signal.names, _tools.heading(file, signal.info)
    said = findings_of(features, result, subject, options)
    if plot:
        from bedside.ui.plots.features import save_features

        remarks = [finding.text for finding in said.findings] + said.notes
        save_features(features, leads[features.lead], remarks, plot, title)
    if as_json:
        outcome = {
            "qtc_formula": options.qtc_formula,
            "rhythm": said.findings[0],
            "findings": [finding for finding in said.findings if finding.code != "sinus"],
            "notes": said.notes,
            "measurements": _tools.measurements_json(features.measurements, stretch_s),
        }
        _tools.print_json(_tools.json_heading(file, signal.info) | outcome | _as_json(features, leads))
        return
    _tools.print_rows(title, _rows(features, said))
    click.echo(
        f"\n  In {leads[features.lead]} alone, the medians of {features.usual} beats "
        f"of class {features.label}, among {len(features.beats)}:"
    )
    table = [["Wave", "mV", "onset ms", "peak ms", "end ms"]]
    for wave, (amplitude, *marks) in _WAVES.items():
        places = [shown(features.places_ms[mark], "+z.0f") if mark else "" for mark in marks]
        table.append([wave, shown(features.medians[amplitude], "+z.2f"), *places])
    _tools.print_table(table)
    if each:
        _tools.print_table(_each_beat(features, leads))


def _read(file: str, settings: Settings) -> tuple[WholeSignal, Subject]:
    """Every lead, or the monitor's three of a recording too long to hold."""
    with closing(_tools.open_leads(file, settings, MOST_LEADS)) as source:
        (patient, taken), info = _tools.identity_of(source), source.info
        too_long = (info.duration_s or 0) * info.rate_hz * len(info.leads) > MOST_SAMPLES
        signal = _tools.read_signal(file, settings) if too_long else WholeSignal.read(source)
    return signal, Subject.of(patient.born, patient.sex, taken, patient.age_years)


def _rows(features: Features, said: Interpretation) -> list[tuple[str, str]]:
    found = features.measurements
    doubt = f"± {found.qt_uncertainty_ms} " if found.qt_uncertainty_ms else ""
    units = {"QT": f"{doubt}ms", "QTc": f"ms ({found.qtc_formula.title()})"}
    st = textwrap.wrap(", ".join(f"{lead}\0{shown(mv, '+z.2f')}" for lead, mv in found.st_mv.items()), 72)
    lists = {
        "ST in mV": [line.replace("\0", " ") for line in st],
        "Findings": [finding.text for finding in said.findings],
        "Notes": said.notes,
    }
    return [
        ("Heart rate", shown(found.hr, "d", "bpm")),
        *(
            (name, shown(features.medians[key], ".0f", units.get(name, "ms")))
            for name, key in _INTERVALS.items()
        ),
        ("QRS axis", shown(found.axis_deg, "d", "degrees")),
        *(("" if i else name, text) for name, texts in lists.items() for i, text in enumerate(texts)),
    ]


def _each_beat(features: Features, leads: list[str]) -> list[list[str]]:
    table = [["t", "class", "lead", *AMPLITUDES, *INTERVALS, *(f"st_mv {lead}" for lead in leads), *MARKS]]
    for beat in features.beats:
        row = [f"{beat.waves.t:.3f}", beat.label, leads[beat.waves.lead]]
        row += [shown(beat.value(name), "z.2f") for name in AMPLITUDES]
        row += [shown(beat.value(name), ".0f") for name in INTERVALS]
        row += [shown(mv, "z.2f") for mv in beat.st_mv]
        table.append(row + [shown(beat.value(name), ".3f") for name in MARKS])
    return table


def _as_json(features: Features, leads: list[str]) -> dict[str, object]:
    medians = {
        "beats": features.usual,
        "class": features.label,
        "lead": leads[features.lead],
        "hr": features.hr,
    }
    return {
        "medians": {**medians, **features.medians, "st_mv": features.st_mv, "places_ms": features.places_ms},
        "lead_medians": features.lead_medians,
        "average": {"t_ms": features.time_ms, "mv": features.average_mv},
        "beats": [
            {
                "t": beat.waves.t,
                "class": beat.label,
                "lead": leads[beat.waves.lead],
                **{name: beat.value(name) for name in (*MARKS, *AMPLITUDES, *INTERVALS)},
                "st_mv": beat.st_mv,
            }
            for beat in features.beats
        ],
    }
