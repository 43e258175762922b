"""Heart rate variability of a whole recording, from the intervals between normal beats."""

import math
from collections.abc import Sequence
from typing import Protocol

import msgspec
import numpy as np
from numpy.typing import NDArray
from scipy import integrate, interpolate, ndimage, signal

from bedside.appliance.events import Vitals
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

Span = tuple[float, float]

LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.4)
FEWEST_INTERVALS = 10

_LONGEST_RR_MS = 3000.0
_NEIGHBOURS = 11  # intervals whose median is the usual one
_USUAL = (0.6, 1.6)  # times that median: beyond breathing's swing, and short of an extra or a missed beat
_EARLY = 0.15  # an interval this much shorter than both its neighbours ends in a premature beat,
_STANDS_OUT = 6.0  # if that is also this many times the usual step between intervals
_TACHOGRAM_HZ = 4.0
_LF_WINDOW_S, _HF_WINDOW_S = 120.0, 60.0  # about five and nine cycles of the band's lowest frequency
_WINDOWS_AT_ONCE = 256  # a day has 6,000
_LONGEST_HOLE_S = 5.0  # in a window; an ectopic beat leaves about two intervals
_MOST_HOLES = 0.2  # of a window's time
_DOUBTFUL = 0.2  # the share of intervals left out
_NO_SINUS_RHYTHM = ("af", "vf", "vt", "svt", "asystole")
_MOSTLY = 0.75  # of the time in AF: the rest is likely to be AF that the monitor missed
_AF_DELAY = 24  # the intervals that the monitor may need to recognise AF


class Hrv(msgspec.Struct, frozen=True, kw_only=True):
    """None is a figure that the recording is too short or too broken for, and `notes` says so."""

    intervals: int  # normal to normal
    left_out: int
    mean_nn_ms: float
    mean_hr: float
    sdnn_ms: float
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None
    sd1_ms: float | None = None
    sd2_ms: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf: float | None = None
    notes: list[str] = []
    t: list[float]  # the tachogram: where each interval ends,
    rr_ms: list[float]  # its length,
    normal: list[bool]  # and whether it counts
    spectrum_hz: list[float] = []
    spectrum_ms2_hz: list[float] = []

    def pairs_ms(self) -> Samples:
        """The Poincaré plot's points: [pair, this or next] of neighbours that are both normal."""
        return _pairs(np.array(self.rr_ms), np.array(self.normal))


class _Beat(Protocol):
    @property
    def t(self) -> float: ...
    @property
    def label(self) -> str: ...


class _Alarm(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def start(self) -> float: ...
    @property
    def end(self) -> float | None: ...


class _Result(Protocol):
    """What `WholeSignal.analyse` gives."""

    @property
    def duration_s(self) -> float: ...
    @property
    def beats(self) -> Sequence[_Beat]: ...
    @property
    def vitals(self) -> Sequence[Vitals]: ...
    @property
    def alarms(self) -> Sequence[_Alarm]: ...


def hrv_of(result: _Result, gaps_s: Sequence[Span] = ()) -> Hrv:
    """From the monitor's findings, less the times when it saw no clean lead or no sinus rhythm."""
    times_s, labels = np.array([beat.t for beat in result.beats]), [beat.label for beat in result.beats]
    return hrv_of_beats(
        times_s, labels, [*gaps_s, *unreadable(result.vitals)], result.alarms, result.duration_s
    )


def unreadable(vitals: Sequence[Vitals]) -> list[Span]:
    return [(each.t - 1.0, each.t) for each in vitals if each.quality and "good" not in each.quality]


def hrv_of_beats(
    times_s: Samples,
    labels: Sequence[str],
    gaps_s: Sequence[Span],
    alarms: Sequence[_Alarm],
    duration_s: float,
) -> Hrv:
    spans, af_s, af_until_s = list(gaps_s), 0.0, 0.0
    for alarm in alarms:
        if alarm.name in _NO_SINUS_RHYTHM:
            start, end = alarm.start, duration_s if alarm.end is None else alarm.end
            if alarm.name == "af":
                start = float(times_s[times_s < start][-_AF_DELAY:].min(initial=start))
                af_s, af_until_s = af_s + end - max(start, af_until_s), end
            spans.append((start, end))
    if af_s > _MOSTLY * duration_s:
        raise BedsideError("the rhythm is mostly atrial fibrillation, and HRV needs sinus rhythm")
    hrv = measure_hrv(times_s, labels, spans)
    return (
        msgspec.structs.replace(hrv, notes=[*hrv.notes, "Atrial fibrillation was left out."]) if af_s else hrv
    )


def measure_hrv(
    times_s: Sequence[float] | Samples, labels: Sequence[str], gaps_s: Sequence[Span] = ()
) -> Hrv:
    """An interval counts if both its beats are `N`, it touches no gap, and it is near its neighbours.

    No difference is taken across an interval that was left out.
    """
    if len(times_s) != len(labels):
        raise ValueError("every beat needs one label")
    order = np.argsort(times_s)
    times = np.asarray(times_s, np.float64)[order]
    rr_ms = np.diff(times) * 1000
    normal = _normal(times, np.array([labels[i] == "N" for i in order], np.bool_), gaps_s)
    if (count := int(normal.sum())) < FEWEST_INTERVALS:
        raise BedsideError(
            f"{count} intervals between normal beats are too few for HRV, which takes {FEWEST_INTERVALS}: "
            "the recording is too short, or has too little clean sinus rhythm"
        )
    nn_ms, notes = rr_ms[normal], []
    figures = _beat_to_beat(_pairs(rr_ms, normal))
    if not figures:
        notes.append("Too few normal intervals are neighbours for RMSSD, pNN50, SD1 and SD2.")
    hz, density = _spectrum(times, normal, _LF_WINDOW_S)
    if len(hz):
        lf, hf = _power(hz, density, LF_HZ), _power(hz, density, HF_HZ)
        figures |= {"lf_ms2": lf, "hf_ms2": hf} | ({"lf_hf": lf / hf} if hf > 1e-6 else {})
    else:
        hz, density = _spectrum(times, normal, _HF_WINDOW_S)
        figures |= {"hf_ms2": _power(hz, density, HF_HZ)} if len(hz) else {}
        notes.append("LF needs two minutes of nearly unbroken sinus rhythm, and HF one.")
    if 1 - count / len(rr_ms) > _DOUBTFUL:
        notes.append(f"{1 - count / len(rr_ms):.0%} of the intervals were left out; the rest may mislead.")
    hrv = Hrv(
        intervals=count,
        left_out=len(rr_ms) - count,
        mean_nn_ms=float(nn_ms.mean()),
        mean_hr=60_000 / float(nn_ms.mean()),
        sdnn_ms=float(nn_ms.std(ddof=1)),
        notes=notes,
        t=times[1:].tolist(),
        rr_ms=rr_ms.tolist(),
        normal=normal.tolist(),
        spectrum_hz=hz.tolist(),
        spectrum_ms2_hz=density.tolist(),
    )
    return msgspec.structs.replace(hrv, **figures)


def _normal(times: Samples, is_n: NDArray[np.bool_], gaps_s: Sequence[Span]) -> NDArray[np.bool_]:
    rr_ms = np.diff(times) * 1000
    normal: NDArray[np.bool_] = is_n[:-1] & is_n[1:] & (rr_ms > 0) & (rr_ms <= _LONGEST_RR_MS)
    for start, stop in gaps_s:
        normal[max(np.searchsorted(times, start, "right") - 1, 0) : np.searchsorted(times, stop)] = False
    if normal.any():
        share = rr_ms[normal] / ndimage.median_filter(rr_ms[normal], _NEIGHBOURS, mode="mirror")
        normal[np.flatnonzero(normal)[(share < _USUAL[0]) | (share > _USUAL[1])]] = False
    if normal.sum() > 2:  # a premature atrial beat looks normal, and is not always classed as one
        places, nn_ms = np.flatnonzero(normal), rr_ms[normal]
        steps = np.diff(nn_ms)
        usual = ndimage.median_filter(np.abs(steps), 4 * _NEIGHBOURS + 1, mode="mirror")[1:]
        dips = np.minimum(-steps[:-1], steps[1:])
        early = places[1:-1][dips > np.maximum(_EARLY * nn_ms[:-2], _STANDS_OUT * usual)]
        normal[early] = normal[early + 1] = False
    return normal


def _pairs(rr_ms: Samples, normal: NDArray[np.bool_]) -> Samples:
    pairs: Samples = np.stack([rr_ms[:-1], rr_ms[1:]], axis=1)[normal[:-1] & normal[1:]]
    return pairs


def _beat_to_beat(pairs_ms: Samples) -> dict[str, float]:
    if len(pairs_ms) < FEWEST_INTERVALS - 1:
        return {}
    steps = pairs_ms[:, 1] - pairs_ms[:, 0]
    return {
        "rmssd_ms": math.sqrt((steps**2).mean()),
        # Rounded, or a step of exactly 50 ms would count by chance.
        "pnn50_percent": 100 * int((np.abs(steps).round(6) > 50).sum()) / (len(steps) + 1),
        "sd1_ms": float(steps.std(ddof=1)) / math.sqrt(2),
        "sd2_ms": float(pairs_ms.sum(axis=1).std(ddof=1)) / math.sqrt(2),
    }


def _spectrum(times: Samples, normal: NDArray[np.bool_], window_s: float) -> tuple[Samples, Samples]:
    """Welch's mean over the windows with few and short holes; empty if there is none."""
    t, rr_s = times[1:], np.diff(times)
    first, last = t[normal][[0, -1]]
    spare_s = times[-1] - times[0] - 0.95 * window_s  # so that a file of just that length will do
    if spare_s < 0:
        return np.empty(0), np.empty(0)
    length_s = min(window_s, last - first)
    # Holes are bridged by straight lines first, since a spline would swing across them.
    knots = np.unique(t)
    curve = interpolate.CubicSpline(knots, 1000 * np.interp(knots, t[normal], rr_s[normal]))
    lost_s = np.cumsum(rr_s * ~normal)
    holes = np.diff(t[normal]) - rr_s[normal][1:] > _LONGEST_HOLE_S
    hole_starts, hole_stops = t[normal][:-1][holes], t[normal][1:][holes]
    grid_s = np.arange(int(length_s * _TACHOGRAM_HZ)) / _TACHOGRAM_HZ
    starts = [
        start
        for start in np.linspace(first, last - length_s, 1 + math.ceil(8 * spare_s / window_s))
        if length_s >= 0.9 * window_s
        and np.ptp(np.interp([start, start + length_s], t, lost_s)) <= _MOST_HOLES * length_s
        and not ((hole_starts < start + length_s) & (hole_stops > start)).any()
    ]
    if not starts:
        return np.empty(0), np.empty(0)
    total = 0.0
    for some in np.array_split(starts, math.ceil(len(starts) / _WINDOWS_AT_ONCE)):
        hz, density = signal.periodogram(curve(some[:, None] + grid_s), _TACHOGRAM_HZ, "hann", 1024, "linear")
        total += density.sum(axis=0)
    return hz[hz <= 0.5], np.asarray(total)[hz <= 0.5] / len(starts)


def _power(hz: Samples, density: Samples, band_hz: Span) -> float:
    return float(np.ptp(np.interp(band_hz, hz, integrate.cumulative_trapezoid(density, hz, initial=0))))
