"""QT against the cardiologists' marks, and how well a lengthening is followed.

    python -m benchmarks.qt DATA --fold 2 --weights folds/2  # patients that those weights never saw

"Marks" is each record's median QT over its labelled beats, and "shown" the monitored value at that time.
"Flattest" puts the one of II, III, aVL, aVF and V1 with the lowest T wave in front of V2 and V5.

For the changes, each twelve-lead patient's own beats are repeated until the monitor has a baseline. Then
the signal from the labelled QRS end to the labelled T end is stretched, and the pause shortened as much.
It is also flattened to 40 % about the line between those two marks, or notched by half before its last third.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
from collections import defaultdict
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.config import Settings
from bedside.appliance.events import Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.scoring.folder import find_records
from bedside.appliance.offline.scoring.truth import marked_waves
from bedside.appliance.offline.scoring.waves import monitored_qt, score_qt, score_waves, shown_while_labelled
from bedside.drivers.source import Block
from bedside.ui.text.table import figures_table
from tests.signals import Seen, info_for
from training import corpus, wave_labels
from training.wave_labels import BEFORE, LENGTH, QRS_OFF, T_OFF

CHANGES_MS, SHAPES = (20, 80, 150), ("stretched", "flattened", "notched")
BASELINE_S, STEP_S = 60, 27  # a step lasts until an average holds only its beats
PAUSE = 40  # samples added to every cycle, for the longest T wave to grow into
CYCLE_START = BEFORE - 65  # before the P wave
DEFAULT_LEADS, FLAT_LEADS = ("ii", "v2", "v5"), ("ii", "iii", "avl", "avf", "v1")


def flattest_first(record):
    whole, beat = corpus.read(record.header), marked_waves(record.marks)[0]
    st_t = slice(round((beat.qrs_on + 0.14) * RATE_HZ), round(beat.t_off * RATE_HZ))
    flattest = min(FLAT_LEADS, key=lambda name: np.ptp(whole.mv[whole.leads.index(name), st_t]))
    return replace(record, leads=(flattest, *DEFAULT_LEADS[1:]))


def accuracy(data, weights, chosen):
    def find(name):
        return [record for record in find_records(data / name, "waves") if chosen(record.header)]

    cases = {
        name: [replace(record, leads=()) for record in find(name)] for name in ("ludb", "qtdb", "ptb-qt")
    }
    every_lead = list(cases)
    cases["ptb-qt, flattest"] = [flattest_first(record) for record in cases["ptb-qt"]]
    cases |= {f"{name}, one lead": find(name) for name in ("ludb", "ad8232")}
    marks, shown, ratios = {}, {}, []
    for name, records in cases.items():
        runs = [(record.run(Settings(), "default", weights), record.marks) for record in records]
        pairs, title = monitored_qt(runs), f"{name} ({len(runs)})"
        marks[title], shown[title] = score_waves(runs), score_qt(pairs)
        for run in runs if name in every_lead else ():
            if (pair := monitored_qt([run])) and (values := shown_while_labelled(*run)):
                true_ms, found_ms = pair[0]
                ratios.append(abs(found_ms - true_ms) / np.median([v.qt_uncertainty_ms for v in values]))
    print(figures_table("marks", marks), figures_table("shown", shown), sep="\n\n")
    print(
        f"\n{np.mean(np.array(ratios) <= 1):.0%} of {len(ratios)} shown values lie within their uncertainty;"
    )
    print(f"for 90 % it would be {np.percentile(ratios, 90):.2f} times as large\n", flush=True)


def cycles(patient, record):
    """Each labelled cycle in the default leads, from zero to zero, with its QRS end and T end."""
    leads, found = [record.leads.index(name) for name in DEFAULT_LEADS], []
    usual = max(patient.alike, key=len)
    for mv, marks, rr in zip(
        patient.mv[usual], patient.marks[usual, leads[0]], patient.next_rr[usual], strict=True
    ):
        start, end = np.nan_to_num(marks[QRS_OFF], nan=BEFORE + 15) - CYCLE_START, marks[T_OFF] - CYCLE_START
        if start < end < rr <= LENGTH - CYCLE_START:
            cycle = mv[leads, CYCLE_START : CYCLE_START + int(rr)]
            line = np.linspace(cycle[:, :3].mean(axis=1), cycle[:, -3:].mean(axis=1), int(rr), axis=1)
            found.append((np.pad(cycle - line, ((0, 0), (0, PAUSE))), start, end))
    return found


def changed(cycle, shape, change_ms):
    mv, start, end = cycle
    at, longer = np.arange(mv.shape[1]), change_ms * RATE_HZ / 1000
    share = (at - start) / (end - start)
    loss = {"stretched": 0, "flattened": 0.6, "notched": 0.5 * np.exp(-(((share - 2 / 3) / 0.1) ** 2))}[shape]
    source = np.interp(at, [0, start, end + longer, len(at) + longer], [0, start, end, len(at)])
    rows = []
    for lead in mv:
        wave = (lead - np.interp(at, [start, end], np.interp([start, end], at, lead))) * (
            abs(share - 0.5) < 0.5
        )
        rows.append(np.interp(source, at, lead - loss * wave))
    return np.array(rows)


def change_errors(own, weights):
    """The error of ΔQTc for each shape and change; NaN with no value. Nothing if there is no baseline."""
    monitor, fed = Monitor(info_for(own[0][0], RATE_HZ), weights=weights), 0
    rr_s = np.mean([mv.shape[1] for mv, _, _ in own]) / RATE_HZ

    def shown(seconds, *change):
        nonlocal fed
        mv = np.hstack([changed(own[i % len(own)], *change) for i in range(math.ceil(seconds / rr_s))])
        events, fed = monitor.feed(Block(fed, mv)), fed + mv.shape[1]
        return Seen(events).of(Vitals)[-1].qtc_change_ms

    if shown(BASELINE_S, "stretched", 0) is None:
        return {}
    found = {(shape, ms): shown(STEP_S, shape, ms) for shape, ms in product(SHAPES, CHANGES_MS)}
    return {key: math.nan if ms is None else ms - key[1] / math.cbrt(rr_s) for key, ms in found.items()}


def labelled_patients(data, chosen):
    """The twelve-lead patients' labelled beats, each with its record."""
    for header in filter(chosen, sorted([*data.glob("ludb/*.hea"), *data.glob("ptb-qt/*.hea")])):
        record = corpus.read(header)
        if header.parent.name == "ptb-qt":
            yield wave_labels.labelled_once(record), record
        else:
            yield wave_labels.labelled_by_lead(record, record.mv), record


def changes(data, weights, chosen):
    errors, patients = defaultdict(list), 0
    for each in labelled_patients(data, chosen):
        if own := cycles(*each):
            patients += 1
            for key, error in change_errors(own, weights).items():
                errors[key].append(error)
    rows = {
        f"{shape} {ms} ms": {
            "patients": len(sizes := np.abs(each)),
            "shown": 100 * np.mean(sizes >= 0),
            "within_8_ms": 100 * np.mean(sizes <= 8),
            "median_ms": np.nanmedian(sizes),
            "p95_ms": np.nanpercentile(sizes, 95),
        }
        for (shape, ms), each in errors.items()
    }
    print(figures_table(f"ΔQTc, in those of {patients} with a baseline", rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of labelled recordings")
    parser.add_argument("--weights", type=Path, default=WEIGHTS)
    parser.add_argument("--fold", type=int, choices=range(corpus.FOLDS), help="score only these patients")
    options = parser.parse_args()

    def chosen(header):
        same = options.data / "ludb" / header.name if header.parent.name == "ad8232" else header
        return options.fold in (None, corpus.fold_of(same))

    accuracy(options.data, options.weights, chosen)
    changes(options.data, options.weights, chosen)


if __name__ == "__main__":
    main()
