"""Trains the wave-marking network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import waves
from bedside.appliance.evaluation.truth import marked_waves
from bedside.appliance.events import Waves
from training import augment, corpus
from training.augment import log_uniform, one_of
from training.fitting import Model, arguments, fit

BATCH = 64
_BEFORE, _AFTER = 200, 330  # samples kept round a beat: room to stretch it
_P, _T = slice(0, 3), slice(6, 9)
P_ON, P_PEAK, P_OFF, QRS_ON, QRS_PEAK, QRS_OFF, T_ON, T_PEAK, T_OFF = range(9)
_WEIGHTS = torch.tensor([1, 0.3, 0.6, 1.5, 0.3, 0.7, 0.3, 0.4, 2])  # QT rests on two of the marks
_BLUR = torch.tensor([1.2, 1.2, 1.2, 0.7, 0.7, 1, 2.5, 1.2, 1.6])  # samples: how well a person can place each
_AT = np.arange(waves.LENGTH, dtype=np.float32)


@dataclass(frozen=True)
class Lead:
    """The labelled beats of one lead of one patient."""

    mv: np.ndarray  # [beat, sample]
    marks: np.ndarray  # [beat, mark], in samples of `mv`; NaN where there is no label
    alike: list[np.ndarray]  # for each beat, the nearby beats of its shape
    absent: np.ndarray  # [beat, 2]: there is known to be no P wave, no T wave


def _lead(signal_mv: np.ndarray, beats: list[Waves]) -> Lead:
    marks = np.array([[getattr(beat, mark) for mark in waves.MARKS] for beat in beats], float) * RATE_HZ
    starts = np.rint(marks[:, QRS_PEAK]).astype(int) - _BEFORE
    mv = signal_mv.take(starts[:, None] + np.arange(_BEFORE + _AFTER), mode="clip")
    mv -= mv[:, _BEFORE - 30 : _BEFORE - 10].mean(axis=1, keepdims=True)
    qrs = mv[:, _BEFORE - 25 : _BEFORE + 25]
    alike = []
    for i, own in enumerate(qrs):
        near = np.flatnonzero(np.abs(starts - starts[i]) < 10 * RATE_HZ)
        alike.append(near[((qrs[near] - own) ** 2).sum(axis=1) <= 0.25 * (own**2).sum()])
    absent = np.isnan(marks[:, [P_PEAK, T_PEAK]])
    # The labels of a stretch start at a QRS and may stop at one.
    absent[np.diff(starts, prepend=-9999) > 2.5 * RATE_HZ, 0] = False
    absent[np.diff(starts, append=10**9) > 2.5 * RATE_HZ, 1] = False
    return Lead(mv, marks - starts[:, None], alike, absent)


class Batches:
    def __init__(self, data: Path, without_fold: int | None) -> None:
        self.random = np.random.default_rng(0)
        self.noise = augment.Noise(corpus.load_noise(data), self.random)
        self.twelve_lead, self.holter = [], []
        # A blend of two leads is a lead that electrodes in other places would give: a new shape, same marks.
        for record in corpus.load(data / "ludb", without_fold):
            for mv, name in zip(record.mv, record.leads, strict=True):
                beats = marked_waves(record.marks(name))
                blend = mv + self.random.uniform(-0.8, 0.8) * one_of(self.random, record.mv)
                if beats:  # lead II is the one that monitors show
                    self.twelve_lead += [_lead(mv, beats)] * (4 if name == "ii" else 1) + [
                        _lead(blend, beats)
                    ]
        for record in corpus.load(data / "qtdb", without_fold):
            beats, (first, second) = marked_waves(record.marks("q1c")), record.mv
            blends = [np.cos(turn) * first + np.sin(turn) * second for turn in np.arange(1, 8) * np.pi / 8]
            self.holter += [_lead(first, beats)] * 4 + [_lead(mv, beats) for mv in blends]

    def _warp(self, marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A time axis that changes PR, QRS and QT each by itself: its knots in the beat and the window."""
        random = self.random
        knots = np.array([0, _BEFORE - 15, _BEFORE + 15, _BEFORE + _AFTER], float)
        scales = np.exp(random.normal(0, 0.07) + random.normal(0, [0.08, 0.06, 0.1]).clip(-0.25, 0.25))
        if marks[T_OFF] < _BEFORE + 120 and random.random() < 0.1:
            scales[2] *= 1.35  # a long QT is what must not be missed
        places = np.r_[0, np.cumsum(np.diff(knots) * scales)]
        return knots, places - np.interp(_BEFORE, knots, places) + waves.BEFORE + random.normal(0, 2.5)

    def _reshaped(self, mv: np.ndarray, marks: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """Taller, flatter or inverted P and T waves, none at all, or a U wave."""
        random, at = self.random, np.arange(mv.shape[1])
        for wave, (on, off, margin) in enumerate(((P_ON, P_OFF, 2), (QRS_OFF, T_OFF, 6))):
            if np.isnan(marks[[on, off]]).any() or random.random() < 0.5:
                continue
            start, stop = int(marks[on]) - (margin if wave == 0 else 0), int(marks[off]) + margin
            if not 0 <= start < stop - 4 < mv.shape[1] - 5:
                continue
            gain = log_uniform(random, 0.5, 1.8) * (-1 if random.random() < 0.15 else 1)
            if random.random() < (0.12, 0.05)[wave]:
                gain, absent[wave], marks[(_P, _T)[wave]] = 0, True, np.nan
            line = np.linspace(mv[:, start], mv[:, stop], stop - start, axis=1)
            mv[:, start:stop] = line + gain * (mv[:, start:stop] - line)
        if not np.isnan(marks[[T_PEAK, T_OFF]]).any() and random.random() < 0.12:
            t_mv = mv[1].take(marks[[T_PEAK, T_OFF]].astype(int), mode="clip") @ [1, -1]
            width = random.uniform(10, 16)
            centre = marks[T_OFF] + width * random.uniform(1.7, 2.6)
            mv += t_mv * random.uniform(0.1, 0.4) * np.exp(-(((at - centre) / width) ** 2))
        return mv

    def _example(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        random = self.random
        lead = one_of(random, self.holter if random.random() < 0.4 else self.twelve_lead)
        i = random.integers(len(lead.mv))
        others = random.permutation(lead.alike[i])[: one_of(random, [0, 1, 3, 7, 7, 7])]
        group = np.union1d(others, [i])
        mv = np.stack([lead.mv[i], lead.mv[group].mean(axis=0)])
        marks, absent = lead.marks[i].copy(), lead.absent[i].copy()
        if random.random() < 0.15:  # as the monitored value sees it: an average alone
            mv[0] = mv[1]
        mv = self._reshaped(mv, marks, absent)
        knots, places = self._warp(marks)
        source = np.interp(_AT, places, knots)
        mv = np.stack([np.interp(source, np.arange(mv.shape[1]), row) for row in mv])
        marks = np.interp(marks, knots, places)
        size = np.ptp(mv[1, waves.BEFORE - 20 : waves.BEFORE + 20])
        if random.random() < 0.1 and marks[T_OFF] < waves.LENGTH - 20:  # the signal ends
            end = random.integers(int(marks[T_OFF]) + 10, waves.LENGTH)
            mv[:, end:] = mv[:, end, None]
        for kind, most, chance in (
            ("coloured", 0.04, 0.4),
            ("ma", 0.08, 0.25),
            ("em", 0.06, 0.12),
            ("bw", 0.5, 0.3),
        ):
            if random.random() < chance:
                noise = self.noise.take(kind, waves.LENGTH) * log_uniform(random, most / 15, most) * size
                mv += [noise, (noise + np.sqrt(len(group) - 1) * noise[::-1]) / len(group)]
        if absent[0] and random.random() < 0.6:  # the waves of atrial fibrillation
            phases = (
                np.cumsum(random.uniform(4, 9) + 3 * self.noise.take("em", waves.LENGTH).clip(-1, 1))
                / RATE_HZ
            )
            ripple = np.sin(2 * np.pi * (phases + random.random())) * log_uniform(random, 0.01, 0.07) * size
            mv += [ripple, (ripple + np.sqrt(len(group) - 1) * ripple[::-1]) / len(group)]
        if random.random() < 0.2:
            mv = augment.low_passed(random, mv)
        if random.random() < 0.08:
            mv = augment.high_passed(random, mv)
        return mv * log_uniform(random, 0.5, 2) * (-1 if random.random() < 0.2 else 1), marks, absent

    def __call__(self) -> tuple[np.ndarray, torch.Tensor, torch.Tensor]:
        mv, marks, absent = (np.array(c) for c in zip(*(self._example() for _ in range(BATCH)), strict=True))
        mv = mv.astype(np.float32)
        return (
            waves.features(mv[:, 0], mv[:, 1]),
            torch.tensor(marks, dtype=torch.float32),
            torch.tensor(absent),
        )


def _loss(outputs: torch.Tensor, marks: torch.Tensor, absent: torch.Tensor) -> torch.Tensor:
    labelled = (marks > 0) & (marks < waves.LENGTH - 1)
    distance = (torch.from_numpy(_AT) - marks.nan_to_num()[..., None]).abs()
    guess = outputs[:, :-1].transpose(1, 2).contiguous().log_softmax(2)
    wanted = (-0.5 * (distance / _BLUR[:, None]) ** 2).clamp(min=-30).softmax(2)
    place = (-wanted * guess + 0.05 * distance * guess.clamp(min=-30).exp()).sum(2)
    there = labelled[:, [P_PEAK, T_PEAK]]
    exists = functional.binary_cross_entropy_with_logits(
        outputs[:, -1, [P_PEAK, T_PEAK]], there.float(), (there | absent).float()
    )
    return (place * labelled * _WEIGHTS).mean() + 0.7 * exists


def main() -> None:
    options = arguments(__doc__, steps=5000)
    batches, model = Batches(options.data, options.without_fold), Model(waves.forward)

    def loss_at(step: int) -> torch.Tensor:
        inputs, marks, absent = batches()
        return _loss(model(inputs), marks, absent)

    fit(model, loss_at, options.steps, rate=0.006, decay=0.08)
    model.save(options.weights / "waves.npz")


if __name__ == "__main__":
    main()
