"""Small waves, both ways: P waves that go on when the ventricles stop, and beats that fade.

    python -m benchmarks.standstill DATA                  # which holds ludb/
    python -m benchmarks.standstill DATA --folds folds    # with weights that never saw the patient

Each patient in sinus rhythm gives 15 s of their own cycles in lead II. Then the QRS and T are cut out of
every cycle, or the whole signal shrinks. "Tall" enlarges the signal until the P wave is 0.25 mV.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.scoring.truth import marked_waves
from bedside.drivers.source import Block
from benchmarks._targets import Targets
from tests.signals import Seen, info_for
from training import corpus

BEFORE_S, AFTER_S = 15, 20
MARGIN = 5  # samples kept before a P wave, and cut before a QRS
TALL_MV, MOST_GAIN, NOISE_MV = 0.25, 3, 0.005


def cycles(record):
    """Each cycle whole, each with its P wave alone, and each P wave's size."""
    mv, found = record.mv[record.leads.index("ii")], []
    for beat, following in pairwise(marked_waves(record.marks("ii"))):
        marks = (beat.p_on, beat.p_off, beat.qrs_on, beat.t_off, following.p_on)
        if None not in marks and beat.t_off < following.p_on:
            start = round(beat.p_on * RATE_HZ) - MARGIN
            _, p_off, on, off, stop = (round(t * RATE_HZ) - start for t in marks)
            whole = mv[start : start + stop - MARGIN]
            whole = whole - np.linspace(whole[0], whole[-1], len(whole))
            alone, on, off = whole.copy(), on - MARGIN, min(off + 20, len(whole) - 1)
            alone[on:off] = np.linspace(alone[on], alone[off], off - on)
            found.append((whole, alone, np.ptp(whole[:p_off])))
    return found


def repeated(parts, seconds):
    count = round(seconds * RATE_HZ / np.mean([len(part) for part in parts]))
    return np.concatenate([parts[i % len(parts)] for i in range(count)])


def watch(mv, weights):
    mv = mv + np.random.default_rng(0).normal(0, NOISE_MV, (1, len(mv)))
    monitor = Monitor(info_for(mv, RATE_HZ), weights=weights)
    return Seen(monitor.feed(Block(0, mv)) + monitor.finish())


def trials(found, weights):
    """Each question about one patient, and whether the monitor passed."""
    wholes, alones, p_sizes = zip(*found, strict=True)
    before, after = repeated(wholes, BEFORE_S), repeated(alones, AFTER_S)
    change_s, rr_s = len(before) / RATE_HZ, np.mean([len(whole) for whole in wholes]) / RATE_HZ
    for name, gain in (("own", 1), ("tall", min(TALL_MV / np.median(p_sizes), MOST_GAIN))):
        seen = watch(np.r_[before, after] * gain, weights)
        last_s = seen.beat_times[seen.beat_times < change_s].max()
        yield f"{name} P waves: asystole within 5 s", seen.raised.get("asystole", np.inf) - last_s <= 5
        yield f"{name} P waves: none counted as a beat", seen.beat_times.max() < change_s
        seen = watch(after * gain, weights)
        yield f"{name} P waves from the start: no heart rate", not any(seen.rates())
    seen = watch(np.r_[before, before / 5], weights)
    beats = np.sum((seen.beat_times > change_s + 3) & (seen.beat_times < change_s + 7))
    yield "a fivefold drop: beats are back within 3 s", beats >= 4 // rr_s


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--folds", type=Path, help="holds a folder of weights for each fold to score")
    options, passed = parser.parse_args(), defaultdict(list)
    for record in corpus.load(options.data / "ludb", None):
        if len(found := cycles(record)) >= 3:
            weights = options.folds / str(corpus.fold_of(record.header)) if options.folds else WEIGHTS
            for question, answer in trials(found, weights) if weights.is_dir() else ():
                passed[question].append(answer)
    for question, answers in passed.items():
        Targets().show(question, sum(answers), f"of {len(answers)}")


if __name__ == "__main__":
    main()
