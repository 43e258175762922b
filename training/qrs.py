"""Trains the beat-finding network.

Where a database has no beat labels it learns from model-labelled beats: those that the half-trained
network is sure of.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage, signal
from torch.nn import functional

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import qrs
from bedside.appliance.dsp.filters import detection_sections
from bedside.appliance.offline.scoring.truth import CLASS_OF_SYMBOL, rhythm_spans
from training import augment, corpus, shapes
from training.augment import either_sign, log_uniform, one_of
from training.fitting import Model, arguments, fit
from training.rhythms import Rhythms, Strip

FRAMES = 320
LENGTH = FRAMES * qrs.FRAME
PAIRS = 14  # of leads, in a batch
SELF_TRAINING_FROM = 0.25  # of the steps
_BAND = detection_sections(RATE_HZ)
_ENDS = qrs.FRAME * np.arange(1, FRAMES + 1)
_MOMENTS = np.stack([_ENDS - qrs.EARLY_LAG, _ENDS - qrs.LATE_LAG])
_SHARES = {"mitdb": 0.15, "svdb": 0.15, "cu": 0.1, "ludb": 0.05, "vf": 0.04, "constructed": 0.36}
_SELF_LABELLED_SHARES = {"alarms": 0.16, "handheld": 0.2, "qtdb": 0.03}


@dataclass(frozen=True)
class Example:
    mv: np.ndarray  # [lead, sample]
    beats: np.ndarray  # sample places
    known: np.ndarray  # where the labels can be trusted
    starts: np.ndarray  # where crops are centred; hard places appear many times
    af: np.ndarray  # for each second: 1, 0, or NaN for unknown
    p_waves: np.ndarray | None = None
    unpaced: bool = False  # known to hold no pacing pulses
    clean: bool = True  # it holds little noise of its own


def _labelled(record: corpus.Record, extension: str = "atr") -> Example:
    marks, database = record.marks(extension), record.header.parent.name
    places = np.array([mark.t * RATE_HZ for mark in marks if mark.symbol in CLASS_OF_SYMBOL])
    known = np.zeros(record.mv.shape[1], bool)
    known[max(int(places[0]) - 40, 0) : int(places[-1]) + 40] = True
    for start, stop in rhythm_spans(marks, record.duration_s, "(VF"):
        known[max(int(start * RATE_HZ) - 50, 0) : int(stop * RATE_HZ) + 50] = False
    if database == "vf":  # its unreadable stretches have no labels
        for i in np.flatnonzero(np.diff(places) > 2 * RATE_HZ):
            known[int(places[i]) + 40 : int(places[i + 1]) - 40] = False
    odd = np.array([mark.t * RATE_HZ for mark in marks if mark.symbol in "VFaEQ|x~"])
    odd = odd[:: len(odd) // 300 + 1]
    p_waves = np.array([mark.t * RATE_HZ for mark in marks if mark.symbol == "p"])
    return Example(
        record.mv,
        places,
        known,
        np.r_[places, np.repeat(odd, 4)],
        corpus.af_labels(record),
        p_waves if database == "ludb" else None,
        unpaced=database != "vf" and not corpus.is_paced(record.header),
    )


def network_inputs(mv: np.ndarray) -> np.ndarray:
    mv = mv[:, : mv.shape[1] // qrs.FRAME * qrs.FRAME]
    mv = np.pad(mv - mv[:, :1], ((0, 0), (qrs.HISTORY, 0)))
    return qrs.features(signal.sosfilt(_BAND, mv), mv)


def _fused(head: torch.Tensor) -> torch.Tensor:
    """[pair, lead, frame, output] to [pair, frame, output]."""
    return (head * head[..., qrs.TRUST, None].softmax(1)).sum(1)


def _peaks(model: Model, mv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and scores of all that may be beats."""
    with torch.no_grad():
        late = _fused(model(network_inputs(mv))[None, ..., qrs.LATE])[0].numpy()
    peaks = signal.find_peaks(late[:, qrs.SCORE], height=-2, distance=5)[0]
    return (peaks + 1 + late[peaks, qrs.OFFSET]) * qrs.FRAME - qrs.LATE_LAG, late[peaks, qrs.SCORE]


def _self_labelled(model: Model, record: corpus.Record, slow: bool) -> Example | None:
    """An unlabelled record with the model's own beats, trusted only far from any doubt.

    `slow` says that its heart is known to slow or stop at the end. If the model sees no such thing, it
    is counting something else.
    """
    mv = record.mv[:, : 300 * RATE_HZ]
    places, scores = _peaks(model, mv)
    sure = scores > 2
    if slow and np.diff(np.r_[places[sure][-12:], mv.shape[1]]).max(initial=0) < 1.4 * RATE_HZ:
        return None
    known = np.zeros(mv.shape[1], bool)
    for i in np.flatnonzero(sure[:-1] & sure[1:] & (np.diff(places) < (6 if slow else 1.7) * RATE_HZ)):
        known[max(int(places[i]), 0) : int(places[i + 1])] = True
    known = ndimage.minimum_filter1d(known, RATE_HZ // 2)
    starts = np.arange(RATE_HZ, mv.shape[1] - RATE_HZ, RATE_HZ)
    handheld = record.header.parent.name == "handheld"
    return Example(mv, places[sure], known, starts, corpus.af_labels(record), unpaced=handheld, clean=False)


def _with_errors_repeated(model: Model, example: Example) -> Example:
    """So that crops are often centred where the model is wrong or unsure."""
    places, scores = _peaks(model, example.mv[:1])
    extra = places[(np.abs(_offsets(example.beats, places)) > 4.5) & (scores > -1)]
    missed = example.beats[np.abs(_offsets(places[scores > 1.5], example.beats)) > 4.5]
    errors = np.r_[extra, missed]
    errors = errors[example.known.take(errors.astype(int), mode="clip")]
    repeats = min(60, len(example.starts) // max(len(errors), 1))
    return replace(example, starts=np.r_[example.starts, np.repeat(errors, repeats)])


def _offsets(places: np.ndarray | list[float], moments: np.ndarray) -> np.ndarray:
    """Frames from each moment to the nearest place."""
    places = np.r_[-1e7, np.sort(places), 1e7]
    return (places[np.searchsorted((places[1:] + places[:-1]) / 2, moments)] - moments) / qrs.FRAME


def _presence(places: list[float] | None, moments: np.ndarray, near: float, far: float) -> np.ndarray:
    """1 near a place, 0 far from all, and NaN between or where nothing is known."""
    if places is None:
        return np.full(len(moments), np.nan)
    distance = np.abs(_offsets(places, moments))
    return np.where(distance <= near, 1, np.where(distance > far, 0, np.nan))


class Batches:
    def __init__(self, data: Path, without_fold: int | None, seed: int) -> None:
        self._data, self._without_fold = data, without_fold
        self.random = np.random.default_rng(seed)
        self.noise = augment.Noise(corpus.load_noise(data), self.random)
        mitdb, svdb, ludb = (corpus.load(data / name, without_fold) for name in ("mitdb", "svdb", "ludb"))
        arrests = [r for r in corpus.load(data / "vf", without_fold) if r.header.stem.startswith("cu")]
        self.rhythms = Rhythms(data, without_fold, mitdb + svdb, self.random)
        self.fibrillation = [
            record.mv[0, int(start * RATE_HZ) : int(stop * RATE_HZ)]
            for record in arrests
            for start, stop in rhythm_spans(record.marks(), record.duration_s, "(VF")
            if stop - start > 15
        ]
        self.sets = {
            "mitdb": [_labelled(record) for record in mitdb],
            "svdb": [_labelled(record) for record in svdb],
            "cu": [_labelled(record) for record in arrests],
            "ludb": [_labelled(record, "ii") for record in ludb],
        }
        self.shares = dict(_SHARES)

    def learn_from(self, model: Model) -> None:
        verdicts = corpus.alarm_verdicts(self._data)
        slow = {
            name for name, (kind, true) in verdicts.items() if true and kind in ("Asystole", "Bradycardia")
        }
        for name, share in _SELF_LABELLED_SHARES.items():
            records = corpus.load(self._data / name, self._without_fold)
            examples = (_self_labelled(model, record, record.header.stem in slow) for record in records)
            self.sets[name], self.shares[name] = [example for example in examples if example], share
        for name in ("mitdb", "svdb", "cu"):
            self.sets[name] = [_with_errors_repeated(model, example) for example in self.sets[name]]

    def _fibrillating(self) -> Strip:
        """VF holds no beats. Where it is as regular as VT, or shrunk to fine VF, that may be otherwise."""
        random, waves = self.random, one_of(self.random, self.fibrillation)
        mv = augment.stretched(waves, random.uniform(0, len(waves) - LENGTH), 1, LENGTH)
        pieces = signal.sosfilt(_BAND, mv - mv[0]).reshape(5, -1)
        echoes = np.fft.irfft(np.abs(np.fft.rfft(pieces, 1024)) ** 2)
        regular = echoes[:, 52:200].max(axis=1) > 0.62 * echoes[:, 0]
        known = ~np.repeat(regular, LENGTH // 5)
        if random.random() < 0.25:
            mv, known = mv * log_uniform(random, 0.01, 0.05) / (pieces.std() + 1e-3), True
        return Strip(np.stack([mv, mv]), [], None, None, af=np.nan, known=known, true_size=True)

    def _recorded(self, example: Example) -> Strip:
        random = self.random
        speed = log_uniform(random, 0.72, 1.45) if random.random() < 0.6 else 1.0
        latest = max(example.mv.shape[1] - LENGTH * speed, 0)
        start = np.clip(one_of(random, example.starts) - random.uniform(0.2, 0.9) * LENGTH * speed, 0, latest)
        span = slice(int(start), int(start + LENGTH * speed) + 2)
        mixture = shapes.lead_mixture(random, len(example.mv)) if len(example.mv) > 1 else np.ones((2, 1))
        mv = augment.stretched(mixture @ example.mv[:, span], start % 1, speed, LENGTH)
        places = start + speed * np.arange(LENGTH)
        known = example.known.take(places.astype(int), mode="clip") & (places < example.mv.shape[1])
        beats = example.beats[(example.beats > span.start - 200) & (example.beats < span.stop + 60)]
        af = example.af[span.start // RATE_HZ : span.stop // RATE_HZ + 1]
        return Strip(
            mv,
            ((beats - start) / speed).tolist(),
            None if example.p_waves is None else ((example.p_waves - start) / speed).tolist(),
            [] if example.unpaced else None,
            af=af[0] if (af == af[0]).all() else np.nan,
            known=known,
            clean=example.clean,
        )

    def _alter(self, strip: Strip) -> None:
        """Give a real strip one of the troubles that the databases lack."""
        random, draw, intervals = self.random, self.random.random(), np.diff(strip.beats)
        if draw < 0.09:
            self.rhythms.add_run(strip)
        elif draw < 0.2 and intervals.min() > max(175, 0.85 * intervals.max()):
            self.rhythms.stop_ventricles(strip)
        elif 0.2 < draw < 0.25:
            self.rhythms.add_pulses(
                strip, np.array(strip.beats) - one_of(random, [random.uniform(8, 25), 50])
            )
        elif 0.25 < draw < 0.28:
            period = 60 * RATE_HZ / random.uniform(220, 340)
            strip.mv = strip.mv + shapes.flutter_waves(random, LENGTH, period) * random.uniform(0.1, 0.35)
            strip.p_waves, strip.af = None, np.nan

    def _strip(self) -> Strip:
        shares = np.array(list(self.shares.values()))
        name = self.random.choice(list(self.shares), p=shares / shares.sum())
        if name == "constructed":
            return self.rhythms(LENGTH)
        if name == "vf":
            return self._fibrillating()
        strip = self._recorded(one_of(self.random, self.sets[name]))
        if len(strip.beats) > 5 and strip.known.all():
            self._alter(strip)
        return strip

    def _spoil(self, strip: Strip, lead: int) -> tuple[np.ndarray, np.ndarray, float, bool]:
        """One lead as it might arrive: its signal, the noise in that, its size, and whether it is alive."""
        random, mv = self.random, strip.mv[lead]
        if random.random() < 0.25:
            mv = augment.low_passed(random, mv)
        if random.random() < 0.3:
            mv = augment.high_passed(random, mv)
        mv = mv * either_sign(random) * (1 if strip.true_size else log_uniform(random, 0.3, 2.2))
        size = float(np.median(np.ptp(mv.reshape(5, -1), axis=1)))
        size = max(size, 0.25) if strip.beats else max(size, random.uniform(0.25, 0.8))
        if strip.beats and random.random() < 0.12:  # an electrode shifts
            mv = (mv - np.median(mv)) * log_uniform(random, 0.17, 2) ** self.noise.bursts(LENGTH)
        if np.ndim(strip.pulses_mv):
            mv = mv + strip.pulses_mv[lead]
        alive = not lead or random.random() > 0.06
        noise = np.zeros(LENGTH)
        if random.random() < 0.7:
            noise += self.noise.take("coloured", LENGTH) * log_uniform(random, 0.002, 0.025) * size
        if random.random() < 0.35:
            noise += self.noise.take("bw", LENGTH) * log_uniform(random, 0.05, 1) * size
        if random.random() < (0.42 if strip.clean else 0.25):
            noise += self.noise.artefact(LENGTH, size)
        elif random.random() < 0.1:
            swings, free = self.noise.loose_electrode(LENGTH)
            mv, noise = (mv - np.median(mv)) * free, noise * free + swings
        hiss = random.normal(0, log_uniform(random, 0.001, 0.02), LENGTH) * (random.random() < 0.6)
        if random.random() < 0.06:  # hum, before the mains filter has found it
            cycles = one_of(random, [50, 60]) * np.arange(LENGTH) / RATE_HZ
            hiss += np.sin(2 * np.pi * cycles) * log_uniform(random, 0.02, 8) * self.noise.bursts(LENGTH)
        return mv * alive + noise + hiss, noise, size, alive

    def __call__(self) -> tuple[np.ndarray, dict[str, torch.Tensor]]:
        strips = [self._strip() for _ in range(PAIRS)]
        leads = [self._spoil(strip, lead) for strip in strips for lead in range(2)]
        mv, noise, sizes, alive = (np.array(column) for column in zip(*leads, strict=True))
        # How much the noise hides the QRS: its slope over the last second, against the QRS's size.
        # Slow swings count too once they are larger than the QRS: no lead like that can show asystole.
        passed = signal.sosfilt(_BAND, noise - noise[:, :1])[:, ::4]
        slopes = np.diff(passed, prepend=0) ** 2 + (0.09 * passed) ** 2
        power = ndimage.uniform_filter1d(slopes, 62, origin=30)[:, 1::2].clip(1e-12)
        hidden = 1 / (1 + (0.11**2 * sizes[:, None] ** 2 / power) ** 2)
        targets = {
            "offset": [_offsets(strip.beats, _MOMENTS) for strip in strips],
            "known": [np.broadcast_to(s.known, LENGTH).take(_MOMENTS, mode="clip") for s in strips],
            "pulse": [[_presence(strip.pulses, _MOMENTS[0], 0.8, 1.8)] for strip in strips],
            "p_wave": [[_presence(strip.p_waves, _MOMENTS[1], 1.5, 2.5)] for strip in strips],
            "af": [[np.where(_ENDS > 3 * RATE_HZ, strip.af, np.nan)] for strip in strips],
            "alive": alive.reshape(PAIRS, 2, 1),
            "hidden": hidden.reshape(PAIRS, 2, -1),
            "clean": [[[strip.clean]] for strip in strips],
        }
        return network_inputs(mv), {
            k: torch.tensor(np.array(v), dtype=torch.float32) for k, v in targets.items()
        }


def _loss(outputs: torch.Tensor, targets: dict[str, torch.Tensor]) -> torch.Tensor:
    outputs = outputs.reshape(PAIRS, 2, FRAMES, -1)
    cross_entropy = functional.binary_cross_entropy_with_logits
    judged = torch.maximum(targets["clean"], (targets["hidden"] > 0.5).float())
    loss = 0.12 * cross_entropy(outputs[..., qrs.NOISE], targets["hidden"], judged)
    for name, output, share in (
        ("pulse", qrs.PULSE, 0.5),
        ("p_wave", qrs.P_WAVE, 0.25),
        ("af", qrs.AF, 0.08),
    ):
        truth = targets[name].expand(PAIRS, 2, FRAMES)
        weight = ~truth.isnan() * targets["alive"] * (targets["known"][:, 1:] if name == "p_wave" else 1)
        loss = loss + share * cross_entropy(outputs[..., output], truth.nan_to_num(), weight)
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
            loss = loss + (share * (score * weight + 0.15 * place * known * (offset.abs() <= 2.5))).mean()
    return loss


def main() -> None:
    options = arguments(__doc__, steps=16000)
    batches, model = Batches(options.data, options.without_fold, options.steps), Model(qrs.forward)
    if options.start_from:
        model.load(options.start_from / "qrs.npz")

    def loss_at(step: int) -> torch.Tensor:
        if step == (1 if options.start_from else int(SELF_TRAINING_FROM * options.steps)):
            batches.learn_from(model)
        inputs, targets = batches()
        return _loss(model(inputs), targets)

    fit(model, loss_at, options.steps, rate=0.004 if options.start_from else 0.008, decay=0.02)
    model.save(options.weights / "qrs.npz")


if __name__ == "__main__":
    main()
