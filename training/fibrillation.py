"""Trains the network that knows VF and VT."""

from pathlib import Path

import numpy as np
import torch
from scipy import signal
from torch.nn import functional

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import fibrillation
from bedside.appliance.analysis.nets.fibrillation import TRUST, VF, VT
from bedside.appliance.dsp.filters import detection_sections
from bedside.appliance.offline.scoring.truth import rhythm_spans
from training import augment, corpus
from training.augment import either_sign, log_uniform, one_of
from training.fitting import Model, arguments, fit
from training.rhythms import Rhythms, Strip

PAIRS = 48  # of leads, in a batch
WINDOW = 2 * fibrillation.POINTS
LENGTH = WINDOW + 200  # the filter settles first
UNKNOWN = np.nan
_BAND = detection_sections(RATE_HZ)

# A stretch in which windows may lie: its signal, where they may end (seconds), and their (VF, VT) labels.
# The VT label means VT or anything worse.
Stretch = tuple[np.ndarray, float, float, tuple[float, float]]


def _outside(spans: list[tuple[float, float]], end: float) -> list[tuple[float, float]]:
    edges = [0, *(t for span in spans for t in span), end]
    return list(zip(edges[::2], edges[1::2], strict=True))


class Batches:
    def __init__(self, data: Path, without_fold: int | None) -> None:
        self.random = np.random.default_rng(0)
        self.noise = augment.Noise(corpus.load_noise(data), self.random)
        mitdb, svdb = (corpus.load(data / name, without_fold) for name in ("mitdb", "svdb"))
        self.rhythms = Rhythms(data, without_fold, mitdb + svdb, self.random)
        self.shares = {
            **{"vf": 0.26, "vt": 0.06, "arrest_other": 0.15, "noise": 0.03, "mitdb": 0.05, "runs": 0.02},
            **{"icu_false": 0.17, "icu_other": 0.09, "constructed": 0.2, "slow": 0.06},
            **{"svdb": 0.04, "handheld": 0.04, "handheld_noisy": 0.05},
        }
        self.sets: dict[str, list[list[Stretch]]] = {name: [] for name in self.shares}
        for record in corpus.load(data / "vf", without_fold) + mitdb:
            self._add_labelled(record)
        for record in svdb:  # its rhythms are not labelled, but it holds no sustained VT
            self._add("svdb", record, [(0, record.duration_s)], (0, 0))
        for record in corpus.load(data / "handheld", without_fold):
            noisy = corpus.labels(data / "handheld")[record.header.stem]["rhythm"] == "noisy"
            self._add("handheld_noisy" if noisy else "handheld", record, [(0, record.duration_s)], (0, 0))
        verdicts = corpus.alarm_verdicts(data)
        for record in corpus.load(data / "alarms", without_fold):
            kind, true = verdicts[record.header.stem]
            if not kind.startswith("Ventricular") or not true:
                self._add(
                    "icu_false" if kind.startswith("Ventricular") else "icu_other",
                    record,
                    [(86, 100)],
                    (0, 0),
                )
            if not true or not kind.endswith("Fib"):
                self._add("icu_other", record, [(0, 86)], (0, UNKNOWN))

    def _add(self, name: str, record: corpus.Record, spans: list, labels: tuple[float, float]) -> None:
        stretches = [(record.mv, start + 4, stop, labels) for start, stop in spans if stop - start > 4.2]
        if stretches:
            self.sets[name].append(stretches)

    def _add_labelled(self, record: corpus.Record) -> None:
        marks, end = record.marks(), record.duration_s
        others = _outside(rhythm_spans(marks, end, "(VF", "(VT"), end)
        runs = rhythm_spans(marks, end, "(VT")
        fibrillating = rhythm_spans(marks, end, "(VF")
        self._add("vf", record, fibrillating, (1, 1))
        if record.header.parent.name == "mitdb":
            self._add("mitdb", record, others, (0, 0))
            if not fibrillating:
                self._add("runs", record, [(start - 3, stop + 3) for start, stop in runs], (0, UNKNOWN))
            self._add("vt", record, runs, (0, 1))
        elif record.header.stem.startswith("cu"):  # VT is not labelled there
            self._add("arrest_other", record, [(start + 5, stop - 5) for start, stop in others], (0, UNKNOWN))
        else:
            self._add("vt", record, runs, (UNKNOWN, 1))
            self._add("arrest_other", record, others, (0, 0))
            self._add("noise", record, rhythm_spans(marks, end, "(NOISE"), (0, 0))

    def _constructed(self) -> tuple[np.ndarray, tuple[float, float]]:
        kind = one_of(self.random, [None, None, None, None, "flutter", "newborn", "vt", "torsades"])
        strip = self.rhythms(LENGTH, kind)
        beats = sum(LENGTH - WINDOW < beat < LENGTH for beat in strip.beats)
        if strip.kind == "torsades" or (strip.kind == "vt" and beats > 13):
            labels = UNKNOWN, 1
        elif strip.kind == "vt":
            labels = 0, 1
        elif strip.kind in ("flutter", "af") and beats < 2:  # atrial waves alone may pass for fine VF
            labels = UNKNOWN, UNKNOWN
        else:  # a very fast sinus strip may have any width of QRS
            labels = 0, UNKNOWN if strip.kind == "sinus" and beats > 12 else 0
        return strip.mv + strip.pulses_mv, labels

    def _with_pulses(self, mv: np.ndarray) -> np.ndarray:
        """A pacemaker that cannot sense VF goes on pacing through it."""
        strip = Strip(mv)
        self.rhythms.add_pulses(
            strip, np.arange(self.random.uniform(0, 200), LENGTH, self.random.uniform(150, 280))
        )
        return mv + strip.pulses_mv

    def _crop(self, name: str) -> tuple[np.ndarray, tuple[float, float]]:
        random = self.random
        if name == "constructed":
            return self._constructed()
        stretches = one_of(random, self.sets[one_of(random, ["vf", "vt"]) if name == "slow" else name])
        weights = np.sqrt([stop - start for _, start, stop, _ in stretches])
        mv, start, stop, labels = stretches[random.choice(len(stretches), p=weights / weights.sum())]
        if name == "vf" and random.random() < 0.4:  # the onset is what must be caught
            stop = min(stop, start + 8)
        speed = log_uniform(random, 0.85, 1.45 if name == "vf" else 1.2)
        if name == "slow":  # as chest compressions, agonal beats and a recovering amplifier look
            speed, labels = log_uniform(random, 0.05, 0.36), (0, 0)
        first = max(random.uniform(start, stop) * RATE_HZ - LENGTH * speed, 0)
        span = mv[np.resize(random.permutation(len(mv)), 2), int(first) : int(first + LENGTH * speed) + 2]
        span = augment.stretched(span, first % 1, speed, LENGTH)
        if name == "vf" and random.random() < 0.25:  # most recorded VF is coarse
            span *= log_uniform(random, 0.2, 0.6)
        return self._with_pulses(span) if random.random() < 0.04 else span, labels

    def _spoil(self, mv: np.ndarray, positive: bool) -> np.ndarray:
        random = self.random
        if random.random() < 0.15:
            mv = augment.low_passed(random, mv)
        if random.random() < 0.25:
            mv = augment.high_passed(random, mv)
        mv = (mv - mv[0]) * either_sign(random) * log_uniform(random, 0.45, 1.8)
        size = float(np.ptp(mv[-300:])) or log_uniform(random, 0.1, 2)
        if random.random() < 0.5:
            mv = mv + self.noise.take("coloured", LENGTH) * log_uniform(random, 0.003, 0.04) * size
        if random.random() < 0.3:
            mv = mv + self.noise.artefact(LENGTH, size * (0.25 if positive else 1))
        return mv

    def __call__(self) -> tuple[np.ndarray, torch.Tensor]:
        shares = np.array(list(self.shares.values()))
        crops = [
            self._crop(name) for name in self.random.choice(list(self.shares), PAIRS, p=shares / shares.sum())
        ]
        mv = np.array([self._spoil(row, labels[VT] == 1) for pair, labels in crops for row in pair])
        own_labels = np.repeat(np.array([labels for _, labels in crops], float)[:, None], 3, axis=1)
        for i in np.flatnonzero(self.random.random(PAIRS) < 0.1):  # a dead or loose second lead
            mv[2 * i + 1] = self.noise.artefact(LENGTH, log_uniform(self.random, 0.003, 2))
            own_labels[i, 1] = 0
        windows = signal.sosfilt(_BAND, mv)[:, -WINDOW + 1 :: 2].astype(np.float32)
        return fibrillation.features(windows), torch.tensor(own_labels, dtype=torch.float32)


def _loss(outputs: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Each lead alone, and both together."""
    each = outputs.reshape(PAIRS, 2, -1)
    both = (each * each[..., TRUST, None].softmax(1)).sum(1, keepdim=True)
    weights = ~labels.isnan() * torch.tensor([1, 1, 2])[:, None]
    guesses = torch.cat([each, both], 1)[..., [VF, VT]]
    return functional.binary_cross_entropy_with_logits(
        guesses, labels.nan_to_num() * 0.99 + 0.005, weights.float()
    )


def main() -> None:
    options = arguments(__doc__, steps=4000)
    batches, model = Batches(options.data, options.without_fold), Model(fibrillation.forward, dropout=0.1)
    if options.start_from:
        model.load(options.start_from / "fibrillation.npz")

    def loss_at(step: int) -> torch.Tensor:
        inputs, labels = batches()
        return _loss(model(inputs), labels)

    fit(model, loss_at, options.steps, rate=0.005, decay=0.1)
    model.save(options.weights / "fibrillation.npz")


if __name__ == "__main__":
    main()
