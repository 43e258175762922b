"""How fetal separation bears spoiled recordings, and how often it finds a child where there is none.

    python -m benchmarks.fetal DATA            # a folder with fetal, noise, ludb, mitdb and misc in it
    python -m benchmarks.fetal DATA --only adults

It exits with 1 if the untouched recordings miss their target, or if an adult is given a fetal rate.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from bedside.appliance.offline.fetal import separate_fetal
from tests.pregnancy import f1

LEAST_MEAN, LEAST_MEDIAN = 90, 98
PART_S = 30  # of a recording that is spoiled, or of an adult's
NOISE = 0.3  # of the usual lead's RMS, both from 5 to 90 Hz


def read(header, **span):
    record = wfdb.rdrecord(str(header.with_suffix("")), **span)
    return record.p_signal.T, record.fs


def rms(leads, rate_hz):
    sections = signal.butter(2, (5, 90), "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(sections, np.nan_to_num(leads)).std(axis=1, keepdims=True)


def versions(leads, rate_hz, turn, muscle):
    """The recording, and spoiled copies of its start. `turn` varies the lead and the noise."""
    yield "untouched", leads, rate_hz
    leads = leads[:, : PART_S * rate_hz]
    yield "10 s", leads[:, : 10 * rate_hz], rate_hz
    yield "one lead dropped", np.delete(leads, turn % len(leads), axis=0), rate_hz
    yield "at 125 Hz", signal.resample_poly(np.nan_to_num(leads), 125, rate_hz, axis=1, padtype="line"), 125
    starts = np.random.default_rng(turn).integers(len(muscle) - leads.shape[1], size=len(leads))
    noise = muscle[starts[:, None] + np.arange(leads.shape[1])]
    yield (
        "muscle noise",
        leads + NOISE * np.median(rms(leads, rate_hz)) * noise / rms(noise, rate_hz),
        rate_hz,
    )


def pregnancies(data):
    muscle, muscle_hz = read(data / "noise" / "ma.hea")
    scores = {}
    for turn, header in enumerate(sorted((data / "fetal").glob("*.hea"))):
        leads, rate_hz = read(header)
        true = wfdb.rdann(str(header.with_suffix("")), "fqrs").sample / rate_hz
        noise = signal.resample_poly(muscle[0], rate_hz, muscle_hz)
        for name, spoiled, hz in versions(leads, rate_hz, turn, noise):
            found = separate_fetal(spoiled, hz).fetal_beats
            scores.setdefault(name, []).append(f1(true[true < spoiled.shape[1] / hz], found))
    for name, values in scores.items():
        print(
            f"{name}: F1 mean {np.mean(values):.1f}, median {np.median(values):.1f}; of {len(values)}, "
            f"{values.count(0)} gave no beat and {sum(0 < each < 80 for each in values)} more are under 80"
        )
    print(f"target, untouched: mean {LEAST_MEAN}, median {LEAST_MEDIAN}")
    return np.mean(scores["untouched"]) >= LEAST_MEAN and np.median(scores["untouched"]) >= LEAST_MEDIAN


def adults(data):
    wrong = 0
    for name, pattern, speed in (
        ("ludb", "ludb/*.hea", 1),
        ("s0010_re", "misc/s0010_re.hea", 1),
        ("mitdb", "mitdb/*.hea", 1),
        ("mitdb played 1.8 times as fast", "mitdb/*.hea", 1.8),
    ):
        headers, children, unfound = sorted(data.glob(pattern)), [], 0
        for header in headers:
            leads, rate_hz = read(header)
            result = separate_fetal(leads[:, : PART_S * rate_hz], rate_hz * speed)
            unfound += result.maternal_hr is None
            if result.fetal_hr:
                children.append(f"{header.stem}: {result.fetal_hr:.0f} beside {result.maternal_hr:.0f}")
        print(
            f"{name}: a child in {len(children)} of {len(headers)} (target 0), no adult in {unfound}",
            *children,
        )
        wrong += len(children)
    return not wrong


def main():
    parts = {"pregnancies": pregnancies, "adults": adults}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    met = [part(args.data) for name, part in parts.items() if args.only in (None, name)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
