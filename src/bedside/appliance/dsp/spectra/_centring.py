"""Takes the electrodes' offset out of a raw lead, where it would fill the DWT's lowest row."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bedside.appliance.dsp.spectra._spectrogram import check_rate, one_lead
from bedside.drivers.source import Samples

_CORNER_HZ = 0.5  # the monitor band's


class Centring:
    """A first-order high-pass. It starts afresh after a gap, so a new offset is no step."""

    def __init__(self, rate_hz: float) -> None:
        check_rate(rate_hz)
        self._pull = 1 - math.exp(-2 * math.pi * _CORNER_HZ / rate_hz)
        self._level = math.nan

    def __call__(self, samples_mv: ArrayLike) -> Samples:
        samples, level, pull = one_lead(samples_mv), self._level, self._pull
        levels = [
            level := mv if math.isnan(level) else level + pull * (mv - level) for mv in samples.tolist()
        ]
        self._level = level
        centred: Samples = (samples - np.array(levels)) / (1 - pull / 2)  # a gain of 1 in the pass band
        return centred
