"""Trains the beat-finding network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage, signal
from torch.nn import functional

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import qrs
from bedside.appliance.dsp.filters import detection_sections
from bedside.appliance.evaluation.truth import CLASS_OF_SYMBOL, rhythm_spans
from training import augment, corpus, synthetic
from training.augment import either_sign, log_uniform, one_of
from training.fitting import Model, arguments, fit

FRAMES = 320
LENGTH = FRAMES * qrs.FRAME
PAIRS = 16  # of leads, in a batch
SELF_TRAINING_FROM = 0.4  # of the steps
_BAND = detection_sections(RATE_HZ)
_ENDS = qrs.FRAME * np.arange(1, FRAMES + 1)


@dataclass(frozen=True)
class Example:
    mv: np.ndarray  # [lead, sample]
    beats: np.ndarray  # sample places
    known: np.ndarray  # where the labels can be trusted
    starts: np.ndarray  # where crops are centred; hard places appear many times
    clean: bool = True  # it holds little noise of its own


def _labelled(record: corpus.Record, extension: str = "atr") -> Example:
    marks = record.marks(extension)
    beats = [mark for mark in marks if mark.symbol in CLASS_OF_SYMBOL]
    places = np.array([mark.t * RATE_HZ for mark in beats])
    known = np.zeros(record.mv.shape[1], bool)
    known[max(int(places[0]) - 40, 0) : int(places[-1]) + 40] = True
    for start, stop in rhythm_spans(marks, record.duration_s, "(VF"):
        known[max(int(start * RATE_HZ) - 50, 0) : int(stop * RATE_HZ) + 50] = False
    if record.header.parent.name == "vf":  # its unreadable stretches have no labels
        for i in np.flatnonzero(np.diff(places) > 2 * RATE_HZ):
            known[int(places[i]) + 40 : int(places[i + 1]) - 40] = False
    odd = np.array([mark.t * RATE_HZ for mark in marks if mark.symbol in "VFaEQ|x~"])
    return Example(record.mv, places, known, np.r_[places, np.repeat(odd, 3)])


def _features(mv: np.ndarray) -> np.ndarray:
    mv = mv[:, : mv.shape[1] // qrs.FRAME * qrs.FRAME]
    return qrs.features(np.pad(signal.sosfilt(_BAND, mv - mv[:, :1]), ((0, 0), (qrs.HISTORY, 0))))


def _fused(head: torch.Tensor) -> torch.Tensor:
    """[pair, lead, frame, output] to [pair, frame, output]."""
    return (head * head[..., qrs.TRUST, None].softmax(1)).sum(1)


def _self_labelled(model: Model, record: corpus.Record) -> Example | None:
    """An unlabelled record with the model's own beats, trusted only far from any doubt."""
    with torch.no_grad():
        late = _fused(model(_features(record.mv))[None, ..., qrs.LATE])[0].numpy()
    peaks = signal.find_peaks(late[:, qrs.SCORE], height=-2, distance=5)[0]
    places = (peaks + 1 + late[peaks, qrs.OFFSET]) * qrs.FRAME - qrs.LATE_LAG
    sure = late[peaks, qrs.SCORE] > 2.5
    if sure.sum() < 20:
        return None
    known = np.zeros(record.mv.shape[1], bool)
    for i in np.flatnonzero(sure[:-1] & sure[1:] & (np.diff(places) < 2 * RATE_HZ)):
        known[max(int(places[i]), 0) : int(places[i + 1])] = True
    known = ndimage.minimum_filter1d(known, RATE_HZ)
    return Example(record.mv, places[sure], known, places[sure], clean=False)


class Batches:
    def __init__(self, data: Path, without_fold: int | None) -> None:
        self.random = np.random.default_rng(0)
        self.noise = augment.Noise(corpus.load_noise(data), self.random)
        twelve_lead = corpus.load(data / "ludb", without_fold)
        arrests = [r for r in corpus.load(data / "vf", without_fold) if r.header.stem.startswith("cu")]
        holters = corpus.load(data / "mitdb", without_fold)
        self.pvcs = synthetic.real_pvcs(holters, self.random)
        self.parts = synthetic.real_parts(twelve_lead)
        self.fibrillation = [
            record.mv[0, int(start * RATE_HZ) : int(stop * RATE_HZ)]
            for record in arrests
            for start, stop in rhythm_spans(record.marks(), record.duration_s, "(VF")
            if stop - start > 15
        ]
        self.sets = {
            "mitdb": [_labelled(record) for record in holters],
            "cu": [_labelled(record) for record in arrests],
            "ludb": [_labelled(record, "ii") for record in twelve_lead],
        }
        self.shares = {"mitdb": 0.52, "cu": 0.12, "ludb": 0.14, "synthetic": 0.22}

    def _crop(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
        random, shares = self.random, np.array(list(self.shares.values()))
        name = random.choice(list(self.shares), p=shares / shares.sum())
        if name == "synthetic":
            mv, beats = synthetic.strip(random, self.parts, LENGTH)
            if not mv.any() and random.random() < 0.4:  # fine VF holds no beats
                waves = one_of(random, self.fibrillation)
                mv = augment.stretched(waves, random.uniform(0, len(waves) - LENGTH), 1, LENGTH)
                mv *= log_uniform(random, 0.01, 0.06) / (np.std(augment.high_passed(random, mv)) + 1e-3)
            return np.stack([mv, mv]), beats, np.ones(LENGTH, bool), True
        example = one_of(random, self.sets[name])
        speed = log_uniform(random, 0.72, 1.45) if random.random() < 0.7 else 1.0
        start = max(one_of(random, example.starts) - random.uniform(0.1, 0.9) * LENGTH * speed, 0)
        leads = np.resize(random.permutation(len(example.mv)), 2)
        span = slice(int(start), int(start + LENGTH * speed) + 2)
        mv = augment.stretched(example.mv[leads, span], start % 1, speed, LENGTH)
        known = example.known.take((start + speed * np.arange(LENGTH)).astype(int), mode="clip")
        return mv, (example.beats - start) / speed, known, example.clean

    def _spoil(
        self, mv: np.ndarray, has_beats: bool, second: bool
    ) -> tuple[np.ndarray, np.ndarray, float, bool]:
        """One lead as it might arrive: its ECG, its added noise, its size, and whether it is alive."""
        random = self.random
        if random.random() < 0.25:
            mv = augment.low_passed(random, mv)
        if random.random() < 0.3:
            mv = augment.high_passed(random, mv)
        mv = mv * either_sign(random) * log_uniform(random, 0.27, 2.5 if has_beats else 1.5)
        size = float(np.median(np.ptp(mv.reshape(8, -1), axis=1))) if has_beats else 0
        size = max(size, 0.2) if size > 0.05 else log_uniform(random, 0.1, 1)
        if random.random() < 0.15:  # an electrode shifts
            mv = (mv - np.median(mv)) * log_uniform(random, 0.15, 3) ** self.noise.bursts(LENGTH)
        alive = not second or random.random() > 0.08
        noise = np.zeros(LENGTH)
        if random.random() < 0.7:
            noise += self.noise.take("coloured", LENGTH) * log_uniform(random, 0.002, 0.025) * size
        if random.random() < 0.3:
            noise += self.noise.take("bw", LENGTH) * log_uniform(random, 0.05, 1) * size
        if random.random() < 0.55:
            noise += self.noise.artefact(LENGTH, size)
        return mv * alive, noise, size, alive

    def __call__(self) -> tuple[np.ndarray, dict[str, torch.Tensor]]:
        leads, offsets, knowns, cleans = [], [], [], []
        moments = np.stack([_ENDS - qrs.EARLY_LAG, _ENDS - qrs.LATE_LAG])
        for _ in range(PAIRS):
            mv, beats, known, clean = self._crop()
            if len(beats) > 5 and known.all() and self.random.random() < 0.13:
                mv, beats = synthetic.with_run(self.random, mv, beats, one_of(self.random, self.pvcs))
            elif self.random.random() < (
                0.25 if np.diff(np.r_[0, beats, LENGTH]).max() > 600 and known.all() else 0.07
            ):
                mv = augment.paced(self.random, mv, beats)
            leads += [self._spoil(row, len(beats) > 0, bool(i)) for i, row in enumerate(mv)]
            beats = np.r_[-1e6, beats[(beats > -5) & (beats < LENGTH + 50)], 1e6]
            offsets.append(
                (beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, moments)] - moments) / qrs.FRAME
            )
            knowns.append(known.take(moments, mode="clip"))
            cleans.append(clean)
        ecg, noise, sizes, alive = (np.array(column) for column in zip(*leads, strict=True))
        # How much the noise hides the QRS: its slope over the last second, against the QRS's size.
        slopes = np.diff(signal.sosfilt(_BAND, noise)[:, ::4], prepend=0) ** 2
        power = ndimage.uniform_filter1d(slopes, 62, origin=30)[:, 1::2].clip(1e-12)
        hidden = 1 / (1 + (0.11**2 * sizes[:, None] ** 2 / power) ** 2)
        targets = {
            "offset": offsets,
            "known": knowns,
            "alive": alive.reshape(PAIRS, 2, 1),
            "hidden": hidden.reshape(PAIRS, 2, -1),
            "clean": np.reshape(cleans, (PAIRS, 1, 1)),
        }
        return _features(ecg + noise), {
            k: torch.tensor(np.array(v), dtype=torch.float32) for k, v in targets.items()
        }


def _loss(outputs: torch.Tensor, targets: dict[str, torch.Tensor]) -> torch.Tensor:
    outputs = outputs.reshape(PAIRS, 2, FRAMES, -1)
    cross_entropy = functional.binary_cross_entropy_with_logits
    judged = torch.maximum(targets["clean"], (targets["hidden"] > 0.5).float())
    loss = 0.15 * cross_entropy(outputs[..., qrs.NOISE], targets["hidden"], judged)
    for i, head in enumerate((qrs.EARLY, qrs.LATE)):
        offset, known = targets["offset"][:, i, None], targets["known"][:, i, None]
        near = (offset.abs() <= 1.5).float()
        # Labels sit on R in one record and on S in the next, so the frames between are not judged.
        weight = known * ((offset.abs() <= 1.5) | (offset.abs() > 2.75))
        each = outputs[..., head]
        both = _fused(each)[:, None]
        for guess, share in ((each, targets["alive"]), (both, 0.5)):
            score = cross_entropy(guess[..., qrs.SCORE], near.expand(guess.shape[:3]), reduction="none")
            place = functional.smooth_l1_loss(
                guess[..., qrs.OFFSET],
                offset.clamp(-3, 3).expand(guess.shape[:3]),
                beta=0.15,
                reduction="none",
            )
            loss = loss + (share * (score * weight + 0.3 * place * known * (offset.abs() <= 2.5))).mean()
    return loss


def main() -> None:
    options = arguments(__doc__, steps=5000)
    batches, model = Batches(options.data, options.without_fold), Model(qrs.forward)

    def loss_at(step: int) -> torch.Tensor:
        if step == int(SELF_TRAINING_FROM * options.steps):
            for name, share in (("alarms", 0.25), ("qtdb", 0.1)):
                examples = (
                    _self_labelled(model, r) for r in corpus.load(options.data / name, options.without_fold)
                )
                batches.sets[name], batches.shares[name] = [e for e in examples if e], share
        inputs, targets = batches()
        return _loss(model(inputs), targets)

    fit(model, loss_at, options.steps, rate=0.008, decay=0.02)
    model.save(options.weights / "qrs.npz")


if __name__ == "__main__":
    main()
