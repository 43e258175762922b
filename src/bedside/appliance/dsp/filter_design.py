"""The few classic filters that the live core needs, as second-order sections like scipy's.

They are here because importing scipy.signal costs a bedside a second of its start and 50 MB.
"""

import math

import numpy as np

from bedside.drivers.source import Samples

_Quadratic = tuple[float, float, float]  # the coefficients of s², s and 1, where the corner is at s = j


def butterworth(order: int, corner_hz: float, rate_hz: float, *, highpass: bool = False) -> Samples:
    above = (1, 0, 0) if highpass else (0, 0, 1)
    sections = [_section(above, (1, 2 * math.sin(angle), 1), corner_hz, rate_hz) for angle in _angles(order)]
    if order % 2:
        k = math.tan(math.pi * corner_hz / rate_hz)
        sections.append(np.array([*((1, -1) if highpass else (k, k)), 0, k + 1, k - 1, 0]) / (k + 1))
    return np.array(sections)


def chebyshev_lowpass(order: int, down_db: float, stop_hz: float, rate_hz: float) -> Samples:
    """Of type II and an even order: flat at first, and at least that far down from `stop_hz` on."""
    spread = math.asinh(math.sqrt(10 ** (down_db / 10) - 1)) / order
    sections = []
    for angle in _angles(order):
        real, imaginary = math.sinh(spread) * math.sin(angle), math.cosh(spread) * math.cos(angle)
        above, below = (math.cos(angle) ** 2, 0, 1), (real**2 + imaginary**2, 2 * real, 1)
        sections.append(_section(above, below, stop_hz, rate_hz))
    return np.array(sections)


def notch(hz: float, width_hz: float, rate_hz: float) -> Samples:
    """One section, 3 dB down at the edges of that width."""
    gain = 1 / (1 + math.tan(math.pi * width_hz / rate_hz))
    middle = -2 * gain * math.cos(2 * math.pi * hz / rate_hz)
    return np.array([gain, middle, gain, 1, middle, 2 * gain - 1])


def _angles(order: int) -> list[float]:
    """Of each pair of poles, from the imaginary axis."""
    return [math.pi * odd / (2 * order) for odd in range(1, order, 2)]


def _section(above: _Quadratic, below: _Quadratic, corner_hz: float, rate_hz: float) -> Samples:
    """The bilinear transform of an analogue section."""
    k = math.tan(math.pi * corner_hz / rate_hz)
    b, a = (
        (square + plain * k + one * k * k, 2 * (one * k * k - square), square - plain * k + one * k * k)
        for square, plain, one in (above, below)
    )
    return np.array([each / a[0] for each in (*b, *a)])
