"""`bedside features`: each beat's waves and intervals, their medians, and what is not normal."""

from pathlib import Path

import click

from bedside.appliance.config import load_settings
from bedside.appliance.tools.features import AMPLITUDES, INTERVALS, MARKS, Features, measure_features
from bedside.appliance.tools.findings import findings_of, notes_on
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
@_tools.tool_options
@config_option
def command(
    file: str, each: bool, as_json: bool, plot: Path | None, config: Path | None, **flags: object
) -> None:
    """Measure P, Q, R, S and T in each beat and as medians, and list what is outside the normal ranges."""
    settings = load_settings(config, **flags)
    signal, options = _tools.read_signal(file, settings), settings.options()
    with _tools.about(file):
        result = _tools.analyse(file, signal, settings)
        features = measure_features(signal, result, options)
    leads, title = signal.names, _tools.heading(file, signal)
    findings, notes = findings_of(features, leads, options), notes_on(features, leads, result, options)
    if plot:
        from bedside.ui.plots.features import save_features

        save_features(
            features, leads[features.lead], [finding.text for finding in findings] + notes, plot, title
        )
    if as_json:
        outcome = {"qtc_formula": options.qtc_formula, "findings": findings, "notes": notes}
        _tools.print_json(_tools.json_heading(file, signal) | outcome | _as_json(features, leads))
        return
    medians = features.medians
    st = (f"{shown(mv, '+z.2f', 'mV')} in {lead}" for mv, lead in zip(features.st_mv, leads, strict=True))
    verdicts = [finding.text for finding in findings] or ["none among what was measured and compared"]
    usual = f"{features.usual} of class {features.label} in {leads[features.lead]}"
    rows = [
        ("Beats", f"{len(features.beats)}; the medians are of the {usual}"),
        ("Heart rate", shown(features.hr, ".0f", "bpm")),
        *((name, shown(medians[key], ".0f", "ms")) for name, key in _INTERVALS.items() if name != "QTc"),
        ("QTc", shown(medians["qtc_ms"], ".0f", f"ms ({options.qtc_formula.title()})")),
        ("ST", ", ".join(st)),
        *(("" if i else "Findings", text) for i, text in enumerate(verdicts)),
        *(("Note", note) for note in notes),
    ]
    _tools.print_rows(title, rows)
    table = [["Wave", "mV", "onset ms", "peak ms", "end ms"]]
    for wave, (amplitude, *marks) in _WAVES.items():
        places = [shown(features.places_ms[mark], "+z.0f") if mark else "" for mark in marks]
        table.append([wave, shown(medians[amplitude], "+z.2f"), *places])
    _tools.print_table(table)
    if each:
        _tools.print_table(_each_beat(features, leads))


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
