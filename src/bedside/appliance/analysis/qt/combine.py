"""One QRS onset and one T end from the averaged beats of several leads, and how far to trust them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bedside.appliance.analysis.beats.delineator import place_marks
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network
from bedside.drivers.source import Samples

MOST_UNCERTAINTY_MS = 50
_QRS_ON, _T_OFF = waves.MARKS.index("qrs_on"), waves.MARKS.index("t_off")


@dataclass(frozen=True)
class CombinedQt:
    """Marks are seconds from the first sample."""

    qrs_on_s: float
    t_off_s: float
    uncertainty_ms: float  # nine QT intervals in ten lie this near a cardiologist's

    @property
    def qt_ms(self) -> float:
        return 1000 * (self.t_off_s - self.qrs_on_s)

    @property
    def is_reliable(self) -> bool:
        return self.uncertainty_ms <= MOST_UNCERTAINTY_MS


def combine_leads(leads_mv: Samples, rr_s: float, weights: Path = WEIGHTS) -> CombinedQt | None:
    """None where no lead has a T wave.

    `leads_mv` is [lead, sample]: averages of the same beats, cut as the wave-marking network wants them.
    The first lead is the one that a person would read, as a rule II.
    """
    mv = leads_mv.astype(np.float32)
    answer = place_marks(Network("waves", waves.forward, weights), mv, mv, [rr_s] * len(mv))
    shares = (answer.t_scores > 0) / answer.spreads()[:, _T_OFF] ** 2
    if not shares.any():
        return None
    belief = shares @ (answer.belief[:, _T_OFF] / answer.summed[:, _T_OFF, -1:]) / shares.sum()
    early, end, late = np.interp([0.05, 0.5, 0.95], belief.cumsum(), np.arange(waves.LENGTH) + 0.5) / RATE_HZ
    return CombinedQt(answer.places().item(0, _QRS_ON) / RATE_HZ, float(end), float(500 * (late - early)))
