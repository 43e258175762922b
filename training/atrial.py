"""Trains the network that knows atrial fibrillation, on the beats that the other networks find and class."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from bedside.appliance.analysis.beats.classifier import Classed, Classifier
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import atrial
from bedside.appliance.analysis.rhythm.atrial import SHORTEST_S, windows_of
from training import corpus
from training.classes import examine
from training.fitting import Model, arguments, fit

BATCH = 256
# The weight of each of a database's records.
_WEIGHTS = {"handheld": 1.0, "mitdb": 8.0, "svdb": 4.0}


def _steady_between_premature_beats(record: corpus.Record) -> np.ndarray:
    """For each second: 0 where the normal beats round it are too regular for AF, and otherwise NaN."""
    beats = [mark for mark in record.marks() if mark.symbol in "NSV"]
    t, normal = np.array([mark.t for mark in beats]), np.array([mark.symbol == "N" for mark in beats])
    trios = np.flatnonzero(normal[:-2] & normal[1:-1] & normal[2:])
    changes = np.abs(np.diff(np.log(np.diff(t))))[trios]
    seconds = np.full(int(record.duration_s) + 2, np.nan)
    for start in range(0, len(seconds), 30):
        near = changes[(t[trios] >= start) & (t[trios] < start + 30)]
        if len(near) < 5 or np.median(near) < 0.06:
            seconds[start : start + 30] = 0
    return seconds


def _windows(classed: list[Classed], seconds: np.ndarray, step: int) -> Iterator[tuple[np.ndarray, float]]:
    for end in range(len(classed), 11, -step):
        t = classed[end - 1].beat.at / RATE_HZ
        labels = seconds[max(int(t - atrial.WINDOW_S), 0) : int(t) + 1]
        if t > SHORTEST_S and (labels == labels[0]).all():
            latest = classed[max(end - atrial.BEATS, 0) : end]
            yield windows_of(latest, [(0, len(latest))])[0], labels[0]


def gather(
    data: Path, weights: Path, without_fold: int | None
) -> Iterator[tuple[Path, np.ndarray, np.ndarray]]:
    """Each record's windows, with their labels."""
    for name in _WEIGHTS:
        for record in corpus.load(data / name, without_fold):
            evidence = examine(record.mv[:1], weights)
            seconds = _steady_between_premature_beats(record) if name == "svdb" else corpus.af_labels(record)
            classed = Classifier(weights)(evidence) if evidence else []
            if found := list(_windows(classed, seconds, 2 if name == "handheld" else 16)):
                yield record.header, *map(np.array, zip(*found, strict=True))


def train(records: list[tuple[Path, np.ndarray, np.ndarray]], steps: int) -> Model:
    random, model = np.random.default_rng(0), Model(atrial.forward, dropout=0.1)
    windows, labels = (np.concatenate([record[part] for record in records]) for part in (1, 2))
    chances = np.cumsum([_WEIGHTS[h.parent.name] / len(each) for h, _, each in records for _ in each])

    def loss_at(step: int) -> torch.Tensor:
        drawn = np.searchsorted(chances, random.uniform(0, chances[-1], BATCH))
        beats = windows[drawn]
        beats[..., atrial.RR_S] *= np.exp(random.normal(0, 0.12, (BATCH, 1)))
        # The other networks have seen these patients, and are surer of them than they will be of new ones.
        beats[..., [atrial.P_WAVE, atrial.AF]] += random.normal(0, 0.7, (BATCH, 1, 2))
        truth = torch.tensor(labels[drawn] * 0.98 + 0.01, dtype=torch.float32)
        return functional.binary_cross_entropy_with_logits(model(atrial.features(beats))[:, 0, 0], truth)

    fit(model, loss_at, steps, rate=0.003, decay=0.3)
    return model


def main() -> None:
    options = arguments(__doc__, steps=700)
    records = list(gather(options.data, options.weights, options.without_fold))
    train(records, options.steps).save(options.weights / "atrial.npz")


if __name__ == "__main__":
    main()
