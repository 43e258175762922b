"""A recording's measurements, and beside them each beat's waves as the monitor marks them in one lead."""

import math
import statistics
from collections import Counter
from dataclasses import dataclass

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.analysis.qt.correction import LaggedInterval, corrected_ms
from bedside.appliance.events import BeatClass, Waves
from bedside.appliance.offline.diagnostic_ecg import (
    LEVEL_S,
    Measurements,
    after_j_s,
    measure,
    measured_names,
    stretch_from,
)
from bedside.appliance.offline.monitor_run import Result, WholeBeat
from bedside.appliance.offline.signal_tools.cleaning import NOTHING, clean
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.appliance.options import Options
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

MARKS = ("p_on", "p_peak", "p_off", "qrs_on", "q", "r", "s", "qrs_off", "t_on", "t_peak", "t_off")
AMPLITUDES = ("p_mv", "q_mv", "r_mv", "s_mv", "t_mv")
INTERVALS = ("rr_ms", "p_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
FEWEST_BEATS = 3

_LONGEST_RR_S = 3.0  # QT does not adapt to a pause
_WINDOW_S = (0.35, 0.65)  # of the overlay, before and after the beat
_QRS_REACH_S = 0.08  # a neighbour's QRS is cut out, or early beats would put a false U wave in the average
_MOST_OVERLAID = 3000
_ENOUGH = 0.5  # a wave in a smaller share of the beats has no median
_DEFAULTS = Options()


class BeatFeatures(msgspec.Struct, frozen=True):
    label: BeatClass
    waves: Waves
    rr_ms: float | None  # from the beat before
    qtc_ms: float | None
    st_mv: list[float | None]  # in each lead

    def value(self, name: str) -> float | None:
        """One of MARKS, AMPLITUDES or INTERVALS."""
        if name == "p_ms":
            on, off = self.waves.p_on, self.waves.p_off
            return None if on is None or off is None else 1000 * (off - on)
        value: float | None = getattr(self if name in ("rr_ms", "qtc_ms") else self.waves, name)
        return value


@dataclass(frozen=True)
class Features:
    """The rate, the intervals and ST are those of `measurements`, as on the report.

    The waves' heights and places and the average are of the usual beats: those of one class, in one lead.
    """

    beats: list[BeatFeatures]
    label: BeatClass
    lead: int
    usual: int  # how many
    hr: float | None
    places_ms: dict[str, float | None]  # by MARKS, from the beat's time
    medians: dict[str, float | None]  # by AMPLITUDES and INTERVALS
    st_mv: list[float | None]  # in each lead
    time_ms: Samples
    overlay_mv: Samples  # [beat, sample]; of a long recording, beats spread evenly over it
    overlay_usual: list[bool]
    average_mv: Samples
    measurements: Measurements
    stretch_s: tuple[float, float]  # that `measurements` are of
    lead_medians: dict[str, float | None]  # by INTERVALS: of all the usual beats, in `lead` alone


def measure_features(
    signal: WholeSignal,
    result: Result,
    options: Options = _DEFAULTS,
    stretch_s: tuple[float, float] | None = None,
) -> Features:
    """`result` is `signal.analyse(options)`. The stretch to measure is by default that of the report."""
    found = sorted(result.beats, key=lambda beat: beat.t)
    marked = [beat for beat in found if beat.waves.qrs_ms is not None]
    if len(marked) < FEWEST_BEATS:
        raise BedsideError(
            f"{len(marked)} measurable beats are too few for features, which take {FEWEST_BEATS}: "
            "the recording is too short, or shows no heartbeat"
        )
    labels = Counter(beat.label for beat in marked)
    label: BeatClass = "N" if 4 * labels["N"] >= len(marked) else labels.most_common(1)[0][0]
    lead = statistics.mode(beat.waves.lead for beat in marked if beat.label == label)
    rate_hz = signal.info.rate_hz
    # The spline is the one way of removing wander that leaves ST where it is.
    onsets_s = [b.waves.qrs_on for b in marked if b.label == label and b.waves.qrs_on is not None]
    cleaning = msgspec.structs.replace(
        NOTHING, mains=options.mains, baseline="spline" if onsets_s[1:] else "fir"
    )
    levelled = clean(signal.samples, rate_hz, cleaning, onsets_s)
    beats = _each_beat(found, signal, levelled, options)
    is_usual = [b.label == label and b.waves.lead == lead and b.waves.qrs_ms is not None for b in beats]
    usual = [beat for beat, ok in zip(beats, is_usual, strict=True) if ok]

    places_ms = {}
    for name in MARKS:
        places_ms[name] = _median(
            [None if (t := b.value(name)) is None else 1000 * (t - b.waves.t) for b in usual]
        )
    lead_medians = {name: _median([beat.value(name) for beat in usual]) for name in INTERVALS}
    stretch_s = stretch_s or stretch_from(signal.duration_s)
    leads = signal.leads(*stretch_s)
    whole = measure(leads, qtc_formula=options.qtc_formula, mains=options.mains, each_beat=False)
    medians = {name: _median([beat.value(name) for beat in usual]) for name in AMPLITUDES}
    medians |= {name: getattr(whole, name) for name in INTERVALS}
    st_mv = [whole.st_mv[name] for name in measured_names(leads)]

    span = np.arange(-round(_WINDOW_S[0] * rate_hz), round(_WINDOW_S[1] * rate_hz))
    shown = slice(None, None, math.ceil(len(beats) / _MOST_OVERLAID))
    places = np.rint([beat.waves.t * rate_hz for beat in beats]).astype(np.int64)
    clear = round(_QRS_REACH_S * rate_hz)
    bounds = np.c_[np.r_[0, places[:-1] + clear], places, np.r_[places[1:] - clear, levelled.shape[1]]]
    overlay = _windows(levelled[lead], bounds[shown], span)
    total, counts = np.zeros(len(span)), np.zeros(len(span))
    for some in np.array_split(bounds[is_usual], math.ceil(len(usual) / _MOST_OVERLAID)):
        windows = _windows(levelled[lead], some, span)
        total, counts = total + np.nansum(windows, axis=0), counts + np.isfinite(windows).sum(axis=0)
    average = total / np.where(4 * counts >= len(usual), counts, np.nan)
    time_ms = 1000 * span / rate_hz
    return Features(
        beats,
        label,
        lead,
        len(usual),
        whole.hr,
        places_ms,
        medians,
        st_mv,
        time_ms,
        overlay,
        is_usual[shown],
        average,
        whole,
        stretch_s,
        lead_medians,
    )


def _each_beat(
    found: list[WholeBeat], signal: WholeSignal, levelled: Samples, options: Options
) -> list[BeatFeatures]:
    rate_hz, beats, lagged, adapted = signal.info.rate_hz, [], LaggedInterval(), False
    blind = np.flatnonzero(np.isnan(signal.samples).all(axis=0)) / rate_hz
    for before, beat in zip([None, *found], found, strict=False):
        rr_s = None
        if before and blind.searchsorted(before.t) == blind.searchsorted(beat.t):
            rr_s = beat.t - before.t
        if rr_s and rr_s <= _LONGEST_RR_S:
            lagged.add(rr_s)
            adapted = True
        waves, qtc_ms = beat.waves, None
        if adapted and waves.qt_ms is not None:
            qtc_ms = corrected_ms(waves.qt_ms, lagged.rr_s, options.qtc_formula)
        st_mv = _st_mv(waves, after_j_s(lagged.rr_s if adapted else None), levelled, signal)
        beats.append(BeatFeatures(beat.label, waves, rr_s and 1000 * rr_s, qtc_ms, st_mv))
    return beats


def _st_mv(waves: Waves, after_s: float, levelled: Samples, signal: WholeSignal) -> list[float | None]:
    """From the level just before the QRS. A lead that stands still has no ST level, not one of zero."""
    rate_hz, nothing = signal.info.rate_hz, [None for _ in levelled]
    if waves.qrs_on is None or waves.qrs_off is None:
        return list(nothing)
    width = max(round(LEVEL_S * rate_hz), 1)
    pr, st = round(waves.qrs_on * rate_hz) - width, round((waves.qrs_off + after_s) * rate_hz - width / 2)
    if pr < 0 or st + width > levelled.shape[1]:
        return list(nothing)
    levels = levelled[:, st : st + width].mean(axis=1) - levelled[:, pr : pr + width].mean(axis=1)
    alive = np.ptp(signal.samples[:, pr : st + width], axis=1) > 0.02
    return [
        level if ok and math.isfinite(level) else None
        for level, ok in zip(levels.tolist(), alive, strict=True)
    ]


def _windows(mv: Samples, bounds: NDArray[np.int64], span: NDArray[np.int64]) -> Samples:
    """[beat, sample], and NaN outside each beat's bounds, which are [beat, start or place or stop]."""
    places = bounds[:, 1:2] + span
    return np.where(
        (places >= bounds[:, :1]) & (places < bounds[:, 2:]), mv.take(places, mode="clip"), np.nan
    )


def _median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known and len(known) >= _ENOUGH * len(values) else None
