"""How well a shift of the ST segment is followed, in real beats.

    python -m benchmarks.st DATA --fold 2 --weights folds/2

LUDB and PTB: each patient's own beats in II, V2 and V5 are repeated until the monitor has a baseline. Then a
shift begins at the cardiologists' end of the QRS, is whole 20 ms later, and fades from 120 ms to the T end.
The error is the change in `st_mv` less that shift, in each lead.

QT Database: the recordings as they are, with their noise and ectopic beats, are run with and without such a
shift from the second minute on. It is placed by the monitor's own marks on the unchanged recording. The error
is the difference between the two runs less the shift, for every value shown in both.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.events import Vitals, Waves
from bedside.appliance.monitor import Monitor
from bedside.drivers.source import Block
from bedside.ui.text.table import figures_table
from benchmarks.qt import cycles, labelled_patients
from tests.signals import Seen, info_for, watch
from training import corpus

SHIFTS_MV = (0.1, -0.1, 0.3, -0.3, 0.6)
STEP_S = 27  # until an average holds only the step's beats
CLEAN_S, RECORDED_S = 60, 180
TOLERANCE_MV = 0.0201


def shift(length, j, t_off):
    """Of height 1; the places are in samples."""
    knots = j + np.array([0, 0.02, 0.12]) * RATE_HZ
    return np.interp(np.arange(length), [*knots, max(t_off, knots[-1] + 10)], [0, 1, 1, 0])


def levels(vitals):
    return np.array(vitals.st_mv or [None] * len(vitals.quality), float)


def repeated_errors(own, weights):
    monitor, fed = Monitor(info_for(own[0][0], RATE_HZ), weights=weights), 0
    count = math.ceil(STEP_S * RATE_HZ / np.mean([mv.shape[1] for mv, _, _ in own]))

    def shown(shift_mv):
        nonlocal fed
        beats = [mv + shift_mv * shift(mv.shape[1], j, t_off) for mv, j, t_off in own]
        mv = np.hstack([beats[i % len(beats)] for i in range(count)])
        events, fed = monitor.feed(Block(fed, mv)), fed + mv.shape[1]
        return levels(Seen(events).of(Vitals)[-1])

    before = shown(0)
    return {mv: (shown(mv) - before - mv)[~np.isnan(before)] for mv in SHIFTS_MV}, ~np.isnan(before)


def recorded_errors(mv, weights):
    seen, wave = watch(mv, weights=weights), np.zeros(mv.shape[1] + RATE_HZ)
    beats = [w for w in seen.of(Waves) if w.t > CLEAN_S and w.qrs_off and w.t_off]
    j_s, t_off_s = (
        np.median([getattr(w, mark) - w.t for w in beats] or [0]) for mark in ("qrs_off", "t_off")
    )
    for beat in seen.of(Waves):
        if beat.t > CLEAN_S:
            start, late = divmod(beat.t * RATE_HZ, 1)
            wave[int(start) :][:RATE_HZ] += shift(RATE_HZ, late + j_s * RATE_HZ, late + t_off_s * RATE_HZ)

    def late_levels(run):
        return np.array([levels(v) for v in run.of(Vitals)[CLEAN_S + STEP_S :: 10]])

    plain = late_levels(seen)
    runs = {
        size: late_levels(watch(mv + size * wave[: mv.shape[1]], weights=weights)) for size in (0.3, -0.3)
    }
    return {size: (run - plain - size)[~np.isnan(plain)] for size, run in runs.items()}, ~np.isnan(plain)


def report(title, results):
    errors = defaultdict(list)
    for found, _ in results:
        for size, each in found.items():
            errors[size] += [*np.abs(each)]
    rows = {
        f"{size:+} mV": {
            "values": len(each),
            "still_shown": 100 * np.mean(each >= 0),
            "within_0.02": 100 * np.mean(each[each >= 0] <= TOLERANCE_MV),
            "p95_µV": 1000 * np.nanpercentile(each, 95),
            "most_µV": 1000 * np.nanmax(each),
        }
        for size, each in ((size, np.array(each)) for size, each in errors.items())
    }
    shown = np.mean(np.concatenate([shown.ravel() for _, shown in results]))
    print(figures_table(f"{title} ({len(results)}), {shown:.1%} shown", rows), end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of labelled recordings")
    parser.add_argument("--fold", type=int, choices=range(corpus.FOLDS), help="score only these patients")
    parser.add_argument("--weights", type=Path, default=WEIGHTS)
    options = parser.parse_args()

    def chosen(header):
        return options.fold in (None, corpus.fold_of(header))

    patients = [own for each in labelled_patients(options.data, chosen) if (own := cycles(*each))]
    report("LUDB and PTB", [repeated_errors(own, options.weights) for own in patients])
    headers = filter(chosen, sorted(options.data.glob("qtdb/*.hea")))
    recorded = (corpus.read(header).mv[:, : RECORDED_S * RATE_HZ] for header in headers)
    report("QT Database", [recorded_errors(mv, options.weights) for mv in recorded])


if __name__ == "__main__":
    main()
