"""Wavelet denoising, after Donoho and Johnstone."""

import math
from typing import Literal

import numpy as np
import pywt

from bedside.appliance.dsp.zero_phase import mirrored
from bedside.drivers.source import Samples

Threshold = Literal["soft", "hard"]
Rule = Literal["sure", "hybrid", "universal", "minimax"]
Noise = Literal["unit", "first", "each"]
Approximation = Literal["keep", "threshold", "zero"]

WAVELETS: tuple[str, ...] = tuple(pywt.wavelist(kind="discrete"))
_MEDIAN_OF_NORMAL = 0.6745  # of its absolute value


def threshold_for(coefficients: Samples, rule: Rule, length: int) -> float:
    """For coefficients whose noise has a deviation of 1, from a signal of that length."""
    if rule == "universal":
        return math.sqrt(2 * math.log(length))
    if rule == "minimax":  # the usual straight-line fit to the tabulated values
        return 0.3936 + 0.1829 * math.log2(length) if length > 32 else 0.0
    n, squares = len(coefficients), np.sort(coefficients**2)
    below = np.arange(1, n + 1)
    risks = n - 2 * below + squares.cumsum() + (n - below) * squares
    sure = math.sqrt(squares[risks.argmin()])
    if rule == "sure":
        return sure
    universal = math.sqrt(2 * math.log(n))
    too_sparse = squares.mean() - 1 < math.log2(n) ** 1.5 / math.sqrt(n)  # for SURE to be trusted
    return universal if too_sparse else min(sure, universal)


def shrink(
    samples: Samples,
    *,
    wavelet: str,
    levels: int,
    decimated: bool,
    threshold: Threshold,
    rule: Rule,
    noise: Noise,
    approximation: Approximation,
    unit: float = 1.0,
) -> Samples:
    """Denoise a stretch with no gap. `unit` is the noise's deviation when that is not estimated."""
    length, step = len(samples), 2**levels
    margin = pywt.Wavelet(wavelet).dec_len * step
    padded = mirrored(samples, margin, margin + -length % step)
    if decimated:
        bands = pywt.wavedec(padded, wavelet, "periodization", levels)
    else:
        bands = pywt.swt(padded, wavelet, levels, trim_approx=True)

    def own(band: Samples) -> Samples:
        """Without the margins."""
        stride = len(padded) // len(band)
        return band[margin // stride : math.ceil((margin + length) / stride)]

    def shrunk(band: Samples, details: Samples) -> Samples:
        source = bands[-1] if noise == "first" else details
        deviation = unit if noise == "unit" else float(np.median(np.abs(own(source)))) / _MEDIAN_OF_NORMAL
        if deviation < 1e-12:  # a flat line
            return band
        limit = deviation * threshold_for(own(band) / deviation, rule, length)
        return band - band.clip(-limit, limit) if threshold == "soft" else band * (np.abs(band) > limit)

    smooth = bands[0]
    if approximation != "keep":
        smooth = shrunk(smooth, bands[1]) if approximation == "threshold" else np.zeros_like(smooth)
    kept = [smooth, *(shrunk(band, band) for band in bands[1:])]
    rebuilt: Samples = pywt.waverec(kept, wavelet, "periodization") if decimated else pywt.iswt(kept, wavelet)
    return rebuilt[margin : margin + length]
