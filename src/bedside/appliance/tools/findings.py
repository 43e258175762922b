"""What lies outside a resting adult's normal ranges, in plain words. These are no diagnoses."""

import re
from collections.abc import Sequence
from typing import Literal

import msgspec

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.options import Options
from bedside.appliance.results import Result
from bedside.appliance.tools.features import Features

Name = Literal["rate", "pr", "qrs", "qtc", "st"]

# The unit, the normal range, and the words for below and above it.
_RANGES: dict[Name, tuple[str, float, float, str, str]] = {
    "rate": ("bpm", 60, 100, "Slow heart rate", "Fast heart rate"),
    "pr": ("ms", 120, 200, "Short PR interval", "Long PR interval"),
    "qrs": ("ms", 0, 119, "", "Wide QRS complex"),
    "qtc": ("ms", 350, 460, "Short QTc", "Long QTc"),
    "st": ("mV", -0.1, 0.1, "ST depression", "ST elevation"),
}
_ANTERIOR_ST_MV = 0.25  # a healthy ST segment has risen this far in V1 to V4
_ANTERIOR = re.compile(r"v[1-4]\b", re.IGNORECASE)
_ST_HIGHPASS_HZ = 0.05
_RHYTHMS = ("asystole", "vf", "vt", "pause", "af")


class Finding(msgspec.Struct, frozen=True):
    name: Name
    value: float
    unit: str
    low: float
    high: float
    lead: str | None
    text: str


def findings_of(features: Features, leads: Sequence[str], options: Options) -> list[Finding]:
    """Of the medians. A child's ranges depend on age, which is not known, so a child has none."""
    if options.patient != "adult":
        return []
    findings = []
    for name, lead, measured in _measured(features, leads):
        unit, low, high, below, above = _RANGES[name]
        high = _ANTERIOR_ST_MV if lead and _ANTERIOR.search(lead) else high
        if measured is None or low <= (value := round(measured, 2 if unit == "mV" else 0)) <= high:
            continue
        normal = f"{low:g} to {high:g}" if low else f"under {high + 1:g}"
        words = (below if value < low else above) + (f" in {lead}" if lead else "")
        text = f"{words}: {value:g} {unit} (normal: {normal})"
        findings.append(Finding(name, value, unit, low, high, lead, text))
    return findings


def notes_on(features: Features, leads: Sequence[str], result: Result, options: Options) -> list[str]:
    """What a list of findings would hide, above all an empty one."""
    notes = []
    words = {"rate": "heart rate", "pr": "PR", "qrs": "QRS", "qtc": "QTc", "st": "ST in "}
    if absent := [
        words[name] + (lead or "") for name, lead, value in _measured(features, leads) if value is None
    ]:
        notes.append(f"Could not be measured: {', '.join(absent)}.")
    if alarms := [RULES[name].text for name in _RHYTHMS if any(a.name == name for a in result.alarms)]:
        notes.append(f"The monitor alarmed: {', '.join(alarms)}. See `bedside analyze`.")
    if features.label != "N":
        notes.append(f"Few beats are normal, so the medians are of class {features.label}.")
    if options.patient != "adult":
        notes.append("Nothing was compared with normal ranges, which are known only for adults.")
    if (options.highpass_hz or 0) > _ST_HIGHPASS_HZ:
        notes.append(f"The front end's {options.highpass_hz:g} Hz high-pass bends the ST segment.")
    return notes


def _measured(features: Features, leads: Sequence[str]) -> list[tuple[Name, str | None, float | None]]:
    measured: list[tuple[Name, str | None, float | None]] = [
        ("rate", None, features.hr),
        ("pr", None, features.medians["pr_ms"]),
        ("qrs", None, features.medians["qrs_ms"]),
        ("qtc", None, features.medians["qtc_ms"]),
    ]
    return measured + [("st", lead, mv) for lead, mv in zip(leads, features.st_mv, strict=True)]
