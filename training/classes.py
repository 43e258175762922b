"""Trains the beat-classing network, on what the trained detector finds.

Only MIT-BIH has beat classes, and few patients. The other sets add model-labelled beats: those that the
rules in `_inferred` can call from their timing, their shape and the record's rhythm or alarm label.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy import ndimage

from bedside.appliance.analysis.beats.classifier import Evidence, Examiner
from bedside.appliance.analysis.beats.detector import Detector
from bedside.appliance.analysis.beats.shapes import FIT, PEAK, POINTS, RELATIVE_BREADTH
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import classes
from bedside.appliance.evaluation.truth import CLASS_OF_SYMBOL, beat_marks, rhythm_spans
from training import augment, corpus
from training.fitting import Model, arguments, fit

BATCH = 384
# A label is the set of classes that a beat may have, as bits in the order of CLASSES; 0 is unknown.
N, S, V, F, Q = 1, 2, 4, 8, 16
NOT_V = N | S | Q


@dataclass(frozen=True)
class Beats:
    points: np.ndarray
    facts: np.ndarray
    labels: np.ndarray
    weights: np.ndarray  # how often each is drawn


def _examine(mv: np.ndarray, weights: Path) -> Evidence | None:
    front = FrontEnd(RATE_HZ, len(mv), "off")
    detector, examiner = Detector(front, weights), Examiner(front)
    front.feed(np.pad(mv.astype(float), ((0, 0), (0, 3 * RATE_HZ)), "edge"), [])
    return examiner.advance(detector.advance()[1])


def _annotated(evidence: Evidence, record: corpus.Record, start: float, speed: float) -> np.ndarray:
    marks = beat_marks(record.marks())
    true_t = np.array([mark.t for mark in marks])
    t = (start + speed * np.array([beat.at for beat in evidence.beats])) / RATE_HZ
    nearest = np.searchsorted((true_t[1:] + true_t[:-1]) / 2, t)
    labels = np.array([1 << classes.CLASSES.index(CLASS_OF_SYMBOL[mark.symbol]) for mark in marks])[nearest]
    labels[np.abs(true_t[nearest] - t) > 0.15] = NOT_V
    for on, off in rhythm_spans(record.marks(), record.duration_s, "(VF"):
        labels[(t > on) & (t < off)] = 0
    return labels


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


def gather(data: Path, weights: Path, without_fold: int | None) -> Iterator[tuple[Path, Beats]]:
    random = np.random.default_rng(0)
    noise = augment.Noise(corpus.load_noise(data), random)
    for record in corpus.load(data / "mitdb", without_fold):
        pieces = [(record.mv, 0.0, 1.0, 1.0)]
        for start in np.linspace(0, record.mv.shape[1] - 80000, 5):  # again at other paces, in noise
            speed = augment.log_uniform(random, 0.8, 1.3)
            mv = augment.stretched(record.mv[random.integers(2), None], start, speed, 60000)
            size = np.median(np.ptp(mv.reshape(-1, 500), axis=1))
            trouble = np.hstack(
                [noise.artefact(3000, size * random.choice([0, 0.3, 0.7])) for _ in range(20)]
            )
            pieces.append((mv + trouble, start, speed, 0.5))
        for mv, start, speed, trust in pieces:
            if evidence := _examine(mv, weights):
                yield record.header, _collect(evidence, _annotated(evidence, record, start, speed), trust)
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
                continue
            else:
                vt_spans = rhythm_spans(record.marks(), record.duration_s, "(VT", "(VF")
            if evidence := _examine(mv, weights):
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
    options = arguments(__doc__, steps=1500)
    sets = [beats for _, beats in gather(options.data, options.weights, options.without_fold)]
    train(sets, options.steps).save(options.weights / "classes.npz")


if __name__ == "__main__":
    main()
