"""Causal filters that carry their state from block to block."""

import numpy as np
from scipy import signal

from bedside.appliance.options import Band
from bedside.drivers.source import Samples

BANDS_HZ: dict[Band, tuple[float, float]] = {
    "diagnostic": (0.05, 150.0),
    "monitor": (0.5, 40.0),
    "surgical": (1.0, 20.0),
}
_MOST_ROUNDING_GAIN = 1e6  # of float64's 16 digits, a stage may lose six


class Filter:
    """Second-order sections over [row, sample], starting at rest."""

    def __init__(self, sections: Samples, rows: int) -> None:
        # On a 40 ms block the call costs more than the sums, and sosfilt's most of all.
        self._stages = _merged(sections)
        self._states = [np.zeros((rows, len(a) - 1)) for _, a in self._stages]

    def __call__(self, samples: Samples) -> Samples:
        if samples.shape[1]:
            for i, (b, a) in enumerate(self._stages):
                samples, self._states[i] = signal.lfilter(b, a, samples, zi=self._states[i])
        return samples


def _merged(sections: Samples) -> list[tuple[Samples, Samples]]:
    """Sections multiplied into as few stages as rounding allows."""
    stages: list[tuple[Samples, Samples]] = []
    for section in sections:
        b, a = section[:3], section[3:]
        if stages:
            product = np.convolve(stages[-1][1], a)
            if np.abs(product).sum() < _MOST_ROUNDING_GAIN * np.abs(np.fft.rfft(product, 4096)).min():
                b, a = np.convolve(stages.pop()[0], b), product
        stages.append((b, a))
    return stages


def band_sections(band: Band, rate_hz: float) -> Samples:
    """A band's filter. Its high-pass is first order, which bends the ST segment least."""
    low_hz, high_hz = BANDS_HZ[band]
    sections = [signal.butter(1, low_hz, "highpass", fs=rate_hz, output="sos")]
    if high_hz < rate_hz / 2:
        sections.append(signal.butter(2, high_hz, fs=rate_hz, output="sos"))
    return np.vstack(sections)


def detection_sections(rate_hz: float) -> Samples:
    """0.7 to about 32 Hz, and 40 dB down from 48 Hz: hum is gone before its frequency is known."""
    return np.vstack(
        [
            signal.butter(2, 0.7, "highpass", fs=rate_hz, output="sos"),
            signal.cheby2(6, 40, 48, fs=rate_hz, output="sos"),
        ]
    )
