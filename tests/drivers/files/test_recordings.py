import numpy as np
import pytest
import wfdb

from tests.drivers.reading import names, read, refusal


@pytest.mark.parametrize(
    ("name", "flags", "rate_hz", "channels", "length"),
    [
        ("misc/a0001", {}, 2000, ["ECG", "PCG"], 71332),
        ("misc/a0002.wav", {}, 2000, ["ECG", "PCG"], 41657),
        ("misc/aami3a.csv", {"rate_hz": 720}, 720, ["signal 0"], 43081),
        ("misc/FOETAL_ECG.dat", {"units": "uV", "leads": ["7"]}, 250, ["signal 7"], 2500),
        ("misc/mixedsignals_e.dat", {}, 249.89, ["II", "III", "V", "Pleth", "Resp"], 57600),
        ("misc/s0010_re.xyz", {}, 1000, ["ii", "v2", "v5"], 38400),
        ("misc/v100s.mat", {}, 250, ["II", "V", "PLETH", "RESP"], 75000),
        ("vf/419.hea", {"leads": ["1"]}, 250, ["ECG"], 525000),
    ],
)
def test_channels(recordings, name, flags, rate_hz, channels, length):
    info, samples = read(recordings / name, **flags)
    assert (info.rate_hz, names(info), samples.shape[1]) == (rate_hz, channels, length)
    assert info.duration_s == pytest.approx(length / rate_hz)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("aami3b.csv", {}, "--rate"),
        ("FOETAL_ECG.dat", {}, "--units"),
        ("test_edfann.edf", {}, "no ECG"),
        ("mixedsignals", {"leads": ["abp"]}, "mmHg"),
    ],
)
def test_refusals(recordings, name, flags, words):
    assert words in refusal(recordings / "misc" / name, **flags)


def test_reading_in_chunks_equals_reading_at_once(recordings):
    whole = wfdb.rdrecord(str(recordings / "mitdb/119")).p_signal.T
    np.testing.assert_array_equal(read(recordings / "mitdb/119.dat")[1], whole)
