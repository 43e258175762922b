"""One QRS onset and one T end from the averaged beats of several leads, and how far to trust them.

The network reads each lead twice: alone, and with the others beside it. The second reading is the better
one, but it is too sure of itself, so the uncertainty comes from the scatter of all the readings.
"""

from dataclasses import dataclass

import numpy as np

from bedside.appliance.analysis.beats.delineator import common_t_end, place_marks, quantile, scatter
from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import Network
from bedside.appliance.analysis.qt.protocol import QtMarks
from bedside.drivers.source import Samples

UNCLEAR = "T end unclear"

# Errors grow faster than the scatter. `benchmarks.qt` says by how much new weights need this to be scaled.
_UNCERTAINTY_SCALE, _UNCERTAINTY_POWER = 0.38, 1.5
_MOST_UNCERTAINTY_MS = 60  # with more, an error that can stop or continue a drug wrongly is likely
_LONG_QT_MS = 500  # a QT that is over this even at its shortest must be shown, so that it can alarm
_APART = 10  # samples between two T ends that are not the same one
_QRS_ON, _T_OFF = waves.MARKS.index("qrs_on"), waves.MARKS.index("t_off")


@dataclass(frozen=True)
class CombinedQt(QtMarks):
    uncertainty_ms: float  # nine QT intervals in ten lie this near a cardiologist's
    doubt: str  # the likeliest cause of a large uncertainty, in a few words

    @property
    def qt_ms(self) -> float:
        return 1000 * (self.t_off_s - self.qrs_on_s)

    @property
    def is_reliable(self) -> bool:
        return may_be_shown(self.qt_ms, self.uncertainty_ms)


def may_be_shown(qt_ms: float, uncertainty_ms: float) -> bool:
    return uncertainty_ms <= max(_MOST_UNCERTAINTY_MS, qt_ms - _LONG_QT_MS)


def combine_leads(leads_mv: Samples, rr_s: float, network: Network | None = None) -> CombinedQt | None:
    """None where no lead has a T wave.

    `leads_mv` is [lead, sample]: averages of the same beats, cut as the wave-marking network wants them.
    The first lead is the one that a person would read, as a rule II.
    """
    count, mv = len(leads_mv), leads_mv.astype(np.float32)
    others = np.array([np.concatenate([mv[:lead], mv[lead + 1 :]]) for lead in range(count)])
    if count > 1:
        mv, others = np.concatenate([mv, mv]), np.concatenate([others, 0 * others])
    answer = place_marks(network or Network("waves", waves.forward), mv, mv, [rr_s] * len(mv), others)
    if answer.t_scores[:count].max() < 0:
        return None
    places = answer.places().astype(np.float64)
    onsets, ends = answer.beliefs(_QRS_ON), answer.beliefs(_T_OFF)
    onset, end = places.item(0, _QRS_ON), common_t_end(answer, slice(count))

    voices = answer.t_chances() / (scatter(ends, places[:, _T_OFF, None]) + 0.5)
    voices /= voices.sum()
    belief = voices @ ends
    scatter_ms = float(scatter(belief, end) + scatter(onsets[0], onset)) * 1000 / RATE_HZ
    doubt = _doubt(belief, places[-count:, _T_OFF], voices[-count:])
    uncertainty_ms = _UNCERTAINTY_SCALE * scatter_ms**_UNCERTAINTY_POWER
    return CombinedQt(onset / RATE_HZ, end / RATE_HZ, uncertainty_ms, doubt)


def _doubt(belief: Samples, own_ends: Samples, voices: Samples) -> str:
    if np.ptp(own_ends[voices >= voices.max() / 2]) > _APART:
        return "leads disagree on T end"
    early, late = (round(quantile(belief, share)) for share in (0.1, 0.9))
    between = belief[early : late + 1]
    two_humps = late - early > _APART and between.min() < min(between[0], between[-1]) / 2
    return "two T ends: U wave?" if two_humps else UNCLEAR
