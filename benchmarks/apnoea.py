"""Apnoea with the heart's real ripple in the impedance, at the rates of adults and of newborns.

    python -m benchmarks.apnoea DATA [--fold N]

No public record that we have holds an apnoea, so each is put together from one BIDMC patient:

- The ripple is that patient's own impedance during single heartbeats in the pauses between breaths. Those
  beats, each with its own ECG, are drawn at random, stretched to the wanted rate, and laid end to end.
  Beats unlike the others hold movement or a breath, and are left out. So is a patient whose pauses are
  clipped, or show no ripple that repeats.
- The breathing is that patient's own, with its irregularity, played faster or slower. It stops after 90 s.
- Recorded baseline noise is added throughout, at 2 % of a breath (RMS).

`apnoea` is set to 20 s. It is timed from the end of the last breath, and counts only if it stays to the end.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.events import AlarmChange, Beat, Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.ui.text.table import figures_table
from training.corpus import fold_of

SOURCE_HZ, STOP_S, END_S, IN_TIME_S, LEARNING_S = 125, 90, 160, (25, 30), 35
CHANNELS = (Channel("II"), Channel("Resp", "resp"))


@dataclass(frozen=True)
class Case:
    patient: str
    hr: tuple[float, float, float]  # at the start, from 50 s, and from 15 s into the apnoea
    resp_rate: float
    ripple: tuple[float, float] | None  # over a breath's depth, before and in the apnoea. None: as recorded
    irregular: float = 0.02  # of the beats' intervals


CASES = {
    "adult, ripple as recorded": Case("adult", (75, 75, 75), 16, None),
    "adult, ripple half a breath": Case("adult", (75, 75, 75), 16, (0.5, 0.5)),
    "adult, heart at 40": Case("adult", (40, 40, 40), 16, (0.5, 0.5)),
    "adult, irregular heart": Case("adult", (90, 90, 90), 16, (0.5, 0.5), 0.2),
    "adult, heart slows to the breathing rate": Case("adult", (70, 40, 40), 40, (0.25, 0.25)),
    "newborn, ripple half a breath": Case("neonatal", (150, 150, 150), 50, (0.5, 0.5)),
    "newborn, ripple as deep as a breath": Case("neonatal", (150, 150, 150), 50, (1, 1)),
    "newborn, breathing at 90": Case("neonatal", (150, 150, 150), 90, (0.3, 0.3)),
    "newborn, bradycardia at the breathing rate": Case("neonatal", (150, 150, 60), 60, (0.3, 0.9)),
    "newborn, the same rate throughout": Case("neonatal", (80, 80, 80), 80, (0.3, 0.3)),
}


@dataclass(frozen=True)
class Patient:
    cycles: list[np.ndarray]  # [ECG or ripple, sample], from just before one QRS to the next
    breathing: np.ndarray  # with a depth of 1
    breaths_s: np.ndarray


def patient_of(header: Path) -> Patient | None:
    record = str(header.with_suffix(""))
    ecg, _, resp = wfdb.rdrecord(record).p_signal.T
    events = Monitor(SourceInfo(SOURCE_HZ, CHANNELS[:1])).feed(Block(0, ecg[None]))
    edges = np.sort([round((e.t - 0.25) * SOURCE_HZ) for e in events if isinstance(e, Beat) and e.t > 1])
    breaths = wfdb.rdann(record, "bra").sample
    slow = signal.sosfiltfilt(signal.butter(4, 0.7, fs=SOURCE_HZ, output="sos"), resp)
    depth = np.median([np.ptp(each) for each in np.split(slow, breaths)[1:-1]])
    low, usual, cycles = np.percentile(slow, 35), np.median(np.diff(edges)), []
    for start, stop in zip(edges, edges[1:] + 1, strict=False):
        rows = np.array([ecg[start:stop], resp[start:stop] / depth])
        paused = slow[start:stop].mean() < low and abs(rows[1, -1] - rows[1, 0]) < 0.04
        clipped = np.sum(rows[1] == rows[1].min()) > 0.15 * usual
        if (
            paused
            and not clipped
            and np.ptp(slow[start:stop]) < 0.1 * depth
            and abs(stop - start - usual) < 12
        ):
            cycles.append(rows - np.linspace(rows[:, 0], rows[:, -1], stop - start).T)
    ripples = [np.interp(np.linspace(0, 1, 32), np.linspace(0, 1, c.shape[1]), c[1]) for c in cycles]
    if ripples:
        likeness = np.corrcoef(np.median(ripples, axis=0), ripples)[0, 1:]
        cycles = [c for c, alike in zip(cycles, likeness > 0.7, strict=True) if alike]
        cycles = cycles if np.median(likeness) > 0.8 else []
    return Patient(cycles, slow / depth, breaths / SOURCE_HZ) if len(cycles) >= 10 else None


def constructed(patient: Patient, case: Case, noise: np.ndarray, seed: int):
    """ECG and impedance, the times of the breaths with the end of the last, and those of the beats."""
    rng, t = np.random.default_rng(seed), np.arange(END_S * RATE_HZ) / RATE_HZ
    pieces, beats_s = [], [0.0]
    while beats_s[-1] < END_S:
        hr = np.interp(beats_s[-1], (20, 50, STOP_S, STOP_S + 15), np.array(case.hr)[[0, 1, 1, 2]])
        length = round(60 / hr * RATE_HZ * np.exp(rng.normal(0, case.irregular)))
        rows = patient.cycles[rng.integers(len(patient.cycles))]
        places = np.linspace(0, rows.shape[1] - 1, length, endpoint=False)
        # A slow heart's QRS is no wider, so the ECG is only ever narrowed.
        steps = places, np.arange(length) * SOURCE_HZ / RATE_HZ
        own = np.arange(rows.shape[1])
        pieces.append([np.interp(np.maximum(*steps), own, rows[0]), np.interp(places, own, rows[1])])
        beats_s.append(beats_s[-1] + length / RATE_HZ)
    ecg, ripple = np.hstack(pieces)[:, : len(t)]
    if case.ripple:
        height = np.median([np.ptp(rows[1]) for rows in patient.cycles])
        ripple *= np.interp(t, (STOP_S, STOP_S + 15), case.ripple) / height
    speed = case.resp_rate / 60 * np.median(np.diff(patient.breaths_s))
    round_s = 2 * len(patient.breathing) / SOURCE_HZ  # the record is played there and back, again and again
    there_and_back = np.r_[patient.breathing, patient.breathing[::-1]]
    one_round = np.r_[patient.breaths_s, round_s - patient.breaths_s[::-1]]
    breaths_s = (one_round + round_s * np.arange(5)[:, None]).ravel() / speed
    breathing = np.interp(t * speed % round_s * SOURCE_HZ, np.arange(len(there_and_back)), there_and_back)
    before, after = (round(s * RATE_HZ) for s in breaths_s[np.searchsorted(breaths_s, STOP_S) - 1 :][:2])
    rest = before + np.argmin(breathing[before:after])
    breathing[rest:] = breathing[rest]
    drift = np.interp(t, np.arange(len(noise)) / 360 - 100 * (seed % 7), noise)
    resp = breathing + ripple + 0.02 * drift / drift.std()
    return np.array([ecg, resp]), np.r_[breaths_s[breaths_s < rest / RATE_HZ], rest / RATE_HZ], beats_s


def judged(samples: np.ndarray, breaths_s: np.ndarray, case: Case) -> dict[str, float]:
    events = Monitor(SourceInfo(RATE_HZ, CHANNELS), Options(patient=case.patient)).feed(Block(0, samples))
    changes = [e for e in events if isinstance(e, AlarmChange) and e.name == "apnoea"]
    holds = bool(changes) and changes[-1].state == "raised"
    errors = [
        e.resp_rate / (60 / np.diff(breaths_s[(e.t - 30 < breaths_s) & (breaths_s < e.t)][-31:]).mean()) - 1
        if e.resp_rate
        else 1
        for e in events
        if isinstance(e, Vitals) and LEARNING_S < e.t < breaths_s[-2]
    ]
    return {
        **{f"in_{s}_s_%": 100 * (holds and changes[-1].t < breaths_s[-1] + s) for s in IN_TIME_S},
        "false_apnoea_%": 100 * any(change.t < breaths_s[-1] for change in changes),
        "rate_within_10_%": 100 * np.mean(np.abs(errors) < 0.1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fold", type=int, help="only these patients")
    options = parser.parse_args()
    headers = [
        h for h in sorted((options.data / "breaths").glob("*.hea")) if options.fold in (None, fold_of(h))
    ]
    patients = [patient for header in headers if (patient := patient_of(header))]
    noise = wfdb.rdrecord(str(options.data / "noise" / "bw")).p_signal[:, 0]
    rows = {}
    for name, case in CASES.items():
        each = [judged(*constructed(p, case, noise, seed)[:2], case) for seed, p in enumerate(patients)]
        rows[name] = {key: float(np.mean([one[key] for one in each])) for key in each[0]}
    print(figures_table(f"{len(patients)} patients", rows))


if __name__ == "__main__":
    main()
