"""The beats whose waves cardiologists have marked, in all their leads."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import signal

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import waves
from bedside.appliance.offline.scoring.truth import marked_waves
from training import corpus

BEFORE, LENGTH = 200, 530  # samples kept round a beat: room to stretch it
P_ON, P_PEAK, P_OFF, QRS_ON, QRS_PEAK, QRS_OFF, T_ON, T_PEAK, T_OFF = range(9)
_SAME_BEAT = 30  # samples between the QRS peaks of two leads, at most
_LARGEST_DISSENT = 10  # samples by which one lead's T end may pull away from that of all twelve


@dataclass(frozen=True)
class Patient:
    mv: np.ndarray  # [beat, lead, sample]
    marks: np.ndarray  # [beat, lead, mark], in samples of `mv`; NaN where there is no label
    absent: np.ndarray  # [beat, lead, 2]: there is known to be no P wave, no T wave
    alike: list[np.ndarray]  # for each beat, the nearby beats of its shape
    next_rr: np.ndarray  # [beat], in samples; NaN where the next beat has no label


def _marks(record: corpus.Record, extension: str) -> np.ndarray:
    """[beat, mark], in samples."""
    beats = marked_waves(record.marks(extension))
    times = np.array([[getattr(beat, mark) for mark in waves.MARKS] for beat in beats], float)
    return times.reshape(-1, len(waves.MARKS)) * RATE_HZ


def _patient(signal_mv: np.ndarray, peaks: np.ndarray, marks: np.ndarray, *, complete: bool) -> Patient:
    """`complete` labels mark every wave that there is."""
    starts = np.rint(peaks).astype(int) - BEFORE
    mv = signal_mv.take(starts[:, None] + np.arange(LENGTH), axis=1, mode="clip").transpose(1, 0, 2)
    mv = mv - mv[..., BEFORE - 30 : BEFORE - 10].mean(axis=2, keepdims=True)
    qrs = mv[..., BEFORE - 25 : BEFORE + 25].reshape(len(mv), -1)
    alike = []
    for i, own in enumerate(qrs):
        near = np.flatnonzero(np.abs(starts - starts[i]) < 10 * RATE_HZ)
        alike.append(near[((qrs[near] - own) ** 2).sum(axis=1) <= 0.25 * (own**2).sum()])
    absent = np.isnan(marks[..., [P_PEAK, T_PEAK]]) & ~np.isnan(marks[..., [QRS_PEAK]]) & complete
    # The labels of a stretch start at a QRS and may stop at one.
    next_rr = np.diff(starts, append=10**9).astype(float)
    next_rr[next_rr > 2.5 * RATE_HZ] = np.nan
    absent[np.isnan(np.roll(next_rr, 1)), :, 0] = False
    absent[np.isnan(next_rr), :, 1] = False
    return Patient(mv.astype(np.float32), marks - starts[:, None, None], absent, alike, next_rr)


def labelled_by_lead(record: corpus.Record, signal_mv: np.ndarray) -> Patient:
    """LUDB. QT is read in lead II, so each lead's T end moves halfway to that one's. Outliers are cut."""
    peaks = _marks(record, "ii")[:, QRS_PEAK]
    marks = np.full((len(peaks), len(record.leads), len(waves.MARKS)), np.nan)
    for lead, name in enumerate(record.leads):
        for beat in _marks(record, name):
            marks[np.abs(peaks - beat[QRS_PEAK]) < _SAME_BEAT, lead] = beat
    with warnings.catch_warnings(action="ignore"):  # a last beat has no T end in any lead
        common = np.nanmedian(marks[..., T_OFF], axis=1, keepdims=True)
    dissent = (marks[..., T_OFF] - common).clip(-_LARGEST_DISSENT, _LARGEST_DISSENT)
    marks[..., T_OFF] = common + (dissent + np.nan_to_num(dissent[:, [record.leads.index("ii")]])) / 2
    return _patient(signal_mv, peaks, marks, complete=True)


def labelled_together(record: corpus.Record) -> Patient:
    """The QT Database, whose reader looked at both leads and set one mark."""
    marks = _marks(record, "q1c")
    return _patient(record.mv, marks[:, QRS_PEAK], np.stack([marks] * len(record.mv), 1), complete=True)


def labelled_once(record: corpus.Record) -> Patient:
    """PTB, with the QRS onset and T end of one beat. They are copied to the beats that match it."""
    on, off = _marks(record, "ii")[0, [QRS_ON, T_OFF]]
    slopes, first = np.diff(record.mv), int(on)
    qrs = slopes[:, first : first + 30]
    fit = sum(np.correlate(lead, own) for lead, own in zip(slopes, qrs, strict=True)) / (qrs**2).sum()
    shifts = signal.find_peaks(fit, 0.75, distance=60)[0] - first
    shifts = shifts[off + shifts < record.mv.shape[1] - 10]
    marks = np.full((len(shifts), len(record.mv), len(waves.MARKS)), np.nan)
    marks[..., QRS_ON], marks[..., T_OFF] = on + shifts[:, None], off + shifts[:, None]
    swing = record.mv[:, first : first + 30] - record.mv[:, first, None]
    return _patient(record.mv, first + (swing**2).sum(axis=0).argmax() + shifts, marks, complete=False)
