"""Finding the mother's beats, and subtracting them."""

import numpy as np
from scipy import ndimage, signal

from bedside.appliance.offline.fetal._prepare import band, count, smooth
from bedside.appliance.offline.fetal._sources import independent, levelled
from bedside.appliance.offline.fetal._track import Beats, Rhythm, around, near, track
from bedside.drivers.source import Samples

_RHYTHM = Rhythm(shortest_s=0.28, longest_s=2.0, stiffness=1.0, jump=0.5, step=8)
_QRS_HZ = (6.0, 25.0)  # an adult's QRS lies lower than a fetus's
_QRS = count(0.08)  # on either side of the peak
_P, _T = count(0.25), count(0.45)
_SMALLEST = 0.25  # of the usual beat: anything smaller is not one
_FEWEST_BEATS = 4
_LEAST_CONTRAST = 4.0  # of beats over what lies between them; the best peaks of plain noise reach 3


def find_mother(leads: Samples) -> Beats | None:
    """The beats of the heart that explains most of the leads' power in the adult band."""
    narrow = band(leads, _QRS_HZ)
    level = levelled(narrow, 3.0)
    powers = [(level**2).sum(axis=0), *levelled(independent(narrow), 3.0) ** 2]
    beats = max(map(_peaks, powers), key=lambda beats: (_usual(level, beats) ** 2).sum() * len(beats))
    for _ in range(2):
        match = _match(level, beats)
        size = match / max(float(np.median(match[beats])), 1e-12)
        beats = _tracked(size, 0.5)
        beats = beats[size[beats] > _SMALLEST]
        if len(beats) < _FEWEST_BEATS:
            return None
    between = np.delete(size, near(beats, _QRS, len(size)))
    return beats if _LEAST_CONTRAST * np.percentile(np.abs(between), 68) < 1 else None


def _usual(leads: Samples, beats: Beats) -> Samples:
    shape: Samples = np.median(around(leads, beats, _QRS, _QRS), axis=1)
    return shape


def _peaks(power: Samples) -> Beats:
    envelope = np.sqrt(smooth(power, 0.08))
    usual = float(np.median(ndimage.maximum_filter1d(envelope, count(1.5))))
    return _tracked(envelope / max(usual, 1e-12), 0.6)


def _tracked(size: Samples, threshold: float) -> Beats:
    """Sizes are against the usual beat's, and capped so that an artefact counts for little more than one."""
    peaks = size == ndimage.maximum_filter1d(size, count(0.15))
    return track(np.where(peaks, np.clip(size, 0, 1.2), 0) - threshold, _RHYTHM)[0]


def _match(level: Samples, beats: Beats) -> Samples:
    """A filter matched to the usual beat, which turns away from whatever is loud between beats."""
    calm = np.delete(level, near(beats, _QRS, level.shape[1]), axis=1)
    noise = calm @ calm.T / calm.shape[1] + 0.1 * np.eye(len(calm))
    weights = np.linalg.solve(noise, _usual(level, beats))
    match: Samples = signal.oaconvolve(level, weights[:, ::-1], "same", axes=1).sum(axis=0)
    return match


def cancel(leads: Samples, beats: Beats, *, jointly: bool) -> Samples:
    """Subtract the median beat, and then what each QRS shares with the other beats' departures from it.

    The second step follows breathing and ectopic beats. It fits all leads `jointly`, which spares a fetal
    beat that falls on the mother's, or each by itself, which leaves less of her.
    """
    interval = int(np.median(np.diff(beats)))
    before, after = min(_P, int(0.4 * interval)), min(_T, int(0.6 * interval))
    windows = around(leads, beats, before, after)
    ordered = np.sort(windows, axis=1)
    usual = ordered[:, len(beats) // 5 : len(beats) - len(beats) // 5].mean(axis=1, keepdims=True)
    usual = usual * signal.windows.tukey(usual.shape[2], 0.1)
    rest = leads - _laid(np.broadcast_to(usual, windows.shape), beats - before, leads.shape[1])

    taper = signal.windows.tukey(2 * _QRS + 1, 0.3)
    noise = np.percentile(np.abs(rest), 68, axis=1)[:, None, None] + 1e-3 * leads.std(axis=1)[:, None, None]
    qrs = around(rest, beats, _QRS, _QRS) / noise
    shape = usual[:, :, before - _QRS : before + _QRS + 1] / noise
    known = np.concatenate([shape, np.gradient(shape, axis=2)], axis=1)  # size and timing always vary
    rows = np.concatenate([qrs, known], axis=1)
    inside = around(np.ones_like(leads[:1]), beats, _QRS, _QRS)
    grams = (rows * taper) @ rows.transpose(0, 2, 1)
    if jointly:
        grams = grams.mean(axis=0, keepdims=True)
    ridge = 15.0 if jointly else 5.0  # in units of the noise: what is no larger than that is left alone
    inverse = np.linalg.inv(grams + ridge * taper.sum() * np.eye(rows.shape[1]))
    # Each row's ridge regression on all the others, from one inverse.
    left = inverse @ rows / np.diagonal(inverse, axis1=1, axis2=2)[:, :, None]
    fitted = (qrs - left[:, : len(beats)]) * taper * noise * inside
    return rest - _laid(fitted, beats - _QRS, leads.shape[1])


def _laid(windows: Samples, starts: Beats, length: int) -> Samples:
    """Windows [lead, beat, sample] added into leads of this length."""
    width = windows.shape[2]
    leads = np.zeros((len(windows), length + 2 * width))
    for beat, start in enumerate(starts + width):
        leads[:, start : start + width] += windows[:, beat]
    return leads[:, width:-width]
