"""A whole recording, a minute at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bedside.appliance.offline.fetal._mother import find_mother
from bedside.appliance.offline.fetal._prepare import prepare
from bedside.appliance.offline.fetal._sources import clearest
from bedside.appliance.offline.fetal._track import Beats
from bedside.appliance.offline.fetal._verdict import CLEAR_HEIGHT, supported, two_hearts
from bedside.drivers.source import MAX_RATE_HZ, MIN_RATE_HZ, Samples
from bedside.errors import BedsideError

_FEWEST_LEADS, _MOST_LEADS = 2, 32
_SHORTEST_S = 8.0  # with fewer of the mother's beats, her usual one cannot be learned
_STRETCH_S = 60.0  # both hearts keep their shape for about this long
_OVERLAP_S = 2.0
_SAME_BEAT_S = 0.15
_SKIPPED = 1.6  # an interval this many times its neighbours' spans beats that were not found
_NEIGHBOURS = 4  # on either side


@dataclass(frozen=True)
class FetalResult:
    """Both hearts. One that was not found has no beats, a rate of None, and an ECG of NaN."""

    fetal_beats: Samples  # seconds from the first sample
    maternal_beats: Samples
    confidence: float  # 0 to 1: the share of the recording spanned by fetal beats that stand clear of noise
    fetal_ecg: Samples  # the separated signals, sample for sample with the leads and in no unit
    maternal_ecg: Samples

    @property
    def fetal_hr(self) -> float | None:
        """The mean rate, in beats a minute."""
        return _mean_rate(self.fetal_beats)

    @property
    def maternal_hr(self) -> float | None:
        return _mean_rate(self.maternal_beats)

    @property
    def fetal_rates(self) -> Samples:
        """The rate at each beat after the first; NaN after a stretch without beats."""
        return _rates(self.fetal_beats)

    @property
    def maternal_rates(self) -> Samples:
        return _rates(self.maternal_beats)


def separate_fetal(
    leads: Samples, rate_hz: float, on_progress: Callable[[float], None] = lambda _: None
) -> FetalResult:
    """Find both hearts in leads [lead, sample], in any unit and with NaN in gaps.

    `on_progress` is told how many seconds are done. The same leads always give the same result.
    """
    leads = np.atleast_2d(np.asarray(leads, float))
    _check(leads, rate_hz)
    length, overlap = leads.shape[1], round(_OVERLAP_S * rate_hz)
    mother, child, clear_s = _Heart(length, rate_hz), _Heart(length, rate_hz), 0.0
    stretches = max(round(length / rate_hz / _STRETCH_S), 1)
    for start, stop in pairwise(np.linspace(0, length, stretches + 1).astype(int).tolist()):
        on_progress(start / rate_hz)
        first = max(start - overlap, 0)
        ready, work_hz = prepare(leads[:, first : stop + overlap], rate_hz)
        if not len(ready) or (largest := find_mother(ready)) is None:
            continue
        stretch = _Stretch(start, stop, first / rate_hz, work_hz)
        beats, found = two_hearts(ready, largest)
        mother.add(stretch, ready, beats)
        if found:
            child.add(stretch, found.rest, supported(found))
            times = np.clip(stretch.times(found.beats), start / rate_hz, stop / rate_hz)
            clear = found.heights >= CLEAR_HEIGHT
            clear_s += float(np.diff(times)[clear[1:] & clear[:-1]].sum())
    confidence = clear_s * rate_hz / length
    return FetalResult(np.array(child.beats), np.array(mother.beats), confidence, child.ecg, mother.ecg)


def _check(leads: Samples, rate_hz: float) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise BedsideError(f"a rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz")
    if len(leads) < _FEWEST_LEADS:
        raise BedsideError(
            f"too few channels ({len(leads)}) to separate two hearts; "
            f"give at least {_FEWEST_LEADS} abdominal leads, and 4 if you can"
        )
    if len(leads) > _MOST_LEADS:
        raise BedsideError(f"{len(leads)} leads are too many; choose at most {_MOST_LEADS} with --lead")
    if (duration_s := leads.shape[1] / rate_hz) < _SHORTEST_S:
        raise BedsideError(
            f"{math.floor(duration_s * 10) / 10:g} s is too short to separate two hearts; "
            f"record at least {_SHORTEST_S:g} s, and a minute if you can"
        )


@dataclass(frozen=True)
class _Stretch:
    """The samples from start to stop, which were analysed with some overlap and at another rate."""

    start: int
    stop: int
    first_s: float
    work_hz: float

    def times(self, places: Beats) -> Samples:
        return self.first_s + places / self.work_hz


class _Heart:
    """One heart's beats and signal, joined from stretches."""

    def __init__(self, length: int, rate_hz: float) -> None:
        self.beats: list[float] = []
        self.ecg = np.full(length, np.nan)
        self._rate_hz = rate_hz

    def add(self, stretch: _Stretch, leads: Samples, beats: Beats) -> None:
        ecg, beats = clearest(leads, beats)
        own = np.arange(stretch.start, stretch.stop) / self._rate_hz
        self.ecg[stretch.start : stretch.stop] = np.interp(own, stretch.times(np.arange(len(ecg))), ecg)
        # A beat on the border may be placed on either side of it by either stretch.
        after = max(own[0] - _SAME_BEAT_S, self.beats[-1] + _SAME_BEAT_S if self.beats else 0)
        times = stretch.times(beats)
        self.beats += times[(times >= after) & (times <= own[-1])].tolist()


def _rates(beats: Samples) -> Samples:
    intervals = np.diff(beats)
    if not len(intervals):
        return intervals
    padded = np.pad(intervals, _NEIGHBOURS, "reflect")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    return np.where(intervals < _SKIPPED * usual, 60 / intervals, np.nan)


def _mean_rate(beats: Samples) -> float | None:
    rates = _rates(beats)
    return float(1 / np.nanmean(1 / rates)) if np.isfinite(rates).any() else None
