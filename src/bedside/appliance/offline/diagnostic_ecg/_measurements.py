"""What is measured on a resting ECG. A value that cannot be measured is None."""

from typing import Literal

import msgspec
import numpy as np

from bedside.appliance.events import QtcFormula, Waves
from bedside.drivers.source import Samples

# `atrial` has P waves that do not come from the sinus node. `vf` may also be artefact.
# `blocked` has P waves that no QRS follows.
RhythmKind = Literal["sinus", "atrial", "blocked", "af", "flutter", "vf", "undetermined"]
IRREGULAR = 0.03  # an escape rhythm or a pacemaker stays under 0.02


class Marks(msgspec.Struct, frozen=True):
    """Seconds from the averaged beat's first sample, in the order in which they must lie."""

    p_on: float | None = None
    p_off: float | None = None
    qrs_on: float | None = None
    qrs_off: float | None = None
    t_off: float | None = None


class Average(msgspec.Struct, frozen=True):
    """One lead's usual beat, from 0.45 s before the QRS to 0.83 s after it, with the PR segment at zero."""

    samples_mv: tuple[float, ...]
    rate_hz: float
    beats: int
    marks: Marks  # the same in all the leads of a take
    take: int = 0

    def between(self, start_s: float, stop_s: float) -> Samples:
        return np.array(
            self.samples_mv[max(round(start_s * self.rate_hz), 0) : round(stop_s * self.rate_hz) + 1]
        )


class Rhythm(msgspec.Struct, frozen=True):
    """Of the take that has the clearest lead."""

    kind: RhythmKind = "undetermined"
    beats: int = 0
    irregularity: float | None = None  # the usual change from one RR interval to another, as a share
    longest_rr_ms: int | None = None  # or the longest silence at either end
    atrial_rate: int | None = None  # of flutter waves
    paced_beats: int = 0  # that follow a visible pulse
    ventricular_beats: int = 0  # of another shape than the usual
    longest_ventricular_run: int = 0
    early_beats: int = 0  # of the usual shape

    @property
    def is_conducted(self) -> bool:
        """Whether the ventricles seem to follow the atria."""
        if self.kind == "af":
            return (self.irregularity or 0) >= IRREGULAR
        return self.kind in ("sinus", "atrial", "flutter")


class Measurements(msgspec.Struct, frozen=True):
    hr: int | None = None  # the mean
    rr_ms: int | None = None  # the mean but for ventricular runs and standstills; QTc uses it
    pr_ms: int | None = None
    qrs_ms: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None
    axis_deg: int | None = None  # of the QRS in the frontal plane: 0 along I, 90 along aVF
    qtc_formula: QtcFormula = "fridericia"
    beats: dict[str, tuple[Waves, ...]] = {}  # by lead, in seconds from that lead's first sample
    averages: dict[str, Average] = {}  # by lead; one with too few like beats is absent
    corrected: bool = False  # the intervals come from a person's marks
    qt_uncertainty_ms: int | None = None  # nine QT intervals in ten lie this near a cardiologist's
    st_mv: dict[str, float | None] = {}  # by lead: 60 ms after the QRS, or 40 ms at over 100 a minute
    j_mv: dict[str, float | None] = {}  # by lead: at the end of the QRS
    rhythm: Rhythm = Rhythm()
    duration_s: float = 0.0  # of the longest lead

    @property
    def p_ms(self) -> int | None:
        marks = (average.marks for average in self.averages.values() if self.pr_ms)
        spans = (each.p_off - each.p_on for each in marks if each.p_on is not None and each.p_off is not None)
        return next((round(1000 * span) for span in spans), None)
