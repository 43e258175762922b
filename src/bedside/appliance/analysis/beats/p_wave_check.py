"""Knows the patient's own P wave, so that it is not counted once the QRS has gone."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.drivers.source import Samples

SMALLEST_QRS_MV = 0.16  # a monitor must not count 0.15 mV: in standstill, P waves are that tall

_TALLEST_MV = 0.5  # of a P wave
_SMALLER = 0.6  # of the usual QRS
_HALF = 22  # samples either side of a wave that are compared
_SLACK = 10  # by which a QRS may be moved to fit
_BEFORE, _AFTER = 100, _HALF + _SLACK  # kept round a beat: room for a PR interval of 300 ms
_QRS_ONSET = _BEFORE - 8
_P_GAINS = (0.6, 1.6)  # breathing and a failing heart change a P wave's size by less
_QRS_GAINS = (0.17, 1.0)  # what a shifted electrode may leave
_MOST_MISFIT = 0.35  # of the wave's energy
_FEWEST = 3  # beats that make a usual one
_SURE, _LIKELY = 3.0, 2.5  # log-odds of a beat
_STILL_BEATING = 4 * RATE_HZ


def _misfit(wave: Samples, spans: Samples, gains: tuple[float, float]) -> float:
    """The least share of [lead, sample] `wave` that any stretch of [..., lead, sample] `spans` leaves."""
    trials = sliding_window_view(spans, wave.shape[1], axis=-1).swapaxes(-2, -3)
    trials = (trials - trials.mean(axis=-1, keepdims=True)).reshape(-1, wave.size)
    wave = (wave - wave.mean(axis=1, keepdims=True)).ravel()
    shared, energies = (trials * wave).sum(axis=1), (trials * trials).sum(axis=1) + 1e-12
    gain = (shared / energies).clip(*gains)
    return 1 - float((gain * (2 * shared - gain * energies)).max()) / (float(wave @ wave) + 1e-12)


class PWaveCheck:
    """When the ventricles stop, the P wave is the largest thing left, and passes for a QRS that has faded.

    But it is as large as it was, and has the shape that came before each beat.
    """

    def __init__(self, detection: SampleBuffer) -> None:
        self._detection = detection
        self._beats: deque[Samples] = deque(maxlen=12)
        self._sizes_mv: deque[float] = deque(maxlen=12)
        self._full_sized_at = 0.0

    def learn(self, at: float, size_mv: float, score: float) -> None:
        """Take note of a beat in readable signal."""
        if self.is_small(size_mv):
            return
        self._full_sized_at = at
        if score > _SURE:
            self._beats.append(self._detection.read(round(at) - _BEFORE, round(at) + _AFTER).copy())
            self._sizes_mv.append(size_mv)

    def explains(self, at: float, size_mv: float, score: float) -> bool:
        """Whether the wave at `at` is more like the patient's P wave than like a smaller copy of a beat."""
        if not self.is_small(size_mv):
            return False
        # While beats of full size go on, the lead has not faded. This is what complete block looks like.
        if score < _LIKELY and at - self._full_sized_at < _STILL_BEATING:
            return True
        wave, beats = self._detection.read(round(at) - _HALF, round(at) + _HALF), np.array(self._beats)
        complexes = beats[..., -2 * _AFTER :]
        # In heart block no P wave leads a beat, and none is known. So a tiny wave must prove to be a QRS.
        if size_mv < SMALLEST_QRS_MV and _misfit(wave, complexes, (0, 1)) > _MOST_MISFIT:
            return True
        before = np.median(beats[..., :_QRS_ONSET], axis=0)
        as_p = _misfit(wave, np.pad(before, ((0, 0), (0, _HALF)), "edge"), _P_GAINS)
        return as_p < min(_MOST_MISFIT, _misfit(wave, complexes, _QRS_GAINS))

    def is_small(self, size_mv: float) -> bool:
        sizes = self._sizes_mv
        return (
            size_mv < _TALLEST_MV and len(sizes) >= _FEWEST and size_mv < _SMALLER * sum(sizes) / len(sizes)
        )
