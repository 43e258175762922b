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


class Filter:
    """Second-order sections over [row, sample], starting at rest."""

    def __init__(self, sections: Samples, rows: int) -> None:
        self._sections = [(section[:3], section[3:]) for section in sections]
        self._states = [np.zeros((rows, 2)) for _ in sections]

    def __call__(self, samples: Samples) -> Samples:
        if samples.shape[1]:
            # On a 40 ms block, sosfilt spends several times as long checking its arguments.
            for i, (b, a) in enumerate(self._sections):
                samples, self._states[i] = signal.lfilter(b, a, samples, zi=self._states[i])
        return samples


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
