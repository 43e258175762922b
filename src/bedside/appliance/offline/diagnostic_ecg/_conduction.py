"""Findings on PR, the QRS, its axis and QT, by the AHA, ACCF and HRS recommendations of 2009 for adults."""

from collections.abc import Iterator

import numpy as np

from bedside.appliance.analysis.qt.correction import corrected_ms, qrs_adjusted_ms
from bedside.appliance.offline.diagnostic_ecg._finding import Finding, Subject, finding
from bedside.appliance.offline.diagnostic_ecg._measurements import Measurements
from bedside.drivers.source import Samples

WIDE_MS = 120
# For women and for men (Strauss 2011): a thick left ventricle gives the same shape with a shorter QRS.
_LBBB_MS = (130, 140)
_PR_MS, _QTC_MS, _AXIS_DEG = (120, 200), (350, 460), (-30, 90)
_AXIS_DOUBT_DEG = 10  # a young adult's axis often lies a little beyond 90°
_SLOWEST_RR_MS = 1200  # beyond this, every formula makes QTc too short
_WAVE_MV = 0.1  # a smaller deflection is no wave
_BROAD_S_WAVE_S = 0.04
_LATE_R_S = 0.06


def conduction_findings(found: Measurements, subject: Subject, *, paced: bool) -> Iterator[Finding]:
    if found.pr_ms and not paced and (found.corrected or found.rhythm.kind in ("sinus", "atrial")):
        if found.pr_ms > _PR_MS[1]:
            detail = f"PR {found.pr_ms} ms, over {_PR_MS[1]}"
            yield finding("av_block_1", "First-degree AV block", detail, ("pr", found.pr_ms, "ms"), _PR_MS)
        elif found.pr_ms < _PR_MS[0]:
            detail = f"{found.pr_ms} ms, under {_PR_MS[0]}"
            yield finding("short_pr", "Short PR interval", detail, ("pr", found.pr_ms, "ms"), _PR_MS)
    if found.qrs_ms and found.qrs_ms >= WIDE_MS:
        code, title, shape = _wide_qrs(found, subject, paced)
        yield finding(
            code, title, f"QRS {found.qrs_ms} ms, {shape}", ("qrs", found.qrs_ms, "ms"), (0, WIDE_MS - 1)
        )
    if (
        (axis := found.axis_deg) is not None
        and not paced
        and not _AXIS_DEG[0] <= axis <= _AXIS_DEG[1] + _AXIS_DOUBT_DEG
    ):
        side = "right" if axis > 0 else "left" if axis >= -90 else "extreme"
        yield finding(
            f"{side}_axis", f"{side.title()} axis deviation", f"{axis}°", ("axis", axis, "degrees"), _AXIS_DEG
        )


def qt_findings(found: Measurements) -> Iterator[Finding]:
    """A wide QRS lengthens QT by itself, so QT is first shortened by half of the QRS (Bogossian)."""
    if not (found.qtc_ms and found.qt_ms and found.rr_ms):
        return
    judged_ms, detail = found.qtc_ms, f"{found.qtc_ms} ms"
    if found.qrs_ms and found.qrs_ms >= WIDE_MS:
        judged_ms = round(
            corrected_ms(qrs_adjusted_ms(found.qt_ms, found.qrs_ms), found.rr_ms / 1000, found.qtc_formula)
        )
        detail += f", or {judged_ms} ms allowing for the wide QRS"
    if judged_ms > _QTC_MS[1]:
        yield finding(
            "long_qt", "Long QTc", f"{detail}, over {_QTC_MS[1]}", ("qtc", found.qtc_ms, "ms"), _QTC_MS
        )
    elif found.qtc_ms < _QTC_MS[0] and found.rr_ms <= _SLOWEST_RR_MS:
        yield finding(
            "short_qt",
            "Short QTc",
            f"{found.qtc_ms} ms, under {_QTC_MS[0]}",
            ("qtc", found.qtc_ms, "ms"),
            _QTC_MS,
        )


def qrs_of(found: Measurements, lead: str) -> Samples | None:
    average = found.averages.get(lead)
    if average is None or average.marks.qrs_on is None or average.marks.qrs_off is None:
        return None
    return average.between(average.marks.qrs_on, average.marks.qrs_off)


def _wide_qrs(found: Measurements, subject: Subject, paced: bool) -> tuple[str, str, str]:
    """A bundle-branch block is named only where the beats come down from the atria."""
    v1 = qrs_of(found, "V1")
    left = {name: qrs for name in ("I", "V6") if (qrs := qrs_of(found, name)) is not None}
    if paced:
        why = "with a pacemaker"
    elif not found.rhythm.is_conducted:
        why = "the beats may be ventricular or paced"
    elif (found.pr_ms or _PR_MS[0]) < _PR_MS[0]:
        why = "with a short PR it may be pre-excitation"
    elif v1 is None or not left:
        why = "it takes V1 and I or V6 to name a block"
    else:
        rate_hz = found.averages["V1"].rate_hz
        broad_s = [name for name, qrs in left.items() if _ends_in_broad_s(qrs, rate_hz)]
        broad_r = [name for name, qrs in left.items() if _is_broad_r(qrs, rate_hz)]
        if _ends_in_r(v1) and broad_s:
            return (
                "rbbb",
                "Right bundle-branch block",
                f"a late R in V1 and a broad S in {' and '.join(broad_s)}",
            )
        # Pacing from the right ventricle looks much the same, but leaves V6 with no R wave.
        r_in_v6 = "V6" not in left or left["V6"].max() > -0.25 * left["V6"].min()
        if v1.min() < -2 * v1.max() and not _ends_in_r(v1) and broad_r and r_in_v6:
            if (found.qrs_ms or 0) < _LBBB_MS[subject.sex == "male"]:
                return "wide_qrs", "Wide QRS", "a left bundle-branch block or a thick left ventricle"
            return (
                "lbbb",
                "Left bundle-branch block",
                f"a deep S in V1 and a broad R in {' and '.join(broad_r)}",
            )
        why = "with the shape of neither bundle-branch block"
    return "wide_qrs", "Wide QRS", why


def _late(qrs: Samples) -> Samples:
    """From the middle on, but for the last tenth, where a raised ST segment begins."""
    return qrs[len(qrs) // 2 : len(qrs) - len(qrs) // 10]


def _ends_in_r(qrs: Samples) -> bool:
    late = _late(qrs) - max(qrs[-1], 0)
    return bool(late.max() >= _WAVE_MV and late[len(late) // 3 :].mean() > 0)


def _ends_in_broad_s(qrs: Samples, rate_hz: float) -> bool:
    late = _late(qrs)
    return bool(
        late.min() <= -_WAVE_MV / 2 and (late < 0).sum() >= min(_BROAD_S_WAVE_S * rate_hz, 0.75 * len(late))
    )


def _is_broad_r(qrs: Samples, rate_hz: float) -> bool:
    """Upright, with no septal Q wave, and still high when the left ventricle should be done."""
    peak = int(qrs.argmax())
    if qrs[peak] < max(2 * _WAVE_MV, -2 * qrs.min()) or qrs[: peak + 1].min() < -_WAVE_MV:
        return False
    return bool(np.flatnonzero(qrs > 0.8 * qrs[peak])[-1] > _LATE_R_S * rate_hz)
