from dataclasses import replace

import numpy as np
import pytest

from bedside.appliance.options import Options
from bedside.appliance.tools.features import measure_features
from bedside.appliance.tools.findings import findings_of, notes_on
from bedside.appliance.tools.whole import WholeSignal
from bedside.drivers.simulator import Simulator

LEADS, ADULT = ["II", "V5"], Options()


def measured(scenario="normal", change=lambda mv, beats: None, **options):
    source = Simulator(scenario, duration_s=30, **options)
    signal = WholeSignal.read(source)
    change(signal.samples, source.true_beats(29))
    result = signal.analyse()
    features = measure_features(signal, result)
    return features, findings_of(features, LEADS, ADULT), " ".join(notes_on(features, LEADS, result, ADULT))


def test_the_medians_are_those_of_the_normal_beats():
    features, findings, notes = measured("pvc", onset_s=10)
    medians = features.medians
    assert [medians[f"{wave}_mv"] for wave in "pqrst"] == pytest.approx(
        [0.14, -0.07, 1.1, -0.2, 0.29], abs=0.05
    )
    assert [medians[f"{name}_ms"] for name in ("pr", "qrs", "qt", "qtc")] == pytest.approx(
        [160, 90, 386, 410], abs=20
    )
    assert list(features.places_ms.values()) == sorted(features.places_ms.values())
    assert features.usual < len(features.beats)
    assert features.average_mv.max() == pytest.approx(1.1, abs=0.06)
    between_t_and_p = (features.time_ms > 400) & (features.time_ms < 600)
    assert features.average_mv[between_t_and_p].max() < 0.025  # the PVCs that follow leave no hump
    assert (findings, notes) == ([], "")


def test_findings_carry_their_values():
    def shift_st(mv, beats):
        for beat in beats:
            start = round((beat.qrs_off - 0.02) * 250)
            mv[:, start : start + 70] += np.outer(
                [0.2, -0.25], np.interp(range(70), [0, 5, 40, 70], [0, 1, 1, 0])
            )

    findings = measured(hr=50, qtc_ms=520)[1] + measured(change=shift_st)[1][-2:]
    assert [finding.text.split(":")[0] for finding in findings] == [
        "Slow heart rate", "Long QTc", "ST elevation in II", "ST depression in V5",
    ]  # fmt: skip
    assert [finding.value for finding in findings] == pytest.approx(
        [50, 520, 0.22, -0.23], rel=0.06, abs=0.03
    )
    assert all(f"{finding.value:g} {finding.unit}" in finding.text for finding in findings)


def test_the_edges_of_the_ranges():
    features = measured()[0]

    def texts(hr, pr_ms, qrs_ms, options=ADULT):
        changed = replace(features, hr=hr, medians=features.medians | {"pr_ms": pr_ms, "qrs_ms": qrs_ms})
        return [finding.text for finding in findings_of(changed, LEADS, options)]

    assert texts(100, 200.4, 119) == texts(140, 90, 60, Options(patient="neonatal")) == []
    assert texts(101, 201, 120) == [
        "Fast heart rate: 101 bpm (normal: 60 to 100)",
        "Long PR interval: 201 ms (normal: 120 to 200)",
        "Wide QRS complex: 120 ms (normal: under 120)",
    ]


def test_a_dead_lead_a_gap_and_an_arrest_do_not_pass_for_normal():
    def spoil(mv, _):
        mv[1], mv[:, 2000:2600] = 0.4, np.nan

    features, _, notes = measured("asystole", change=spoil)
    assert features.st_mv[1] is None
    assert "ST in V5" in notes
    assert "Asystole" in notes
    assert max(beat.rr_ms or 0 for beat in features.beats) < 900
    assert np.isfinite(features.average_mv).all()
