import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from bedside.appliance.offline.signal_tools.whole import WholeSignal
from bedside.drivers.files import open_file
from bedside.ui.cli.main import main
from tests.signals import simulated

TOOLS = ("clean", "features", "hrv", "compress", "response")


def save(name, mv, header="II (mV),$V_{5$ ECG (mV)"):
    table = np.c_[np.arange(mv.shape[1]) / 250, mv.T]
    np.savetxt(name, table, "%.3f", ",", header=f"time (s),{header}", comments="")


@pytest.fixture(scope="module")
def ecg():
    mv = simulated("hum", 20, hum_mv=0.2)[0]
    mv[:, 2000:2100] = np.nan
    return mv


@pytest.fixture
def bedside(capfd, tmp_path, monkeypatch, ecg):
    monkeypatch.chdir(tmp_path)
    save("bed.csv", ecg)
    save("short.csv", ecg[:, :300])
    save("flat.csv", np.zeros((2, 2500)))
    return lambda line: (main(shlex.split(line)), *capfd.readouterr())


@pytest.mark.parametrize(
    ("tool", "words", "check"),
    [
        ("clean --overwrite", "50 Hz notch", lambda line: line["mains_hz"] == 50),
        ("features --each", "72 bpm", lambda line: line["beats"][0]["rr_ms"] is None),
        ("hrv", "-?-", lambda line: line["lf_ms2"] is None and round(line["mean_hr"]) == 72),
        (
            "compress",
            "cortes",
            lambda line: [m["exact"] for m in line["methods"]] == [False] * 4 + [True] * 2,
        ),
        ("response", "mask is met", lambda line: line["met"] and line["steps"][0] == "50 Hz notch"),
    ],
)
def test_a_table_json_and_a_figure(bedside, tool, words, check):
    status, out, _ = bedside(f"{tool} bed.csv")
    assert (status, words in out, "nan" in out) == (0, True, False)
    status, out, _ = bedside(f"{tool} bed.csv --lead 1 --json --plot f.png")
    assert status == 0
    assert check(json.loads(out, parse_constant=pytest.fail))
    assert np.asarray(Image.open("f.png").convert("L")).std() > 10


@pytest.mark.parametrize("output", ["out.csv", "out.edf", "out.bdf", "out.hea"])
def test_the_cleaned_file_reads_back_with_its_gap_and_no_hum(bedside, ecg, output):
    status, out, _ = bedside(f"clean bed.csv -o {output}")
    assert (status, "gaps read as flat lines" in out) == (0, output.endswith("df"))
    back = WholeSignal.read(open_file(output, leads=["II"])).samples[0]
    if output.endswith("df"):
        back[np.isnan(ecg[0])] = np.nan
    assert np.array_equal(np.isnan(back), np.isnan(ecg[0]))
    assert np.nanstd(back - simulated(seconds=20, noise_mv=0)[0][0]) < 0.025


def test_every_lead_is_cleaned(bedside, ecg):
    names = ["I (mV)", "II (mV)", "V1 (mV)", "V2 (mV)"]
    save("four.csv", np.vstack([ecg, ecg]), ",".join(names))
    assert bedside("clean four.csv")[0] == 0
    assert Path("four-clean.csv").read_text().splitlines()[0] == ",".join(["time (s)", *names])


def test_nothing_is_overwritten(bedside):
    bedside("clean bed.csv -o record.hea")
    Path("link.csv").symlink_to("bed.csv")
    Path("other.hea").write_text(Path("record.hea").read_text().replace("record ", "other ", 1))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line in (
        "bed.csv -o ./bed.csv --overwrite",
        "link.csv -o bed.csv --overwrite",
        "record -o record.hea --overwrite",
        "record.dat -o record.hea --overwrite",
        "other.hea -o record.hea --overwrite",
        "bed.csv -o flat.csv",
    ):
        assert bedside(f"clean {line}")[0] == 2
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_a_mask_that_is_not_met_is_status_1(bedside):
    status, out, _ = bedside("response --pass 0.05-40:3")
    assert (status, "NOT met" in out) == (1, True)
    assert bedside("response --band diagnostic --pass 0.06-40:3")[0] == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((f"{tool} short.csv", "too short") for tool in TOOLS[:4]),
        *((f"{tool} absent.csv", "no such file") for tool in TOOLS),
        ("hrv sim", "no end"),
        ("hrv sim?duration_s=1e8", "31 days"),
        ("compress sim?duration_s=1e8", "a tool can hold"),
        ("hrv flat.csv", "too few"),
        ("features flat.csv", "no heartbeat"),
        ("features bed.csv --plot f.doc", ".png"),
        ("clean flat.csv --baseline spline", "PR segments"),
        ("clean bed.csv --lowpass-hz 125", "half the rate"),
        ("clean bed.csv --baseline-hz 5000", "half the rate"),
        ("clean bed.csv --wavelet morl", "no discrete wavelet"),
        ("clean bed.csv --denoise none --rule sure", "does nothing"),
        ("clean bed.csv -o out.xlsx", ".csv"),
        ("compress bed.csv --bits 4", "do not fit"),
        ("compress bed.csv --tolerance-mv nan", "tolerance"),
        ("response --lowpass bessel --lowpass-hz 200", "half the rate"),
        ("response --stop 100-200:20", "half the rate"),
        ("response --pass 40", "LOW-HIGH:DB"),
        ("response --baseline spline", "no response"),
        ("response --band monitor --lowpass hann", "one chain"),
    ],
)
def test_bad_input_gets_one_line(bedside, line, cause):
    status, out, error = bedside(line)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
    assert len(list(Path().iterdir())) == 3
