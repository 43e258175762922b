"""A QT algorithm for Bedside: the tangent method. Try it with

bedside analyze RECORD --qt-algorithm examples/tangent_qt.py
"""

import numpy as np

from bedside.qt import AveragedBeat, QtMarks


def measure(beat: AveragedBeat) -> QtMarks | None:
    def index(seconds_after_qrs: float) -> int:
        return round((beat.qrs_s + seconds_after_qrs) * beat.rate_hz)

    # The QRS begins where the slope first reaches a tenth of its steepest.
    slope = np.abs(np.gradient(beat.samples_mv))[index(-0.08) : index(0.06)]
    onset = index(-0.08) + np.argmax(slope > slope.max() / 10)

    # The T wave ends where the tangent to its steepest way back meets the level before the QRS.
    smooth = np.convolve(beat.samples_mv - beat.samples_mv[onset - 2], np.ones(7) / 7, "same")
    stop = index(min(0.65 * beat.rr_s, 0.65))
    peak = index(0.14) + np.argmax(np.abs(smooth[index(0.14) : stop]))
    descent = -np.sign(smooth[peak]) * np.gradient(smooth)[peak : peak + round(0.12 * beat.rate_hz)]
    if descent.max() <= 0:
        return None
    steepest = peak + np.argmax(descent)
    end = steepest + abs(smooth[steepest]) / descent.max()
    return QtMarks(onset / beat.rate_hz, end / beat.rate_hz) if end < len(smooth) else None
