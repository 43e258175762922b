"""Each cleaning method's SNR gain and ST shift, with recorded noise.

    python -m benchmarks.cleaning FOLDER            # which holds mitdb/ and noise/
    python -m benchmarks.cleaning FOLDER --search   # also every wavelet setting, and more cut-offs

A real ECG has noise of its own, so the clean signal is rebuilt: each record's median beat of each class,
at that record's beat times. It exits with 1 if another method does better than the default.
"""

import argparse
import itertools
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from scipy import signal

from bedside.appliance.offline.scoring.truth import beat_marks
from bedside.appliance.offline.signal_tools.cleaning import METHODS, NOTHING, Cleaning, clean, qrs_onsets
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.annotations import read_marks
from bedside.drivers.files import open_file

RATE_HZ = 360
LENGTH = 60 * RATE_HZ
SNR_DB = 6
NOISES = ("wander", "muscle", "motion", "white", "hum")
PR, ST = np.arange(-28, -20), np.arange(36, 44)  # samples from the R peak: about -65 and +110 ms
MOST_ST_SHIFT_UV = 20  # a commercial monitor's stated ST accuracy
AS_GOOD_DB = 0.1


@dataclass
class Case:
    clean: np.ndarray
    peaks: np.ndarray  # of normal beats
    inputs: dict  # by noise; "none" is the clean signal
    onsets: dict = field(default_factory=dict)

    def cleaned(self, noise, cleaning):
        if cleaning.baseline == "spline" and noise not in self.onsets:
            self.onsets[noise] = qrs_onsets(self.inputs[noise][None], RATE_HZ)
        return clean(self.inputs[noise], RATE_HZ, cleaning, self.onsets.get(noise))

    def st_shift_uv(self, mv):
        error = mv - self.clean
        shifts = error[self.peaks[:, None] + ST].mean(axis=1) - error[self.peaks[:, None] + PR].mean(axis=1)
        return 1000 * np.abs(shifts).mean()


def first_lead(header):
    return WholeSignal.read(open_file(header, leads=["0"])).samples[0]


def rebuilt(header):
    """A record's first minute with no noise, and its normal beats' places."""
    mv, marks = first_lead(header), beat_marks(read_marks(header, "atr"))
    places, symbols = np.rint([m.t * RATE_HZ for m in marks]).astype(int), np.array([m.symbol for m in marks])
    rr = min(np.median(np.diff(places[places < LENGTH])), RATE_HZ)
    span = np.arange(-round(0.35 * rr), round(0.65 * rr))
    inside = (places > RATE_HZ) & (places < len(mv) - RATE_HZ)
    ecg = np.zeros(LENGTH + 2 * RATE_HZ)
    for symbol in set(symbols[inside & (places < LENGTH + RATE_HZ)]):
        own = places[inside & (symbols == symbol)]
        beats = mv[own[:, None] + span]
        beat = np.median(beats - mv[own[:, None] + PR].mean(axis=1, keepdims=True), axis=0)
        for place in own[own < LENGTH + RATE_HZ]:
            ecg[place + span] += beat * signal.windows.tukey(len(span), 0.2)
    normal = places[np.isin(symbols, list("NLR/f"))] - RATE_HZ
    return ecg[RATE_HZ:-RATE_HZ], normal[(normal > RATE_HZ) & (normal < LENGTH - RATE_HZ)]


def load(folder):
    recorded = [first_lead(folder / "noise" / f"{name}.hea") for name in ("bw", "ma", "em")]
    headers, rng, cases = sorted((folder / "mitdb").glob("*.hea")), np.random.default_rng(0), []
    phase = 2 * np.pi * np.arange(LENGTH) / RATE_HZ
    for i, header in enumerate(headers):
        ecg, peaks = rebuilt(header)
        start = i * (len(recorded[0]) - LENGTH) // len(headers)
        hz = (50, 60)[i % 2] + rng.uniform(-0.2, 0.2)
        noises = [noise[start : start + LENGTH] for noise in recorded]
        noises += [rng.standard_normal(LENGTH), np.sin(hz * phase) + 0.2 * np.sin(2 * hz * phase)]
        inputs = {
            name: ecg + noise * ecg.std() / noise.std() / 10 ** (SNR_DB / 20)
            for name, noise in zip(NOISES, noises, strict=True)
        }
        cases.append(Case(ecg, peaks, inputs | {"none": ecg}))
    return cases


def measure(cases, cleaning):
    """Mean gains in dB for each noise, their mean without hum, and ST shifts: clean, and in wander."""
    rows = []
    for case in cases:
        out = {noise: case.cleaned(noise, cleaning) for noise in case.inputs}
        gains = [
            20 * np.log10((case.inputs[n] - case.clean).std() / (out[n] - case.clean).std()) for n in NOISES
        ]
        rows.append(
            [*gains, np.mean(gains[:-1]), case.st_shift_uv(out["none"]), case.st_shift_uv(out["wander"])]
        )
    return np.mean(rows, axis=0)


def candidates(search):
    """Single steps, then the default with one choice changed."""
    default = Cleaning()
    yield "no cleaning", NOTHING
    yield from ((method.label, method.cleaning) for key, method in METHODS.items() if key != "default")
    yield "**the default**", default
    changes = {
        "baseline": ("fir", "spline", "wavelet"),
        "baseline_hz": (0.5, 0.67, 0.8, 1.0),
        "lowpass": ("butterworth", "bessel", "chebyshev", "hann"),
        "denoise": ("none", "decimated", "undecimated"),
        "wavelet": ("haar", "db2", "db4", "sym4", "sym8", "coif1", "bior2.2", "bior4.4"),
        "threshold": ("soft", "hard"),
        "rule": ("sure", "hybrid", "universal", "minimax"),
        "noise": ("unit", "first", "each"),
        "approximation": ("threshold", "zero"),
    }
    for name, values in changes.items():
        for value in values:
            if value != getattr(default, name):
                yield f"`--{name.replace('_', '-')} {value}`", replace(default, **{name: value})
    if search:
        names = ("wavelet", "threshold", "rule", "levels")
        for values in itertools.product(*((changes | {"levels": (3, 4, 5)})[name] for name in names)):
            yield " ".join(map(str, values)), replace(default, **dict(zip(names, values, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?", default=os.environ.get("BEDSIDE_DATA"))
    parser.add_argument("--search", action="store_true")
    arguments = parser.parse_args()
    if not arguments.folder or not all((arguments.folder / name).is_dir() for name in ("mitdb", "noise")):
        parser.error("name a folder that holds mitdb/ and noise/, or set BEDSIDE_DATA")
    cases, means = load(arguments.folder), {}
    print(f"| Method | {' | '.join(map(str.title, NOISES))} | Mean | ST, clean | ST, wander |")
    print("|---" + "|--:" * 8 + "|")
    for label, cleaning in candidates(arguments.search):
        *gains, st_clean, st_wander = measure(cases, cleaning)
        cells = [f"{gain:z.1f}" for gain in gains] + [f"{st_clean:.0f}", f"{st_wander:.0f}"]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
        if st_clean <= MOST_ST_SHIFT_UV:
            means[label] = gains[-1]
    best = max(means, key=means.get)
    print(f"\n{len(cases)} records. Best with ST within {MOST_ST_SHIFT_UV} µV: {best}, {means[best]:.2f} dB")
    return int(means.get("**the default**", -np.inf) < means[best] - AS_GOOD_DB)


if __name__ == "__main__":
    sys.exit(main())
