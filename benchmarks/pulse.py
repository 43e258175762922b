"""The pulse and breathing rates, and what the pleth does to the lethal alarms, on real recordings.

    python -m benchmarks.pulse DATA [--fold N --weights folds/N]

Rates: every 10 s after the first minute of each BIDMC record. Breathing is compared with the two readers'
last 32 s, where they agree within 2 a minute, and the pulse with the ward monitor's ECG rate.

Alarms: each record ends in a commercial monitor's lethal alarm, and is run with and without its pleth.
It counts as alarmed if a lethal alarm holds in its last 16 s. The ECG is also spoiled: cut to one lead;
buried in recorded noise for the last 10 to 25 s; or, in the records whose alarm was false, jolted and then
blank for the last 10 s.

`no_pulse`: every one on the records as they are is counted as false, since their ECGs go on. To see it
raised, each BIDMC pleth keeps only its slow sway from 60 s on, with noise of 3 % of the pulse.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.events import AlarmChange, Vitals
from bedside.appliance.monitor import Monitor
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.ui.text.table import figures_table
from training.corpus import fold_of, labels

LETHAL = {"asystole", "vf", "vt", "extreme_brady", "extreme_tachy"}


def run(weights: Path, rate_hz: float, leads: np.ndarray, **waves: np.ndarray) -> list:
    channels = (*(Channel(f"L{i}") for i in range(len(leads))), *(Channel(kind, kind) for kind in waves))
    return Monitor(SourceInfo(rate_hz, channels), weights=weights).feed(
        Block(0, np.vstack([leads, *waves.values()]))
    )


def raised(events: list, name: str) -> list[float]:
    return [e.t for e in events if isinstance(e, AlarmChange) and (e.name, e.state) == (name, "raised")]


def is_alarmed(events: list, since_s: float) -> bool:
    last = {e.name: e for e in events if isinstance(e, AlarmChange) and e.name in LETHAL}
    return any(e.state == "raised" or e.t >= since_s for e in last.values())


def readers_rate(breaths_s: np.ndarray, t: float) -> float:
    recent = breaths_s[(t - 32 < breaths_s) & (breaths_s <= t)]
    return 60 / np.diff(recent).mean() if len(recent) > 2 else np.nan


def rates(headers: list[Path], weights: Path, count: Counter) -> None:
    errors: dict[str, list[float]] = {"breathing": [], "pulse": []}
    delays_s = []
    for header in headers:
        name = str(header.with_suffix(""))
        ecg, pleth, resp = wfdb.rdrecord(name).p_signal.T
        events = run(weights, 125, ecg[None], pleth=pleth, resp=resp)
        count.update(seconds=len(ecg) // 125, no_pulse=len(raised(events, "no_pulse")))
        count.update(chest_s=len(ecg) // 125, apnoea=len(raised(events, "apnoea")))
        readers = [wfdb.rdann(name, reader).sample / 125 for reader in ("bra", "brb")]
        ward = np.genfromtxt(f"{name}_monitor.csv", delimiter=",", skip_header=1)[:, 1]
        for vitals in (e for e in events if isinstance(e, Vitals) and 60 <= e.t < 480 and e.t % 10 == 0):
            one, other = (readers_rate(reader, vitals.t) for reader in readers)
            if abs(one - other) <= 2:
                errors["breathing"].append((vitals.resp_rate or np.nan) - (one + other) / 2)
            if ward[vitals.t] > 0:
                errors["pulse"].append((vitals.pulse_rate or np.nan) - ward[vitals.t])
        stop, end = 60 * 125, 80 * 125
        sway = signal.sosfiltfilt(signal.butter(4, 0.4, fs=125, output="sos"), pleth[:end])
        hiss = np.random.default_rng(0).normal(
            0, 0.03 * np.median(np.ptp(pleth[:stop].reshape(30, -1), 1)), end
        )
        lost = run(weights, 125, ecg[None, :end], pleth=np.r_[pleth[:stop], (sway + hiss)[stop:]])
        delays_s.append(min(raised(lost, "no_pulse"), default=np.inf) - 60)
    rows = {
        name: {"mae": np.nanmean(np.abs(values)), "found_%": 100 * np.isfinite(values).mean()}
        for name, values in errors.items()
    }
    print(figures_table(f"{len(headers)} patients", rows))
    print("no_pulse after the pulses are taken out, in s:", *(f"{delay:g}" for delay in sorted(delays_s)))


def spoiled(leads: np.ndarray, noise: np.ndarray, seed: int, *, true: bool) -> dict[str, np.ndarray]:
    rng, length = np.random.default_rng(seed), leads.shape[1]
    start, at = round(rng.uniform(35, 50) * 250), rng.integers(noise.shape[1] - length)
    added = noise[:, at : at + length - start] - noise[:, at, None]
    added *= np.ptp(np.percentile(np.nan_to_num(leads), (0.5, 99.5), axis=1), axis=0)[:, None]
    noisy, blank = leads.copy(), leads.copy()
    noisy[:, start:] += (
        added / noise[:, at : at + length - start].std(axis=1)[:, None] * rng.uniform(0.3, 0.8)
    )
    blank[:, -2500:] = rng.normal(0, 0.01, (2, 2500))
    blank[:, -2500:-2250] += 3 * added[:, :250]
    return {"as recorded": leads, "one lead": leads[:1], "in noise": noisy} | (
        {} if true else {"blank": blank}
    )


def alarms(headers: list[Path], weights: Path, noise: np.ndarray, count: Counter) -> None:
    seen: dict[str, list[tuple[bool, bool, bool]]] = {}
    for header in headers:
        samples = wfdb.rdrecord(str(header.with_suffix(""))).p_signal.T
        true = labels(header.parent)[header.stem]["alarm"] == "true"
        for name, leads in spoiled(samples[:2], noise, int(header.stem[1:]), true=true).items():
            alone, beside = run(weights, 250, leads), run(weights, 250, leads, pleth=samples[2])
            seen.setdefault(name, []).append((true, is_alarmed(alone, 44), is_alarmed(beside, 44)))
            if name == "as recorded":
                count.update(seconds=60, no_pulse=len(raised(beside, "no_pulse")))
    rows = {}
    for name, verdicts in seen.items():
        true, alone, beside = np.array(verdicts).T
        rows[name] = {
            "true": true.sum(),
            "kept_by_ecg": alone[true].sum(),
            "with_pleth": beside[true].sum(),
            "lost_to_pleth": (true & alone & ~beside).sum(),
            "false": (~true).sum(),
            "silenced_by_ecg": (~alone[~true]).sum(),
            "silenced_with_pleth": (~beside[~true]).sum(),
        }
    print(figures_table("records", rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fold", type=int, help="only these patients; the rules were set without fold 0")
    parser.add_argument("--weights", type=Path, default=WEIGHTS)
    options = parser.parse_args()

    def headers(folder: str, folds_as: str) -> list[Path]:
        found = sorted((options.data / folder).glob("*.hea"))
        return [h for h in found if options.fold in (None, fold_of(options.data / folds_as / h.name))]

    recorded = sum(wfdb.rdrecord(str(options.data / "noise" / name)).p_signal.T for name in ("em", "ma"))
    count: Counter = Counter()
    rates(headers("breaths", "breaths"), options.weights, count)
    alarms(headers("pulse", "alarms"), options.weights, signal.resample_poly(recorded, 25, 36, axis=1), count)
    print(f"false no_pulse: {count['no_pulse']} in {count['seconds'] / 3600:.1f} h")
    print(f"apnoea: {count['apnoea']} in {count['chest_s'] / 3600:.1f} h")


if __name__ == "__main__":
    main()
