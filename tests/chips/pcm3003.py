"""The PCM3003 as the bytes that ALSA captures from it: ECG on the left, heart sounds on the right."""

import math
import random

import numpy as np
from scipy.signal import lfilter

from bedside.drivers.device import DeviceError

CORNER = 1.9e-5
_PERIOD_S = 0.02


class Pcm3003:
    """Its rate is its oscillator's, whatever is asked for. Periods arrive late, and cut anywhere."""

    def __init__(self, patient, clock, rate_hz=8000.0, gain=200, whine_mv=0.0):
        self._patient, self._clock, self._rate_hz, self._gain = patient, clock, rate_hz, gain
        self._whine_mv = whine_mv  # at 2990 Hz, which plain decimation would fold to 10 Hz
        self._random = random.Random(0)
        self.powered = True  # False: the clocks stop too
        self.silent = False  # /PDAD is low
        self.overrun = False

    def install(self, monkeypatch):
        monkeypatch.setattr("bedside.drivers.adc._pcm3003.open_capture", lambda *_: self._open())
        return self

    def read(self, timeout_s):
        if self.overrun:
            self.overrun = False
            raise DeviceError("overrun")
        if not self.powered:
            self._clock.sleep(timeout_s)
            return b""
        stop = self._frames + round(_PERIOD_S * self._rate_hz)
        due_s = self._opened_s + stop / self._rate_hz + self._random.expovariate(1 / 0.002)
        self._clock.sleep(max(0, due_s - self._clock.monotonic()))
        times_s = self._opened_s + np.arange(self._frames + 1, stop + 1) / self._rate_hz
        mv = self._patient.trace(0, times_s) + self._whine_mv * np.sin(2 * np.pi * 2990 * times_s)
        volts = np.stack([mv * self._gain / 1000, 0.5 * self._patient.trace(2, times_s)], axis=1)
        pole = math.exp(-2 * math.pi * CORNER)
        volts, self._state = lfilter([1, -1], [1, -pole], volts, axis=0, zi=self._state)
        codes = np.clip(np.round(volts / (0.6 * 3.0 / 2) * 2**19), -(2**19), 2**19 - 1) * (not self.silent)
        data = self._rest + (codes.astype("<i4") << 12).tobytes()
        cut = len(data) - self._random.randrange(8)
        self._frames, self._rest = stop, data[cut:]
        return data[:cut]

    def close(self):
        pass

    def _open(self):
        self._opened_s, self._frames, self._rest = self._clock.monotonic(), 0, b""
        self._state = np.zeros((1, 2))
        return self
