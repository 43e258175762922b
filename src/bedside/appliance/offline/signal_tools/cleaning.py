"""Removes hum, wander and noise from a whole recording, in that order and without delaying it."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Literal, get_args

import msgspec
import numpy as np

from bedside.appliance.dsp import gaps, zero_phase
from bedside.appliance.dsp.mains import MainsFilter
from bedside.appliance.dsp.shrinkage import WAVELETS, Approximation, Noise, Rule, Threshold, shrink
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.appliance.options import Mains, Options
from bedside.drivers.source import MAX_LEADS, Channel, Samples, SourceInfo
from bedside.errors import BedsideError

Baseline = Literal["none", "fir", "spline", "wavelet"]
Lowpass = Literal["none", "butterworth", "bessel", "chebyshev", "hann"]
Denoise = Literal["none", "decimated", "undecimated"]

SHORTEST_S = 2.0  # hum takes 1.5 s to be recognised
_BRIDGED_S = 0.1  # after a longer gap the electrodes' offset may be a new one
_SHORTEST_STRETCH_S = 0.25  # less, between two long gaps, cannot be filtered and joins them
_PR_S = 0.02  # the spline goes through the mean of this much, which ends just before the QRS
_PR_LEAD_S = 0.015  # from its middle to the QRS onset
_APPROXIMATION_HZ = 11.0  # by default no level reaches lower: there P and T waves would be taken for noise
_PIECE_S = 10.0  # muscle noise comes and goes, so each piece has its own thresholds
_FADE_S = 1.0
_RANGES = {
    "baseline_hz": (0.05, 1000),
    "lowpass_hz": (1, 1000),
    "order": (1, 10),
    "levels": (1, 10),
    "noise_mv": (1e-6, 10),
}


class Cleaning(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The steps. The defaults are what measures best in `python -m benchmarks.cleaning`."""

    mains: Mains = "auto"
    baseline: Baseline = "fir"
    baseline_hz: float = 0.67
    lowpass: Lowpass = "none"
    lowpass_hz: float = 40.0
    order: int = 4
    denoise: Denoise = "undecimated"
    wavelet: str = "sym4"
    levels: int | None = None  # None: by the rate
    threshold: Threshold = "hard"  # it keeps the R wave's height, but lets a stray spike through
    rule: Rule = "universal"  # `hybrid` is SURE, or universal where a level holds little signal
    noise: Noise = "each"
    noise_mv: float = 1.0  # the deviation that `unit` stands for; 1 mV flattens an ECG
    approximation: Approximation = "keep"  # `zero` takes P and T away with it

    def __post_init__(self) -> None:
        for field in msgspec.structs.fields(self):
            value, choices = getattr(self, field.name), get_args(field.type)
            if field.name in _RANGES:
                low, high = _RANGES[field.name]
                if value is not None and not low <= value <= high:
                    why = ", and a cut-off below half the rate" * field.name.endswith("_hz")
                    raise BedsideError(f"{field.name} is {value:g}; set it from {low:g} to {high:g}{why}")
            elif choices and value not in choices:
                raise BedsideError(f"{field.name} is {value!r}; choose from {', '.join(choices)}")
        if self.wavelet not in WAVELETS:
            near = get_close_matches(self.wavelet.lower(), WAVELETS, n=1) or ["haar, db4, sym8 or bior4.4"]
            raise BedsideError(f"there is no discrete wavelet {self.wavelet!r}; try {near[0]}")

    def describe(self) -> list[str]:
        """The steps in words."""
        noise = {
            "unit": f"taken as {self.noise_mv:g} mV",
            "first": "from the first level",
            "each": "for each level",
        }[self.noise]
        fate = {"keep": "kept", "threshold": "thresholded", "zero": "zeroed"}[self.approximation]
        steps = [
            {"off": "", "auto": "mains notch, if there is hum"}.get(self.mains, f"{self.mains} Hz notch"),
            {
                "none": "",
                "fir": f"Kaiser FIR high-pass at {self.baseline_hz:g} Hz",
                "spline": "cubic spline through the PR segments",
                "wavelet": f"wavelet detrending below {self.baseline_hz:g} Hz",
            }[self.baseline],
            {"none": "", "hann": "three-point Hann smoother"}.get(
                self.lowpass,
                f"{self.lowpass.title()} low-pass of order {self.order} at {self.lowpass_hz:g} Hz",
            ),
            (self.denoise != "none")
            * (
                f"{self.denoise} {self.wavelet} wavelet: {self.threshold} threshold, {self.rule} rule, "
                f"noise {noise}, approximation {fate}"
            ),
        ]
        return [step for step in steps if step]


class Method(msgspec.Struct, frozen=True):
    label: str
    cleaning: Cleaning


_DEFAULT = Cleaning()
NOTHING = Cleaning(mains="off", baseline="none", denoise="none")


def _alone(label: str, **step: str) -> Method:
    return Method(label, msgspec.structs.replace(NOTHING, **step))


METHODS = {
    "default": Method("Hum, wander and noise", _DEFAULT),
    "fir": _alone("Wander: Kaiser FIR high-pass", baseline="fir"),
    "spline": _alone("Wander: spline through PR", baseline="spline"),
    "detrend": _alone("Wander: wavelet detrending", baseline="wavelet"),
    "mains": _alone("Hum: mains notch", mains="auto"),
    "butterworth": _alone("Low-pass: Butterworth", lowpass="butterworth"),
    "bessel": _alone("Low-pass: Bessel", lowpass="bessel"),
    "chebyshev": _alone("Low-pass: Chebyshev", lowpass="chebyshev"),
    "hann": _alone("Low-pass: Hann smoother", lowpass="hann"),
    "decimated": _alone("Noise: decimated wavelet", denoise="decimated"),
    "undecimated": _alone("Noise: undecimated wavelet", denoise="undecimated"),
}


def clean(
    samples_mv: Samples,
    rate_hz: float,
    cleaning: Cleaning = _DEFAULT,
    qrs_onsets_s: Sequence[float] | None = None,
) -> Samples:
    """Clean one lead, or [lead, sample]. Gaps stay gaps.

    Only the spline needs `qrs_onsets_s`, and without them it asks the monitor.
    """
    leads = np.atleast_2d(np.asarray(samples_mv, np.float64))
    _check(leads, rate_hz, cleaning)
    mains_hz = mains_in(leads, rate_hz, cleaning.mains)
    if cleaning.baseline == "spline" and qrs_onsets_s is None:
        qrs_onsets_s = qrs_onsets(leads, rate_hz, cleaning.mains)
    knots_s = np.array([] if qrs_onsets_s is None else qrs_onsets_s, np.float64) - _PR_LEAD_S
    if cleaning.baseline == "spline" and len(knots_s) < 2:
        raise BedsideError("the spline needs two PR segments, and there are fewer; choose --baseline fir")
    cleaned = np.full(leads.shape, np.nan)
    for row, lead in zip(cleaned, leads, strict=True):
        for start, stop in gaps.stretches(lead, round(_BRIDGED_S * rate_hz)):
            if stop - start >= _SHORTEST_STRETCH_S * rate_hz:
                stretch = gaps.bridged(lead[start:stop])
                row[start:stop] = _clean(stretch, rate_hz, cleaning, mains_hz, knots_s - start / rate_hz)
    cleaned[~np.isfinite(leads)] = np.nan
    return cleaned.reshape(np.shape(samples_mv))


def mains_in(leads_mv: Samples, rate_hz: float, mains: Mains = "auto") -> int | None:
    """The frequency to notch: on `auto`, the first that the monitor hears in [lead, sample]."""
    if mains != "auto":
        return None if mains == "off" else int(mains)
    listener, size = MainsFilter("auto", rate_hz, len(leads_mv)), round(30 * rate_hz)
    for start in range(0, leads_mv.shape[1], size):
        listener(np.array([gaps.bridged(lead[start : start + size]) for lead in leads_mv]))
        if heard := listener.mains_at(start + size):
            return heard
    return None


def qrs_onsets(leads_mv: Samples, rate_hz: float, mains: Mains = "auto") -> list[float]:
    """Of the beats that have a PR segment: a ventricular or very early one starts on a T wave."""
    leads_mv = leads_mv[:MAX_LEADS]
    info = SourceInfo(rate_hz, tuple(Channel(str(i)) for i in range(len(leads_mv))))
    onsets, t_off = [], -math.inf
    for beat in WholeSignal(info, leads_mv).analyse(Options(mains=mains)).beats:
        if beat.label != "V" and (onset := beat.waves.qrs_on) is not None and onset - _PR_S > t_off:
            onsets.append(onset)
        t_off = beat.waves.t_off or t_off
    return onsets


def _check(leads: Samples, rate_hz: float, cleaning: Cleaning) -> None:
    for name, cutoff_hz, used in (
        ("baseline", cleaning.baseline_hz, cleaning.baseline in ("fir", "wavelet")),
        ("lowpass", cleaning.lowpass_hz, cleaning.lowpass not in ("none", "hann")),
    ):
        if used and cutoff_hz >= rate_hz / 2:
            raise BedsideError(
                f"a cut-off of {cutoff_hz:g} Hz is not below half the rate; "
                f"give --{name}-hz less than {rate_hz / 2:g}"
            )
    if (valid_s := np.isfinite(leads).sum(axis=1).max(initial=0) / rate_hz) < SHORTEST_S:
        raise BedsideError(f"{valid_s:.3g} s of signal is too short to clean; it takes {SHORTEST_S:g} s")


def _clean(
    mv: Samples, rate_hz: float, cleaning: Cleaning, mains_hz: int | None, knots_s: Samples
) -> Samples:
    if mains_hz:
        mv = zero_phase.notch(mv, rate_hz, mains_hz)
    if cleaning.baseline == "fir":
        mv = mv - zero_phase.fir_baseline(mv, rate_hz, cleaning.baseline_hz)
    elif cleaning.baseline == "wavelet":
        mv = mv - zero_phase.wavelet_baseline(mv, rate_hz, cleaning.baseline_hz)
    elif cleaning.baseline == "spline":
        mv = mv - zero_phase.spline_baseline(mv, rate_hz, knots_s, _PR_S)
    if cleaning.lowpass == "hann":
        mv = zero_phase.hann(mv)
    elif cleaning.lowpass != "none":
        mv = zero_phase.low_pass(mv, rate_hz, cleaning.lowpass, cleaning.lowpass_hz, cleaning.order)
    return mv if cleaning.denoise == "none" else _denoise(mv, rate_hz, cleaning)


def _denoise(mv: Samples, rate_hz: float, cleaning: Cleaning) -> Samples:
    """In pieces that fade into one another."""
    levels = cleaning.levels or max(math.floor(math.log2(rate_hz / 2 / _APPROXIMATION_HZ)), 1)
    # Deep levels need long pieces, to have enough coefficients and to keep clear of the edges.
    fade = max(round(_FADE_S * rate_hz), 4 * 2**levels)
    count = max(round(len(mv) / (fade * _PIECE_S / _FADE_S)), 1)
    edges = np.linspace(0, len(mv), count + 1).astype(np.int64).tolist()
    denoised, rise = np.zeros(len(mv)), np.sin(np.linspace(0, np.pi / 2, 2 * fade)) ** 2
    for i in range(count):
        start, stop = max(edges[i] - fade, 0), min(edges[i + 1] + fade, len(mv))
        piece = shrink(
            mv[start:stop],
            wavelet=cleaning.wavelet,
            levels=levels,
            decimated=cleaning.denoise == "decimated",
            threshold=cleaning.threshold,
            rule=cleaning.rule,
            noise=cleaning.noise,
            approximation=cleaning.approximation,
            unit=cleaning.noise_mv,
        )
        if i:
            piece[: 2 * fade] *= rise
        if i < count - 1:
            piece[-2 * fade :] *= 1 - rise
        denoised[start:stop] += piece
    return denoised
