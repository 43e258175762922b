import numpy as np
import pytest

from bedside.drivers.simulator import Simulator
from bedside.drivers.sources import open_source
from tests.drivers.reading import ecg, names, read, refusal, samples_of


def test_options_reach_the_simulator():
    info, samples = read("sim:tachy?seed=3&rate=500&hr=150&onset_s=1&duration_s=6")
    expected = Simulator("tachy", seed=3, rate_hz=500, hr=150, onset_s=1, duration_s=6)
    assert (info.rate_hz, info.duration_s, info.demo) == (500, 6, True)
    np.testing.assert_array_equal(samples, samples_of(expected))


def test_leads_are_chosen_from_a_live_source_with_their_flags():
    spec = "sim:lead_off?onset_s=1&duration_s=2"
    source = open_source(spec, leads=["pcg", "v5"], rate_hz=360)
    assert names(source.info) == ["V5", "PCG"]
    np.testing.assert_array_equal(samples_of(source), read(spec, rate_hz=360)[1][1:])
    assert [block.lead_off for block in source.blocks(360)] == [set(), {0}]


@pytest.mark.parametrize(
    ("spec", "flags", "words"),
    [
        ("sim:asystoly", {}, "did you mean asystole?"),
        ("sim?sead=1", {}, "did you mean seed?"),
        ("sim?zzz=1", {}, "choose from seed, rate"),
        ("sim?seed=1.5", {}, "give a whole number"),
        ("sim?hr=fast", {}, "give a number"),
        ("sim?hr=nan", {}, "from 10 to 350"),
        ("sim?hr=60&hr=70", {}, "twice"),
        ("sim?rate=50", {}, "from 125 to 2000"),
        ("sim:normal?length_s=3", {}, "leave it out"),
        ("simulator:vt", {}, "did you mean sim?"),
        ("bigeminy", {}, "did you mean sim:bigeminy?"),
        ("sim", {"leads": ["V1"]}, "0 II, 1 V5, 2 PCG"),
        ("sim", {"leads": ["PCG"]}, "add an ECG --lead"),
        ("sim", {"units": "uV"}, "leave out --units"),
        ("nowhere/ecg.csv", {}, "no such file"),
        ("x" * 5000, {}, "cannot be read"),
        (".", {}, "folder"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_spec_gets_one_line_with_the_mend(spec, flags, words):
    assert words in refusal(spec, **flags)


@pytest.mark.parametrize("name", ["sim", "sim:vt", "bed 3: what?rate=1.csv"])
def test_a_file_that_exists_wins_over_a_scheme(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt(name, ecg()[0])
    np.testing.assert_allclose(read(name, rate_hz=250)[1], ecg()[:1])


def test_a_misspelt_file_is_suggested(tmp_path):
    (tmp_path / "patient.csv").touch()
    assert "did you mean" in refusal(tmp_path / "patient.cvs")
