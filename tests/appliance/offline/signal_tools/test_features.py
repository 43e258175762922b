import numpy as np
import pytest

from bedside.appliance.offline.diagnostic_ecg import Subject
from bedside.appliance.offline.signal_tools.features import measure_features
from bedside.appliance.offline.signal_tools.findings import findings_of
from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.appliance.options import Options
from bedside.drivers.simulator import Simulator


def measured(scenario="normal", change=lambda mv, beats: None, duration_s=30, **options):
    source = Simulator(scenario, duration_s=duration_s, **options)
    signal = WholeSignal.read(source)
    change(signal.samples, source.true_beats(29))
    result = signal.analyse()
    features = measure_features(signal, result)
    said = findings_of(features, result, Subject(), Options())
    return features, said.findings, " ".join(said.notes)


def test_the_medians_are_those_of_the_normal_beats():
    features, findings, _ = measured("pvc", onset_s=10)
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
    assert [finding.code for finding in findings] == ["sinus", "pvc"]


def test_what_lies_outside_the_measured_stretch_is_told():
    features, findings, notes = measured("af", duration_s=80, onset_s=35)
    assert (features.stretch_s, findings[0].code) == ((0, 30), "sinus")
    assert "0 to 30 s alone" in notes
    assert "Atrial fibrillation" in notes


def test_a_dead_lead_a_gap_and_an_arrest_do_not_pass_for_normal():
    def spoil(mv, _):
        mv[1], mv[:, 2000:2600] = 0.4, np.nan

    features, _, notes = measured("asystole", change=spoil)
    assert features.st_mv[1] is None
    assert "ST in V5" in notes
    assert "Asystole" in notes
    assert max(beat.rr_ms or 0 for beat in features.beats) < 900
    assert np.isfinite(features.average_mv).all()
