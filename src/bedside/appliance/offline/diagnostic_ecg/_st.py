"""ST levels, and findings on them by the Fourth Universal Definition of Myocardial Infarction."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from bedside.appliance.analysis.st.points import DISCORDANT, LEVEL_S, after_j_s
from bedside.appliance.offline.diagnostic_ecg._conduction import qrs_of
from bedside.appliance.offline.diagnostic_ecg._finding import Finding, Subject, finding
from bedside.appliance.offline.diagnostic_ecg._leads import STANDARD_LEADS
from bedside.appliance.offline.diagnostic_ecg._measurements import Average, Measurements

_ELEVATION_MV, _DEPRESSION_MV = 0.1, -0.05
_LONE_DEPRESSION_MV = -0.1  # where no neighbour can bear a lead out
_UNKNOWN_CHEST_MV = 0.25  # for one of V1 to V4 alone
_NEIGHBOURS = (
    *pairwise(("V1", "V2", "V3", "V4", "V5", "V6")),
    ("I", "aVL"),
    ("II", "aVF"),
    ("III", "aVF"),
    ("II", "III"),
)


def levels_mv(average: Average | None, rr_s: float | None) -> tuple[float | None, float | None]:
    """At the J point and after it, from the level before the QRS."""
    if average is None or (on := average.marks.qrs_on) is None or (off := average.marks.qrs_off) is None:
        return None, None
    st_s = off + after_j_s(rr_s) - LEVEL_S / 2
    if st_s + LEVEL_S >= len(average.samples_mv) / average.rate_hz:
        return None, None
    j_s = off + 0.5 / average.rate_hz  # the first sample that is past the QRS
    pr = average.between(on - LEVEL_S, on).mean()
    j, st = (round(float(average.between(t, t + LEVEL_S).mean() - pr), 2) + 0.0 for t in (j_s, st_s))
    return j, st


def st_findings(found: Measurements, subject: Subject, *, secondary: bool) -> Iterator[Finding]:
    """`secondary`: the ventricles are activated in a way that shifts ST by itself, against the QRS."""
    levels = {
        name: (j, st)
        for name, j in found.j_mv.items()
        if j is not None and (st := found.st_mv[name]) is not None
    }
    paired = {name for pair in _NEIGHBOURS if set(pair) <= levels.keys() for name in pair}
    lone = set() if len(paired) >= 4 else levels.keys() - paired - {"aVR"}
    # A shift must last from the J point on. That leaves out a slurred QRS, and a rising depression.
    raised = {name: min(pair) for name, pair in levels.items()}
    lowered = {name: max(pair) for name, pair in levels.items()}
    highs = {name: _highest_mv(name, subject, alone=name in lone) for name in levels}
    lows = {name: _LONE_DEPRESSION_MV if name in lone else _DEPRESSION_MV for name in levels}
    if secondary:
        for name in levels:
            qrs = qrs_of(found, name)
            if qrs is not None and -qrs.min() > qrs.max():
                highs[name] = max(highs[name], round(-DISCORDANT * float(qrs.min()), 2))
            elif qrs is not None:
                lows[name] = min(_LONE_DEPRESSION_MV, round(-DISCORDANT * float(qrs.max()), 2))
    values = {name: st for name, (_, st) in levels.items()}
    for code, title, beyond in (
        ("st_elevation", "ST elevation", {name for name in levels if raised[name] >= highs[name]}),
        ("st_depression", "ST depression", {name for name in levels if lowered[name] <= lows[name]}),
    ):
        borne_out = {name for pair in _NEIGHBOURS if set(pair) <= beyond for name in pair}
        if names := [name for name in levels if name in borne_out | (beyond & lone)]:
            worst = max(names, key=lambda name: abs(values[name]))
            detail = _listed(names, values) + "; it may be an acute infarct" * (code == "st_elevation")
            yield finding(
                code,
                f"{title} in {', '.join(names)}",
                detail,
                ("st", values[worst], "mV"),
                (lows[worst], highs[worst]),
                worst,
            )


def _listed(names: list[str], values: Mapping[str, float]) -> str:
    return ", ".join(f"{values[name]:+.2f}" for name in names) + " mV"


def _highest_mv(lead: str, subject: Subject, *, alone: bool) -> float:
    """In V2 and V3 a healthy ST segment stands higher, most of all in young men."""
    if lead not in ("V2", "V3"):
        return _UNKNOWN_CHEST_MV if alone and lead in STANDARD_LEADS[6:10] else _ELEVATION_MV
    if subject.sex == "female":
        return 0.15
    return 0.25 if subject.sex == "male" and subject.age_years is not None and subject.age_years < 40 else 0.2
