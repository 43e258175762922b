"""The ADC0804 and ADC0820 at their pins. With no `cs` pin, /CS is tied low."""

import math

from tests.chips.analog import quantise
from tests.chips.pins import Part

DATA = (5, 6, 12, 13, 16, 19, 20, 21)


class _Parallel(Part):
    def __init__(self, volts, data=DATA, rd=27, wr=26, intr=17, cs=None, span_v=5.0):
        self._volts, self._span_v = volts, span_v
        self._bits = {pin: bit for bit, pin in enumerate(data)}
        self._rd, self._wr, self._intr, self._cs = rd, wr, intr, cs
        self._low_since_s = {}
        self._latch = self._result = 0
        self._done_s = math.inf
        self.powered = True

    def _note(self, pin, high, now_s):
        """How long a pin that has risen was low; None if it has not."""
        if high:
            return now_s - self._low_since_s.pop(pin) if pin in self._low_since_s else None
        self._low_since_s[pin] = now_s
        return None

    def _selected(self):
        return self.powered and (self._cs is None or self._cs in self._low_since_s)

    def _reading_for_s(self, now_s):
        return now_s - self._low_since_s.get(self._rd, math.inf) if self._selected() else -math.inf


class Adc0804(_Parallel):
    CONVERSION_S = (73 + 8) / 640e3
    _PULSE_S, _ACCESS_S = 100e-9, 200e-9
    _interrupting = False

    def changed(self, pin, high, now_s):
        self._finish(now_s)
        low_s = self._note(pin, high, now_s)
        if not self._selected() or pin not in (self._rd, self._wr):
            return
        if not high:
            self._interrupting = False
        if pin == self._wr:
            self._done_s = math.inf  # held low, it stays in reset
            if low_s is not None and low_s >= self._PULSE_S:
                self._result = quantise(self._volts(now_s), self._span_v, 8)
                self._done_s = now_s + self.CONVERSION_S

    def driving(self, pin, now_s):
        self._finish(now_s)
        if pin == self._intr and self.powered:
            return not self._interrupting
        if pin in self._bits and self._reading_for_s(now_s) >= self._ACCESS_S:
            return self._latch >> self._bits[pin] & 1
        return None

    def _finish(self, now_s):
        if now_s >= self._done_s:
            self._latch, self._done_s = self._result, math.inf
            self._interrupting = self._rd not in self._low_since_s


class Adc0820(_Parallel):
    """In RD mode, where pin 6 is an output."""

    CONVERSION_S = 2.5e-6
    _REST_S, _RELEASE_S = 500e-9, 225e-9
    _rose_s = -math.inf
    _interrupted = False

    def changed(self, pin, high, now_s):
        assert pin != self._wr, "RDY is an output in RD mode, and the Pi drives it too"
        self._note(pin, high, now_s)
        if pin != self._rd:
            return
        if high:
            self._interrupted, self._rose_s, self._done_s = now_s >= self._done_s, now_s, math.inf
        elif self._selected():
            if now_s - self._rose_s >= self._REST_S:  # or it has not tracked the input since the last one
                self._latch = quantise(self._volts(now_s), self._span_v, 8)
            self._done_s = now_s + self.CONVERSION_S

    def driving(self, pin, now_s):
        done = now_s >= self._done_s
        if pin == self._intr and self.powered:
            return not (done or (self._interrupted and now_s < self._rose_s + self._RELEASE_S))
        if pin in self._bits and done and self._selected():
            return self._latch >> self._bits[pin] & 1
        return None
