"""Each lead's usual beat, marked by the monitor's network."""

import statistics
from collections.abc import Sequence

import numpy as np

from bedside.appliance.analysis.beats.delineator import Placement, place_marks
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network
from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH, MARKS
from bedside.appliance.resting._leads import Lead
from bedside.appliance.resting._measurements import Average, Marks
from bedside.appliance.resting._rhythm import Rhythm
from bedside.drivers.source import Samples

_FEWEST_BEATS = 3  # six seconds at 40 a minute may hold no more
_SLACK = 4  # samples by which a beat may be moved to fit the others
_QRS = slice(BEFORE - 20, BEFORE + 20)
_PR = slice(BEFORE - 24, BEFORE - 14)
_ALIKE = 0.3  # a beat differs from the usual QRS by at most this share of its energy
_SMALLEST_QRS_MV = 0.1
_FLATTEST_T_MV = 0.05
_MOST_DOUBT = 0.05 * RATE_HZ  # samples; more, and the network is torn between two places


def averages_of(take: Sequence[Lead], rhythm: Rhythm) -> dict[str, Average]:
    times = [beat.t for beat in rhythm.beats if beat.label not in "VF"]
    ventricular = len(times) < _FEWEST_BEATS
    if ventricular:
        times = [beat.t for beat in rhythm.beats]
    if len(times) < _FEWEST_BEATS:
        return {}
    averages = {}
    network, rr_s = Network("waves", waves.forward, WEIGHTS), statistics.median(rhythm.usual_s)
    for lead, beats in zip(take, _like_beats(take, times), strict=True):
        beats = beats[~np.isnan(beats[:, BEFORE - 30 : BEFORE + 30]).any(axis=1)]
        if len(beats) < _FEWEST_BEATS or np.isnan(beats).all(axis=0).any():
            continue
        mv = _middle(beats - beats[:, _PR].mean(axis=1, keepdims=True))
        if np.ptp(mv[_QRS]) < _SMALLEST_QRS_MV:
            continue
        shown = mv[None].astype(np.float32)
        marks = _sound_marks(place_marks(network, shown, shown, [rr_s]), mv, ventricular=ventricular)
        if marks.qrs_on is not None:
            onset = round(marks.qrs_on * RATE_HZ)
            mv -= mv[max(onset - 3, 0) : onset + 1].mean()
        averages[lead.name] = Average(tuple(mv.round(4).tolist()), RATE_HZ, len(beats), marks)
    return averages


def _like_beats(take: Sequence[Lead], times: list[float]) -> Samples:
    """[lead, beat, sample] of the beats with the usual shape, aligned in all leads together."""
    front, rate_hz = FrontEnd(take[0].rate_hz, len(take), "off"), take[0].rate_hz
    after = np.full((len(take), round(2 * rate_hz)), np.nan)
    front.feed(np.hstack([np.stack([lead.samples_mv for lead in take]), after]), [])
    starts = np.rint(np.array(times) * RATE_HZ).astype(np.int64) - BEFORE - _SLACK
    size = LENGTH + 2 * _SLACK
    missing = (front.missing.windows(starts, size) != 0) | (starts[:, None] + np.arange(size) < 0)
    spans = np.where(missing, np.nan, front.unfiltered.windows(starts, size))
    trials = np.lib.stride_tricks.sliding_window_view(spans, LENGTH, axis=2)  # [lead, beat, shift, sample]
    shapes = np.nan_to_num(trials[..., _QRS] - trials[..., _QRS].mean(axis=3, keepdims=True))
    usual = np.median(shapes[:, :, _SLACK], axis=1)
    # The median of the larger leads decides, so that one noisy lead does not.
    energy = (usual**2).sum(axis=1)
    live = energy >= np.median(energy)
    misfit = ((shapes - usual[:, None, None]) ** 2).sum(axis=3) / (energy[:, None, None] + 1e-9)
    misfit = np.median(misfit[live], axis=0)
    alike = np.flatnonzero(misfit.min(axis=1) <= _ALIKE)
    beats: Samples = trials[:, alike, misfit.argmin(axis=1)[alike]]
    return beats


def _middle(beats: Samples) -> Samples:
    """The mean of the middle half at each sample: quiet, and a burst in one beat leaves no mark."""
    counts = (~np.isnan(beats)).sum(axis=0)
    ranks, trim = np.arange(len(beats))[:, None], (counts + 1) // 4
    mean: Samples = np.sort(beats, axis=0).mean(axis=0, where=(ranks >= trim) & (ranks < counts - trim))
    return mean


def _sound_marks(answer: Placement, mv: Samples, *, ventricular: bool) -> Marks:
    at = dict(zip(MARKS, answer.places()[0].tolist(), strict=True))
    doubt = dict(zip(MARKS, answer.spreads()[0].tolist(), strict=True))
    if not at["qrs_on"] < at["qrs_off"]:
        return Marks()
    kept = {name: at[name] for name in ("qrs_on", "qrs_off")}
    if answer.p_scores[0] > 0 and not ventricular and 0 <= at["p_on"] < min(at["p_off"], at["qrs_on"]):
        kept |= {"p_on": at["p_on"], "p_off": min(at["p_off"], at["qrs_on"])}
    clear = (
        answer.t_scores[0] > 0 and doubt["t_off"] <= _MOST_DOUBT and at["qrs_off"] < at["t_off"] < LENGTH - 3
    )
    if clear and np.ptp(mv[round(at["qrs_off"]) : round(at["t_off"]) + 1]) >= _FLATTEST_T_MV:
        kept["t_off"] = at["t_off"]
    return Marks(**{name: round(place / RATE_HZ, 4) for name, place in kept.items()})
