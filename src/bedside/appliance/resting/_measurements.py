"""What is measured on a resting ECG. A value that cannot be measured is None."""

import msgspec

from bedside.appliance.events import Waves
from bedside.appliance.options import QtcFormula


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
    marks: Marks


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
