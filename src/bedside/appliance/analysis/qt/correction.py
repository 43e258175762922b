"""QT corrected for heart rate, and for a wide QRS."""

import math

from bedside.appliance.events import QtcFormula

_LAG_S = 40.0  # QT takes about two minutes, three times this, to follow a change of rate


def corrected_ms(qt_ms: float, rr_s: float, formula: QtcFormula) -> float:
    match formula:
        case "fridericia":
            return qt_ms / math.cbrt(rr_s)
        case "bazett":
            return qt_ms / math.sqrt(rr_s)
        case "framingham":
            return qt_ms + 154 * (1 - rr_s)
        case "hodges":
            return qt_ms + 1.75 * (60 / rr_s - 60)


def qrs_adjusted_ms(qt_ms: float, qrs_ms: float) -> float:
    """Bogossian's rule for a wide QRS, to be applied before the correction for rate."""
    return qt_ms - qrs_ms / 2


class LaggedInterval:
    """The RR interval that QT has adapted to: an exponential average, and a plain one at first."""

    def __init__(self) -> None:
        self._sum = self._weight = 0.0

    def add(self, rr_s: float) -> None:
        fade = math.exp(-rr_s / _LAG_S)
        self._sum = self._sum * fade + rr_s * (1 - fade)
        self._weight = self._weight * fade + 1 - fade

    @property
    def rr_s(self) -> float:
        return self._sum / self._weight
