"""Premature beats and runs with known classes, for the beat-classing network."""

from dataclasses import replace

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from training.augment import Random, log_uniform, one_of
from training.rhythms import Rhythms, Strip, add_wave
from training.shapes import PVC_PEAK, Cycle, fibrillatory_waves, levelled, resized

# A label is the set of classes that a beat may have, as bits in the order of CLASSES; 0 is unknown.
N, S, V, F, Q = 1, 2, 4, 8, 16
_INFANT_INTERVAL = 130  # samples

Labelled = tuple[np.ndarray, np.ndarray, np.ndarray]  # one lead, the places of its beats, and their labels


def _run_steps(random: Random, label: int, before: float) -> np.ndarray:
    """The intervals of a run, the first of them from the last normal beat."""
    bpm = random.uniform(105, 240) if label == V else random.uniform(130, 230)
    count = one_of(random, [2, 3, 4, 5, 5, 6, 8, random.integers(8, 30)])
    if label == S and before < _INFANT_INTERVAL:
        bpm, count = random.uniform(220, 310), random.integers(5, 90)
    interval = min(60 * RATE_HZ / bpm, 0.78 * before)
    first = max(interval, random.uniform(0.5, 0.8) * before)
    return np.r_[first, interval * random.normal(1, one_of(random, [0.015, 0.05]), count - 1)]


def with_own_runs(random: Random, mv: np.ndarray, places: np.ndarray, labels: np.ndarray) -> Labelled:
    """A real lead with runs put in, each of one of the patient's own beats: VT or SVT."""
    inside = np.flatnonzero((places > 200) & (places < len(mv) - 300))
    clear = inside[np.diff(places, append=np.inf)[inside] > 125]
    normal = clear[(labels[clear] == N) & (labels[clear - 1] == N)]
    if len(normal) < 30:
        return mv, places, labels
    sources = {S: normal, V: clear[labels[clear] == V]}
    shapes = {
        label: [levelled(mv[at - PVC_PEAK : at + 95]) for at in places[random.choice(found, 8)].astype(int)]
        for label, found in sources.items()
        if len(found)
    }
    for i in sorted(random.choice(normal[12:], 4, replace=False), reverse=True):
        label = one_of(random, list(shapes))
        steps = _run_steps(random, label, places[i] - places[i - 1])
        cut = int(places[i] + min(0.6 * (places[i + 1] - places[i]), 110))
        peaks = places[i] + np.cumsum(steps)
        extra = int(peaks[-1] + random.uniform(100, 200) - cut)
        mv = np.insert(mv, cut, np.full(extra, mv[cut]))
        wave = one_of(random, shapes[label])
        tail = resized(wave[PVC_PEAK + 20 :], 75 * min(1, (steps[-1] / 170) ** 0.5))
        for peak in peaks:
            add_wave(
                mv[None], peak - PVC_PEAK, np.r_[wave[: PVC_PEAK + 20], tail][None] * random.normal(1, 0.06)
            )
        places = np.r_[places[: i + 1], peaks, places[i + 1 :] + extra]
        labels = np.r_[labels[: i + 1], np.full(len(peaks), label), labels[i + 1 :]]
    return mv, places, labels


def _ventricular_cycle(random: Random, rhythms: Rhythms, usual: Cycle) -> Cycle:
    """Wide, or only moderately so, but never of the usual shape."""
    while True:
        cycle = rhythms.wide_cycle()
        if random.random() < 0.35:
            cycle = rhythms.cycle()
            cycle = Cycle(
                None, resized(cycle.qrs, usual.qrs.shape[1] * random.uniform(1.15, 1.5)), cycle.st_t
            )
        if np.corrcoef(resized(cycle.qrs[0], 30), resized(usual.qrs[0], 30))[0, 1] < 0.8:
            gain = np.ptp(usual.qrs[0]) / np.ptp(cycle.qrs[0]) * log_uniform(random, 0.6, 2.2)
            return cycle.in_leads(gain * np.eye(2))


def constructed(random: Random, rhythms: Rhythms, length: int) -> Labelled:
    """Sinus rhythm, AF or pacing, broken by premature beats and runs of both kinds."""
    base = one_of(random, ["sinus"] * 7 + ["af", "af", "paced"])
    usual = rhythms.wide_cycle() if base == "paced" or random.random() < 0.07 else rhythms.cycle()
    interval = 60 * RATE_HZ / log_uniform(random, 42, 175 if base == "sinus" else 125)
    if base == "sinus" and random.random() < 0.3:
        usual, interval = rhythms.newborn_cycle(), 60 * RATE_HZ / random.uniform(116, 185)
    swing, breath = one_of(random, [0.01, 0.03, 0.06, 0.11]) * (interval / 210), random.uniform(120, 260)
    chance = one_of(random, [0.03, 0.08, 0.2])
    beats: list[tuple[float, int, float]] = []  # start, label, the interval that its QT suits
    at = 60.0
    while at < length:
        beats.append((at, Q if base == "paced" else N, interval))
        step = interval * (
            1 + (base == "sinus") * (swing * np.sin(at / breath) + random.normal(0, swing / 3))
        )
        if base == "af":
            step = max(interval * np.exp(random.normal(0, 0.22)), 75)
        if len(beats) > 10 and random.random() < chance:
            label = one_of(random, [S, V]) if base == "sinus" else V
            steps = _run_steps(random, label, interval)
            steps = steps if random.random() < (0.6 if interval < _INFANT_INTERVAL else 0.3) else steps[:1]
            beats += [(at + offset, label, steps[-1]) for offset in np.cumsum(steps)]
            compensated = label == V and len(steps) == 1 and base == "sinus"
            step = 2 * interval if compensated else steps.sum() + interval * random.uniform(1, 1.3)
        at += step
    strip, labels = Strip(np.zeros((2, length), np.float32)), []
    cycles = {N: usual, Q: usual, S: usual, V: _ventricular_cycle(random, rhythms, usual)}
    p_waves = {N: rhythms.p_wave(False) if usual.p is None else usual.p, S: rhythms.p_wave(False)}
    for label, suited in sorted({beat[1:] for beat in beats}):
        starts = np.array([beat[0] for beat in beats if beat[1:] == (label, suited)])
        rhythms.add_beats(strip, replace(cycles[label], p=None), starts, suited)
        labels += [label] * len(starts)
        if base == "sinus" and label in p_waves and (suited > 75 or random.random() < 0.5):
            rhythms.add_p_waves(strip, p_waves[label], starts - p_waves[label].shape[1] - 12)
        elif label == Q:
            rhythms.add_pulses(strip, starts)
    if base == "af":
        strip.mv += fibrillatory_waves(random, length) * log_uniform(random, 0.02, 0.2)
    order = np.argsort(strip.beats)
    return (strip.mv + strip.pulses_mv)[0], np.array(strip.beats)[order], np.array(labels)[order]
