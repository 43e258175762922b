"""Trains the beat-classing network, on what the trained detector finds.

Only the two MIT-BIH sets have beat classes, and they hold few runs. Constructed strips add runs and more
shapes. The other sets add model-labelled beats: those that the rules in `_inferred` can call from their
timing, their shape and the record's rhythm or alarm label.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage

from bedside.appliance.analysis.beats.detector import Detector
from bedside.appliance.analysis.beats.evidence import Evidence, EvidenceCollector
from bedside.appliance.analysis.beats.shapes import FIT, PEAK, POINTS, RELATIVE_BREADTH
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import classes
from bedside.appliance.offline.scoring.truth import CLASS_OF_SYMBOL, beat_marks, rhythm_spans
from training import augment, corpus, ectopy
from training.ectopy import F, N, Q, S, V
from training.fitting import Model, arguments, fit
from training.rhythms import Rhythms

BATCH = 384
NOT_V = N | S | Q
_BITS = {"N": N, "S": S, "V": V, "F": F, "Q": Q}
_STRIP = 60 * RATE_HZ


@dataclass(frozen=True)
class Beats:
    points: np.ndarray
    facts: np.ndarray
    labels: np.ndarray
    weights: np.ndarray  # how often each is drawn


def examine(mv: np.ndarray, weights: Path) -> Evidence | None:
    front = FrontEnd(RATE_HZ, len(mv), "off")
    detector = Detector(front, weights)
    collector = EvidenceCollector(front, detector)
    front.feed(np.pad(mv.astype(float), ((0, 0), (0, 3 * RATE_HZ)), "edge"), [])
    return collector.advance(*detector.advance()[1:])


def _true_beats(record: corpus.Record) -> tuple[np.ndarray, np.ndarray]:
    """Places and labels. Escape beats from above the ventricles are not premature, so not S here."""
    marks = record.marks()
    beats = beat_marks(marks)
    t = np.array([mark.t for mark in beats])
    special = {"j": N, "e": N, "n": N, "Q": 0, "?": 0, "f": N | Q}
    labels = np.array([special.get(mark.symbol, _BITS[CLASS_OF_SYMBOL[mark.symbol]]) for mark in beats])
    flutter = [np.arange(on, off, 0.2) for on, off in rhythm_spans(marks, record.duration_s, "(VF")]
    t = np.concatenate([t, *flutter])
    order = t.argsort()
    return t[order] * RATE_HZ, np.r_[labels, np.full(len(t) - len(labels), V)][order]


def _matched(evidence: Evidence, places: np.ndarray, labels: np.ndarray) -> np.ndarray:
    at = np.array([beat.at for beat in evidence.beats])
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, at)
    return np.where(np.abs(places[nearest] - at) < 0.15 * RATE_HZ, labels[nearest], N | Q)


def _inferred(evidence: Evidence, vt_spans: list, calm_spans: list) -> np.ndarray:
    """Labels by rule. `vt_spans` hold some VT, and `calm_spans` none."""
    t = np.array([beat.at for beat in evidence.beats]) / RATE_HZ
    in_vt, calm = (
        sum(((t > on) & (t < off) for on, off in spans), np.zeros(len(t))) > 0
        for spans in (vt_spans, calm_spans)
    )
    shapes = np.array([comparison.facts for comparison in evidence.leads])
    usual = np.array([comparison.usual for comparison in evidence.leads])
    noise = np.array([beat.noise for beat in evidence.beats]).T
    score = np.array([beat.score for beat in evidence.beats])
    rr_s, next_s = evidence.rr_s.T
    pace = ndimage.median_filter((rr_s + next_s) / 2, 15, mode="nearest")
    clean = (noise < -1) & (np.array([beat.lead_scores for beat in evidence.beats]).T > 1)
    odd = (clean & (shapes[..., FIT] < 0.8) & (shapes[..., RELATIVE_BREADTH] > 1.2)).any(axis=0) & (score > 3)
    same = (usual | ~clean).all(axis=0) & (usual & clean).any(axis=0)
    alone = np.roll(same, 1) & np.roll(same, -1)
    fast = np.minimum(rr_s, next_s) < 0.6
    unusual = ~usual.all(axis=0) & fast
    run = ndimage.binary_opening(unusual, np.ones(4)) & (shapes[..., FIT].min(axis=0) < 0.85)

    labels = np.zeros(len(t), int)
    labels[same & ~in_vt & (t > 8)] = NOT_V
    labels[same & ~in_vt & (t > 8) & (np.abs(rr_s / pace - 1) < 0.05)] = N | Q
    steady = np.abs(np.roll(rr_s, 1) / pace - 1) + np.abs(np.roll(rr_s, 2) / pace - 1) < 0.08
    labels[same & ~in_vt & (t > 8) & steady & (rr_s < 0.82 * pace)] = S
    labels[calm & (~clean.all(axis=0) | (score < 3)) & ~odd] = NOT_V  # the artefacts behind false alarms
    labels[odd & alone & (rr_s < 0.85 * pace) & (next_s > 1.08 * pace)] = V
    labels[in_vt & run] = V
    return labels


def _collect(evidence: Evidence, labels: np.ndarray, trust: float) -> Beats:
    """Each patient's kinds of beat weigh by the root of their number, so that no one patient rules."""
    keep = labels > 0
    kinds = labels * 2 + np.all([comparison.usual for comparison in evidence.leads], axis=0)
    weights = trust / np.sqrt(np.bincount(kinds)[kinds] + 10)
    seen = np.array([beat.lead_scores for beat in evidence.beats]).T[:, keep] > -1
    return Beats(
        np.concatenate([comparison.points[keep] for comparison in evidence.leads]).astype(np.float32),
        np.concatenate(evidence.facts[:, keep]),
        np.tile(labels[keep], len(evidence.leads)),
        (weights[keep] * np.where(seen, 1, 0.1)).ravel(),
    )


def _in_noise(mv: np.ndarray, noise: augment.Noise, random: augment.Random) -> np.ndarray:
    size, pieces = np.median(np.ptp(mv[: len(mv) // 500 * 500].reshape(-1, 500), axis=1)), len(mv) // 3000 + 1
    if random.random() < 0.3:
        mv = augment.low_passed(random, mv)
    if random.random() < 0.3:
        mv = augment.high_passed(random, mv)
    trouble = [
        noise.artefact(3000, size * random.choice([0, 0, 0.2, 0.6])) + noise.take("ma", 3000) * 0.01 * size
        for _ in range(pieces)
    ]
    return mv + np.hstack(trouble)[: len(mv)]


def _labelled_pieces(
    record: corpus.Record, noise: augment.Noise, random: augment.Random
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, float]]:
    """Signal, places, labels and trust: the record, then parts of it in other leads, paces and noise."""
    places, labels = _true_beats(record)
    yield record.mv, places, labels, 1.0
    for start in np.linspace(0, record.mv.shape[1] - 60000, 6):
        speed = augment.log_uniform(random, 0.8, 1.3)
        lead = random.normal(size=2) if random.random() < 0.7 else np.eye(2)[0]
        mv = (lead / np.hypot(*lead)) @ augment.stretched(record.mv, start, speed, 45000)
        piece = mv, (places - start) / speed, labels
        if random.random() < 0.4:
            piece = ectopy.with_own_runs(random, *piece)
        yield _in_noise(piece[0], noise, random)[None], *piece[1:], 0.55


def _fibrillating(record: corpus.Record, weights: Path) -> Iterator[tuple[Path, Beats]]:
    """A wave of VF that passes for a beat is at least a ventricular one."""
    if evidence := examine(record.mv, weights):
        t = np.array([beat.at for beat in evidence.beats]) / RATE_HZ
        labels = np.zeros(len(t), int)
        for on, off in rhythm_spans(record.marks(), record.duration_s, "(VF"):
            labels[(t > on) & (t < min(off, on + 40))] = V
        yield record.header, _collect(evidence, labels, 0.5)


def constructed(
    data: Path, weights: Path, rhythms: Rhythms, noise: augment.Noise, random: augment.Random
) -> Iterator[tuple[Path, Beats]]:
    for _ in range(500):
        mv, places, labels = ectopy.constructed(random, rhythms, _STRIP)
        if evidence := examine(_in_noise(mv, noise, random)[None], weights):
            yield data / "constructed", _collect(evidence, _matched(evidence, places, labels), 0.35)


def gather(data: Path, weights: Path, without_fold: int | None) -> Iterator[tuple[Path, Beats]]:
    random = np.random.default_rng(0)
    noise = augment.Noise(corpus.load_noise(data), random)
    holters = corpus.load(data / "mitdb", without_fold) + corpus.load(data / "svdb", without_fold)
    for record in holters:
        for mv, places, labels, trust in _labelled_pieces(record, noise, random):
            if evidence := examine(mv, weights):
                yield record.header, _collect(evidence, _matched(evidence, places, labels), trust)
    yield from constructed(data, weights, Rhythms(data, without_fold, holters, random), noise, random)
    verdicts = corpus.alarm_verdicts(data)
    for name in ("alarms", "qtdb", "vf"):
        for record in corpus.load(data / name, without_fold):
            mv, vt_spans, calm_spans = record.mv, [], []
            if name == "alarms":
                kind, true = verdicts[record.header.stem]
                ventricular = true and kind.startswith("Ventricular")
                vt_spans, calm_spans = ([(0, 100)], []) if ventricular else ([], [(0 if true else 84, 100)])
            elif name == "qtdb":
                mv = mv[:, : 300 * RATE_HZ]
            elif record.header.stem.startswith("cu"):
                yield from _fibrillating(record, weights)
                continue
            else:
                vt_spans = rhythm_spans(record.marks(), record.duration_s, "(VT", "(VF")
            if evidence := examine(mv, weights):
                yield record.header, _collect(evidence, _inferred(evidence, vt_spans, calm_spans), 0.5)


def train(sets: list[Beats], steps: int) -> Model:
    random = np.random.default_rng(0)
    beats = Beats(*map(np.concatenate, zip(*(vars(one).values() for one in sets), strict=True)))
    chances = np.cumsum(beats.weights)
    model = Model(classes.forward, dropout=0.1)

    def loss_at(step: int) -> torch.Tensor:
        drawn = np.searchsorted(chances, random.uniform(0, chances[-1], BATCH))
        places = (np.arange(POINTS) - PEAK) * random.uniform(0.88, 1.14) + PEAK + random.uniform(-2, 2)
        points = augment.stretched(beats.points[drawn], places[0], places[1] - places[0], POINTS)
        points *= random.choice(np.float32([-1, 1]), (BATCH, 1, 1))
        facts = beats.facts[drawn] + random.normal(0, 0.15, beats.facts[drawn].shape)
        frames = classes.features(points) * (
            random.random((BATCH, 1, 1)) > 0.15
        )  # so the facts must count too
        scores = model(frames, facts[:, None])[:, 0].log_softmax(1)
        allowed = torch.tensor(beats.labels[drawn, None] >> np.arange(len(classes.CLASSES)) & 1).bool()
        return -(scores.masked_fill(~allowed, -50).logsumexp(1).mean() + 0.01 * scores.mean())

    fit(model, loss_at, steps, rate=0.004, decay=0.1)
    return model


def main() -> None:
    options = arguments(__doc__, steps=5000)
    sets = [beats for _, beats in gather(options.data, options.weights, options.without_fold)]
    train(sets, options.steps).save(options.weights / "classes.npz")


if __name__ == "__main__":
    main()
