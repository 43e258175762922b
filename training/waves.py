"""Trains the wave-marking network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy import signal
from torch.nn import functional

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import waves
from training import augment, corpus, wave_labels
from training.augment import one_of
from training.fitting import Model, arguments, fit
from training.wave_labels import BEFORE, LENGTH, P_OFF, P_ON, P_PEAK, QRS_OFF, QRS_PEAK, T_OFF, T_ON, T_PEAK

BATCH = 64
_WEIGHTS = torch.tensor([1, 0.3, 0.6, 1.5, 0.3, 0.7, 0.3, 0.4, 2.5])  # QT rests on two of the marks
_BLUR = torch.tensor([1.2, 1.2, 1.2, 0.7, 0.7, 1, 2.5, 1.2, 1.6])  # samples: how well a person can place each
_AT, _KEPT = np.arange(waves.LENGTH, dtype=np.float32), np.arange(LENGTH, dtype=np.float32)
_LEAD_II, _V2, _V5 = 1, 7, 10
_SOURCES = (0, 0, 1, 2)  # the lead of each row: the beat, its average, and two other leads' averages
_NOISES = (("coloured", 0.04, 0.4), ("ma", 0.08, 0.25), ("em", 0.06, 0.12), ("bw", 0.5, 0.3))
_HOBBY_AMPLIFIER = np.vstack(
    [signal.butter(2, hz, kind, fs=RATE_HZ, output="sos") for hz, kind in ((0.5, "high"), (40, "low"))]
)


@dataclass
class Examples:
    mv: np.ndarray  # [example, row, sample]
    marks: np.ndarray  # [example, mark]
    absent: np.ndarray  # [example, 2]
    averaged: np.ndarray  # [example]: how many beats
    next_rr: np.ndarray
    has_lead: np.ndarray  # [example, row]


def _resampled(mv: np.ndarray, places: np.ndarray) -> np.ndarray:
    """[example, row, sample] read at [example, place]."""
    places = places.clip(0, mv.shape[2] - 1.001).astype(np.float32)
    whole = places.astype(int)
    flat = whole[:, None] + np.arange(0, mv.size, mv.shape[2]).reshape(*mv.shape[:2], 1)
    left = mv.take(flat)
    return left + (mv.take(flat + 1) - left) * (places - whole).astype(np.float32)[:, None]


def _wave(mv: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """What stands above the line from each example's start to its stop; zero elsewhere."""
    ends = _resampled(mv, np.stack([start, stop], 1))
    share = ((_KEPT - start[:, None]) / (stop - start)[:, None]).astype(np.float32)[:, None]
    return (mv - ends[..., :1] - share * (ends[..., 1:] - ends[..., :1])) * ((share > 0) & (share < 1))


def _tallest(mv: np.ndarray) -> np.ndarray:
    return np.take_along_axis(mv, np.abs(mv).argmax(axis=2)[..., None], 2)


def _bump(centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    distance = ((_KEPT - centre[:, None]) / width[:, None]).astype(np.float32)
    return np.exp(-np.minimum(distance**2, 30))[:, None]


class Batches:
    def __init__(self, data: Path, without_fold: int | None) -> None:
        self.random = np.random.default_rng(0)
        noise = augment.Noise(corpus.load_noise(data), self.random)
        self.noise = {
            kind: np.array([noise.take(kind, waves.LENGTH) for _ in range(4000)], np.float32)
            for kind, _, _ in _NOISES
        }
        ludb, qtdb, ptb = (corpus.load(data / name, without_fold) for name in ("ludb", "qtdb", "ptb-qt"))
        filtered = [signal.sosfilt(_HOBBY_AMPLIFIER, record.mv - record.mv[:, :1]) for record in ludb]
        shares = (
            (8, [wave_labels.labelled_by_lead(record, record.mv) for record in ludb]),
            (2, [wave_labels.labelled_by_lead(*each) for each in zip(ludb, filtered, strict=True)]),
            (7, [wave_labels.labelled_together(record) for record in qtdb]),
            (3, [wave_labels.labelled_once(record) for record in ptb]),
        )
        self.databases = [patients for share, patients in shares for _ in range(share)]

    def _chance(self, chance: float) -> np.ndarray:
        return self.random.random(BATCH) < chance

    def _log_uniform(self, low: float, high: float, *shape: int) -> np.ndarray:
        return (low * (high / low) ** self.random.random((BATCH, *shape))).astype(np.float32)

    def _leads(self, count: int) -> tuple[int, np.ndarray]:
        """The lead whose labels hold, and three leads as blends of the recorded ones.

        A blend is a lead that electrodes in other places would give: a new shape, with the same marks.
        """
        random, mix = self.random, np.zeros((3, count), np.float32)
        if count == 2:
            turn = one_of(random, [0, 0, 0, np.pi / 2, *random.uniform(0, np.pi, 4)])
            mix[:2] = [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
            return 0, mix
        draw = random.random()  # II is the lead that monitors show, with V2 and V5 beside it
        leads = random.permutation([_LEAD_II, _V2, _V5] if draw < 0.35 else count)[:3]
        if random.random() < 0.3:
            leads = [_LEAD_II, *leads[leads != _LEAD_II][:2]]
        mix[[0, 1, 2], leads] = 1
        if random.random() < 0.35:
            mix[0, random.integers(count)] += random.uniform(-0.8, 0.8)
        return leads[0], mix

    def _example(self) -> tuple:
        random = self.random
        patient = one_of(random, one_of(random, self.databases))
        i, (lead, mix) = random.integers(len(patient.mv)), self._leads(patient.mv.shape[1])
        others = random.permutation(patient.alike[i])[: one_of(random, [0, 1, 3, 7, 7, 7])]
        group = list({i, *others})
        averages = mix @ patient.mv[group].mean(axis=0)
        # The monitored value is measured on an average alone.
        beat = averages[0] if random.random() < 0.25 else mix[0] @ patient.mv[i]
        has_lead = np.arange(4) < min(one_of(random, [2, 2, 2, 3, 4, 4]), 1 + mix.shape[1])
        labels = patient.marks[i, lead], patient.absent[i, lead]
        return np.vstack([beat, averages]), *labels, len(group), patient.next_rr[i], has_lead

    def _reshape_p(self, batch: Examples) -> None:
        """Taller, flatter or inverted P waves, or none."""
        on, off = batch.marks[:, P_ON] - 2, batch.marks[:, P_OFF] + 2
        chosen = (off - on > 4) & self._chance(0.5)
        gain = self._log_uniform(0.5, 1.8) * np.where(self._chance(0.15), -1, 1)
        gone = chosen & self._chance(0.12)
        gain[gone], batch.absent[gone, 0], batch.marks[gone, : P_OFF + 1] = 0, True, np.nan
        wave = _wave(batch.mv[chosen], on[chosen], off[chosen])
        batch.mv[chosen] += (gain[chosen, None, None] - 1).astype(np.float32) * wave

    def _drawn_t(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Humps of height 1. Their end is exact, where readers differ by tens of milliseconds."""
        peak = end - np.minimum(self.random.uniform(15, 32, BATCH), 0.45 * (end - start))
        onset = np.maximum(start, peak - self.random.uniform(30, 70, BATCH))
        rise, fall = ((_KEPT - foot[:, None]) / (peak - foot)[:, None] for foot in (onset, end))
        softness = np.where(rise < 1, self._log_uniform(1.5, 3.5, 1), self._log_uniform(1, 2, 1))
        return (np.sin(np.pi / 2 * np.minimum(rise, fall).clip(0)) ** softness)[:, None]

    def _reshape_t(self, batch: Examples) -> None:
        """T waves that are mixed with another's, drawn, scaled, notched, biphasic or gone; and U waves."""
        random, marks = self.random, batch.marks
        start = np.nan_to_num(marks[:, QRS_OFF], nan=BEFORE + 18)
        known = marks[:, T_OFF] > start + 20
        end = np.where(known, marks[:, T_OFF], BEFORE + 90)
        span = end + 6 - start
        own = _wave(batch.mv, start, end + 6) * known[:, None, None]
        size = np.ptp(own[:, 1], axis=1) + 0.01

        places = np.roll(start, 1)[:, None] + (_KEPT - start[:, None]) * (np.roll(span, 1) / span)[:, None]
        donor = _resampled(np.roll(own / size[:, None, None], 1, axis=0), places) * size[:, None, None]
        mixed = known & np.roll(known, 1) & self._chance(0.25)
        share = (mixed * random.uniform(0.2, 0.7, BATCH)).astype(np.float32)[:, None, None]
        wave = (1 - share) * own + share * donor

        drawn = known & self._chance(0.1)
        wave[drawn] = (_tallest(own) * self._drawn_t(start, end))[drawn]

        notched, biphasic = self._chance(0.08), self._chance(0.06)
        notch = _bump(end - span * random.uniform(0.2, 0.42, BATCH), span * random.uniform(0.05, 0.12, BATCH))
        wave[notched] *= 1 - notch[notched] * self._log_uniform(0.25, 0.8, 1, 1)[notched]
        turn = (end - span * random.uniform(0.2, 0.4, BATCH))[:, None]
        wave[biphasic, :2] *= np.tanh((turn - _KEPT) / (0.15 * span[:, None]))[biphasic, None]
        marks[mixed | drawn | notched | biphasic, T_ON : T_PEAK + 1] = np.nan

        gains = self._log_uniform(0.45, 1.8, 3) * np.where(random.random((BATCH, 3)) < 0.15, -1, 1)
        gains[self._chance(0.5)] = 1
        # Where the lead's own T wave is all but flat, its end must be read from the other leads.
        flat = batch.has_lead[:, 2] & self._chance(0.15)
        gains[flat, 0] = random.uniform(-0.25, 0.25, flat.sum())
        gone = known & self._chance(0.025)
        gains[gone], batch.absent[gone, 1], marks[gone, T_ON:] = 0, True, np.nan
        wave *= gains[:, _SOURCES, None].astype(np.float32)
        batch.mv += wave - own

        width = random.uniform(10, 18, BATCH)
        u_wave = _bump(end + width * random.uniform(1.5, 2.6, BATCH), width)
        t_mv = _tallest(wave)[:, [1, 1, 2, 3]]
        heights = self._log_uniform(0.08, 0.5, 3) * self._chance(0.16)[:, None]
        batch.mv += t_mv * heights[:, _SOURCES, None] * u_wave

    def _warp(self, batch: Examples) -> None:
        """Cuts the window out, on a time axis that changes PR, QRS, ST-T and the pause after it."""
        random = self.random
        peak = np.nan_to_num(batch.marks[:, QRS_PEAK], nan=BEFORE)
        end = np.nan_to_num(batch.marks[:, T_OFF], nan=BEFORE + 90).clip(peak + 30, LENGTH - 10) + 3
        next_p = np.nan_to_num(BEFORE + batch.next_rr - 65).clip(end + 1, LENGTH - 2)
        st = peak + 15 + (end - peak - 15) * random.uniform(0.2, 0.5, BATCH)
        knots = np.column_stack([0 * peak, peak - 15, peak + 15, st, end, next_p, 0 * peak + LENGTH])
        logs = random.normal(0, [0.08, 0.06, 0.15, 0.12, 0.1, 0.05], (BATCH, 6)).clip(-0.25, 0.25)
        lengths = np.diff(knots) * np.exp(logs + random.normal(0, 0.07, (BATCH, 1)))
        # A long QT is what must not be missed. It takes its time from the pause. Low calcium
        # lengthens the ST segment alone, and most drugs the T wave too.
        longer = np.minimum(random.uniform(10, 70, BATCH), BEFORE + 185 - end).clip(0) * self._chance(0.2)
        in_st = random.uniform(0.2, 1.3, BATCH).clip(0, 1)
        lengths[:, 2] += longer * in_st
        lengths[:, 3] += longer * (1 - in_st)
        lengths[:, 4] = np.maximum(lengths[:, 4] - longer, 0.3 * lengths[:, 4])
        places = np.column_stack([0 * peak, lengths.cumsum(axis=1)])
        places += (waves.BEFORE + random.normal(0, 3, BATCH) - places[:, 1:3].mean(axis=1))[:, None]
        sources = np.array([np.interp(_AT, *each) for each in zip(places, knots, strict=True)])
        batch.marks = np.array([np.interp(*each) for each in zip(batch.marks, knots, places, strict=True)])
        last = np.nan_to_num(batch.marks[:, T_OFF], nan=waves.LENGTH) + random.uniform(10, 120, BATCH)
        for i in np.flatnonzero(self._chance(0.1) & (last < waves.LENGTH)):  # the signal ends
            sources[i, int(last[i]) :] = sources[i, int(last[i])]
        batch.mv = _resampled(batch.mv, sources)

    def _add_noise(self, batch: Examples) -> None:
        random, mv = self.random, batch.mv
        sizes = np.ptp(mv[:, 1:, waves.BEFORE - 20 : waves.BEFORE + 20], axis=2)[..., None]

        def add(chosen: np.ndarray, noise: np.ndarray) -> None:
            """Each lead's noise goes into its average as one beat's share, and a mirror image as the rest."""
            count = batch.averaged[chosen, None, None].astype(np.float32)
            noise = noise * sizes[chosen]
            mv[chosen, 0] += noise[:, 0]
            mv[chosen, 1:] += (noise + np.sqrt(count - 1) * noise[..., ::-1]) / count

        for kind, most, chance in _NOISES:
            chosen = self._chance(chance)
            strength = self._log_uniform(most / 15, most, 3, 1)
            strength[self._chance(0.08), 2] *= 4  # one bad electrode
            add(chosen, self.noise[kind][random.integers(4000, size=(chosen.sum(), 3))] * strength[chosen])
        chosen = batch.absent[:, 0] & self._chance(0.6)  # the waves of atrial fibrillation
        hz = random.uniform(4, 9, (BATCH, 1)) + 3 * self.noise["em"][random.integers(4000, size=BATCH)].clip(
            -1, 1
        )
        phases = hz.cumsum(axis=1)[chosen, None] / RATE_HZ + random.random((chosen.sum(), 3, 1))
        add(chosen, np.sin(2 * np.pi * phases) * self._log_uniform(0.01, 0.07, 3, 1)[chosen])
        for chance, filtered in ((0.2, augment.low_passed), (0.04, augment.high_passed)):
            if (chosen := self._chance(chance)).any():
                mv[chosen] = filtered(random, mv[chosen])

    def examples(self) -> Examples:
        batch = Examples(*map(np.array, zip(*(self._example() for _ in range(BATCH)), strict=True)))
        for change in (self._reshape_p, self._reshape_t, self._warp, self._add_noise):
            change(batch)
        gains = self._log_uniform(0.5, 2, 3) * np.where(self._chance(0.25), -1, 1)[:, None]
        batch.mv *= (gains[:, _SOURCES] * batch.has_lead)[..., None].astype(np.float32)
        return batch


def _loss(outputs: torch.Tensor, marks: torch.Tensor, absent: torch.Tensor) -> torch.Tensor:
    labelled = (marks > 0) & (marks < waves.LENGTH - 1)
    distance = (torch.from_numpy(_AT) - marks.nan_to_num()[..., None]).abs()
    guess = outputs[:, :-1].transpose(1, 2).contiguous().log_softmax(2)
    wanted = (-0.5 * (distance / _BLUR[:, None]) ** 2).clamp(min=-30).softmax(2)
    place = (-wanted * guess + 0.05 * distance * guess.clamp(min=-30).exp()).sum(2)
    there = torch.stack([labelled[:, P_PEAK], labelled[:, T_PEAK:].any(1)], 1)
    exists = functional.binary_cross_entropy_with_logits(
        outputs[:, -1, [P_PEAK, T_PEAK]], there.float(), (there | absent).float()
    )
    return (place * labelled * _WEIGHTS).mean() + 0.7 * exists


def main() -> None:
    options = arguments(__doc__, steps=9000)
    batches, model = Batches(options.data, options.without_fold), Model(waves.forward)
    if options.start_from:
        model.load(options.start_from / "waves.npz")

    def loss_at(step: int) -> torch.Tensor:
        batch = batches.examples()
        inputs = waves.features(batch.mv[:, 0], batch.mv[:, 1], batch.mv[:, 2:])
        return _loss(
            model(inputs), torch.tensor(batch.marks, dtype=torch.float32), torch.tensor(batch.absent)
        )

    fit(model, loss_at, options.steps, rate=0.006, decay=0.08)
    model.save(options.weights / "waves.npz")


if __name__ == "__main__":
    main()
