"""The analog side of the chip models: a known ECG, and an amplifier."""

import math
from functools import cache

import numpy as np

from bedside.drivers.simulator import Simulator
from tests.chips.pins import Part

HR = 80
RESP_RATE = 18
_RATE_HZ = 2000
_LENGTH_S = 30


@cache
def _signal():
    source = Simulator(hr=HR, rate_hz=_RATE_HZ, duration_s=_LENGTH_S, noise_mv=0.002)
    samples = np.concatenate([block.samples for block in source.blocks(_RATE_HZ)], axis=1)
    samples[1] *= 0.8  # so that V5 fits an AD8232's range
    return samples, samples.tolist()


class Patient:
    """Lead II, lead V5 and heart sounds at any time, repeating every 30 s."""

    def __init__(self, origin_s):
        self._origin_s = origin_s
        self._array, self._lists = _signal()
        self.loose = set()  # of (lead, "+" or "-")

    def mv(self, lead, time_s):
        whole, part = divmod((time_s - self._origin_s) * _RATE_HZ, 1)
        row, at = self._lists[lead], int(whole) % (_RATE_HZ * _LENGTH_S)
        return row[at] * (1 - part) + row[(at + 1) % len(row)] * part

    def breath_ohm(self, time_s):
        return 0.5 * math.sin(2 * math.pi * RESP_RATE / 60 * time_s)

    def trace(self, lead, times_s):
        places = (times_s - self._origin_s) * _RATE_HZ % (_RATE_HZ * _LENGTH_S)
        return np.interp(places, np.arange(_RATE_HZ * _LENGTH_S), self._array[lead])


class Ad8232(Part):
    """Gain, rails and lead-off pins. Its filters are left out, so that output can be held against input."""

    def __init__(self, patient, lead=0, gain=1100, supply_v=3.3, lo_plus=None, lo_minus=None):
        self._patient, self._lead, self._gain, self._supply_v = patient, lead, gain, supply_v
        self._electrodes = {lo_plus: "+", lo_minus: "-"}

    def volts(self, time_s):
        if any(lead == self._lead for lead, _ in self._patient.loose):
            return self._supply_v
        volts = self._supply_v / 2 + self._gain * self._patient.mv(self._lead, time_s) / 1000
        return min(max(volts, 0), self._supply_v)

    def driving(self, pin, now_s):
        if pin in self._electrodes:
            return (self._lead, self._electrodes[pin]) in self._patient.loose
        return None


def quantise(volts, span_v, bits):
    return min(max(round(volts / span_v * 2**bits), 0), 2**bits - 1)
