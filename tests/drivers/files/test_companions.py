"""The pleth and the breathing wave that lie beside an ECG in a file."""

import edfio
import numpy as np
import pytest

from bedside.drivers.files.write import SUFFIXES, Outgoing, write_signal
from bedside.drivers.simulator import Simulator
from tests.drivers.reading import ecg, read, refusal, samples_of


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


def with_numbers(tmp_path, *signals):
    lead = edfio.EdfSignal(ecg()[0], 250, label="II", physical_dimension="mV")
    others = [edfio.EdfSignal(np.array(v, float), len(v) / 8, label=name) for name, v in signals]
    edfio.Edf([lead, *others]).write(tmp_path / "a.edf")
    return tmp_path / "a.edf"


@pytest.mark.parametrize("name", ["SpO2", "%SpO2", "SaO2,", "SPO2 (%)", "O2 sat"])
def test_an_oximeters_numbers_are_held_and_not_interpolated(name, tmp_path):
    info, samples = read(with_numbers(tmp_path, ("PULSE", [70] * 8), (name, [97, 97, 96, 0, 0, 96, 96, 96])))
    assert [channel.kind for channel in info.channels] == ["ecg", "spo2", "pulse"]
    assert set(samples[1].round()) == {0, 96, 97}


@pytest.mark.parametrize("values", [60 + 30 * np.sin(np.arange(400) / 6), [0.97] * 8, [2048] * 8])
def test_what_is_only_named_spo2_is_not_taken_for_one(values, tmp_path):
    assert kinds(with_numbers(tmp_path, ("SpO2", values), ("Pulse", [70] * 8))) == [("II", "ecg")]


@pytest.mark.parametrize("form", SUFFIXES)
def test_every_export_gives_them_back_with_their_gaps(form, tmp_path):
    source = Simulator("probe_off", onset_s=4, length_s=3, duration_s=10.5)
    write_signal(
        path := tmp_path / f"a{SUFFIXES[form]}", form, Outgoing(source.info, lambda: source.blocks(999))
    )
    (info, samples), written = read(path), samples_of(source)
    assert info.channels == source.info.channels
    np.testing.assert_allclose(samples[3:, : written.shape[1]], written[3:], atol=0.002)
