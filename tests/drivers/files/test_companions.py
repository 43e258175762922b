"""The pleth and the breathing wave that lie beside an ECG in a file."""

import edfio
import numpy as np
import pytest

from tests.drivers.reading import ecg, read, refusal


def kinds(path, **flags):
    return [(channel.name, channel.kind) for channel in read(path, **flags)[0].channels]


def edf(tmp_path, **rates_hz):
    signals = [
        edfio.EdfSignal(np.arange(8.0 * rate_hz), rate_hz, label=name, physical_dimension="NU")
        for name, rate_hz in rates_hz.items()
    ]
    lead = edfio.EdfSignal(ecg()[0], 250, label="II", physical_dimension="mV")
    edfio.Edf([*signals, lead]).write(tmp_path / "a.edf")
    return tmp_path / "a.edf"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "pleth") for name in ("PLETH", "PLETH,", "ppg_1", "BVP", "SpO2 wave", "Plethysmogram")),
        *((name, "resp") for name in ("Resp", "RSP", "Respiration", "Chest impedance", "resp2")),
        *((name, None) for name in ("Resp rate", "PPG_HR", "ECG-derived resp", "Response", "IR", "ABP")),
    ],
)
def test_they_are_known_by_name(name, kind, tmp_path):
    assert kinds(edf(tmp_path, **{name: 50})) == [("II", "ecg"), *[(name, kind)] * bool(kind)]


def test_a_monitors_number_is_no_wave(tmp_path):
    assert kinds(edf(tmp_path, RESP=1, Pleth=1, RSP=25)) == [("II", "ecg"), ("RSP", "resp")]


def test_lead_takes_only_what_it_names(tmp_path):
    path = edf(tmp_path, Resp=25, Pleth=500)
    assert kinds(path) == [("II", "ecg"), ("Pleth", "pleth"), ("Resp", "resp")]
    assert kinds(path, leads=["II"]) == [("II", "ecg")]
    assert kinds(path, leads=["pleth", "II"]) == [("II", "ecg"), ("Pleth", "pleth")]
    assert "not in a voltage" in refusal(path, leads=["Pleth"])


def test_units_scale_the_leads_alone(tmp_path):
    samples = read(edf(tmp_path, Pleth=500), units="uV")[1]
    np.testing.assert_allclose(samples[0], ecg()[0] / 1000, atol=1e-6)
    np.testing.assert_allclose(samples[1], 2 * np.arange(2000) + 0.5, atol=0.1)
