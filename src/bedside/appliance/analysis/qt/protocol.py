"""What a QT algorithm is given, and what it answers. Plug-ins import these from `bedside.qt`."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class AveragedBeat:
    """The average of a patient's recent normal beats in one lead: diagnostic band, PR segment near zero.

    It runs from about 0.45 s before the QRS to 0.83 s after it, so at fast rates it shows the neighbours too.
    """

    samples_mv: NDArray[np.float64]
    rate_hz: float
    qrs_s: float  # a moment within the QRS, near its largest peak
    rr_s: float  # the mean interval to the next beat
    # The same average in every readable lead, this one included: by name, in the order of the analysed leads.
    leads_mv: dict[str, NDArray[np.float64]] = field(default_factory=dict)


@dataclass(frozen=True)
class QtMarks:
    """Seconds from the averaged beat's first sample."""

    qrs_on_s: float
    t_off_s: float


class QtAlgorithm(Protocol):
    """Any function of this form."""

    def __call__(self, beat: AveragedBeat, /) -> QtMarks | None:
        """Mark the beat, or answer None where it cannot be done."""
