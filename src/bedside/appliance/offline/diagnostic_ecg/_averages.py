"""The usual beat of one take, averaged in each lead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH
from bedside.appliance.events import BeatLabel
from bedside.appliance.offline.diagnostic_ecg._leads import Lead
from bedside.drivers.source import Samples

FEWEST_BEATS = 3  # six seconds at 40 a minute may hold no more
_SLACK = 12  # samples by which a beat may be moved to fit the others: a notched QRS has two peaks
_QRS = slice(BEFORE - 20, BEFORE + 20)
_PR = slice(BEFORE - 24, BEFORE - 14)
_ALIKE = 0.3  # a beat differs from the usual QRS by at most this share of its energy
_SMALLEST_QRS_MV = 0.1


@dataclass(frozen=True)
class UsualBeats:
    """The beats of the usual shape, at the analysis' rate, in the leads that have an average."""

    names: list[str]
    chosen: NDArray[np.intp]  # their places among all the beats
    starts: NDArray[np.int64]  # each one's first sample
    beats_mv: Samples  # [lead, beat, sample]; NaN in gaps
    averages_mv: Samples  # [lead, sample]
    counts: list[int]  # of the beats in each average
    whole_mv: Samples  # [lead, sample] of the whole take


def usual_beats(take: Sequence[Lead], beats: Sequence[BeatLabel]) -> UsualBeats | None:
    """Beats that are not ventricular set the shape, if there are a few. Any of that shape then counts."""
    if len(beats) < FEWEST_BEATS:
        return None
    whole = _resampled(take)
    starts = np.rint(np.array([beat.t for beat in beats]) * RATE_HZ).astype(np.int64) - BEFORE - _SLACK
    padded = np.pad(whole, ((0, 0), (2 * LENGTH, 2 * LENGTH)), constant_values=np.nan)
    spans = padded[:, 2 * LENGTH + starts[:, None] + np.arange(LENGTH + 2 * _SLACK)]
    trials = np.lib.stride_tricks.sliding_window_view(spans, LENGTH, axis=2)  # [lead, beat, shift, sample]
    conducted = np.flatnonzero([beat.label not in "VF" for beat in beats])
    for candidates in (conducted, np.arange(len(beats))):
        if len(candidates) >= FEWEST_BEATS and len((found := _alike(trials, candidates))[0]) >= FEWEST_BEATS:
            break
    else:
        return None
    chosen, shifts = found
    aligned = trials[:, chosen, shifts]
    averages = {row: average for row, own in enumerate(aligned) if (average := _average(own))}
    if not (rows := list(averages)):
        return None
    return UsualBeats(
        [take[row].name for row in rows],
        chosen,
        starts[chosen] + shifts,
        aligned[rows],
        np.array([mv for mv, _ in averages.values()]),
        [count for _, count in averages.values()],
        whole[rows],
    )


def _resampled(take: Sequence[Lead]) -> Samples:
    """As the monitor has it: without pacing pulses, and at its own rate."""
    rate_hz = take[0].rate_hz
    front, parts = FrontEnd(rate_hz, len(take), "off"), []
    samples = np.pad(
        [lead.samples_mv for lead in take], ((0, 0), (0, round(rate_hz))), constant_values=np.nan
    )
    for first in range(0, samples.shape[1], step := round(10 * rate_hz)):
        start = front.stop
        front.feed(samples[:, first : first + step], [])
        missing = front.missing.read(start, front.stop) != 0
        parts.append(np.where(missing, np.nan, front.unfiltered.read(start, front.stop)))
    return np.hstack(parts)[:, : round(take[0].duration_s * RATE_HZ)]


def _alike(trials: Samples, candidates: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The beats of the commonest shape among the candidates, and the shift that aligns each in all leads."""
    shapes = np.nan_to_num(trials[..., _QRS] - trials[..., _QRS].mean(axis=3, keepdims=True))

    def misfits(usual: Samples, among: Samples) -> Samples:
        """[beat, shift]. The median of the larger leads decides, so that one noisy lead does not."""
        energy = (usual**2).sum(axis=1)
        live = energy >= np.median(energy)
        errors = ((among[live] - usual[live, None, None]) ** 2).sum(axis=3) / (
            energy[live, None, None] + 1e-9
        )
        middle: Samples = np.median(errors, axis=0)
        return middle if energy.any() else middle + np.inf

    some = shapes[:, candidates[:: len(candidates) // 24 + 1], ::2]
    seeds = some[:, :, _SLACK // 2].transpose(1, 0, 2)
    usual = min(seeds, key=lambda seed: np.minimum(misfits(seed, some).min(axis=1), _ALIKE).sum())
    for _ in range(2):
        misfit = misfits(usual, shapes)
        chosen = np.flatnonzero(misfit.min(axis=1) <= _ALIKE)
        shifts = misfit.argmin(axis=1)[chosen]
        if len(chosen):
            usual = np.median(shapes[:, chosen, shifts], axis=1)
    return chosen, shifts


def _average(beats: Samples) -> tuple[Samples, int] | None:
    """The mean of the middle half at each sample: quiet, and a burst in one beat leaves no mark."""
    beats = beats[~np.isnan(beats[:, BEFORE - 30 : BEFORE + 30]).any(axis=1)]
    if len(beats) < FEWEST_BEATS or np.isnan(beats).all(axis=0).any():
        return None
    beats = beats - beats[:, _PR].mean(axis=1, keepdims=True)
    counts = (~np.isnan(beats)).sum(axis=0)
    ranks, trim = np.arange(len(beats))[:, None], (counts + 1) // 4
    mean = np.sort(beats, axis=0).mean(axis=0, where=(ranks >= trim) & (ranks < counts - trim))
    return (mean, len(beats)) if np.ptp(mean[_QRS]) >= _SMALLEST_QRS_MV else None
