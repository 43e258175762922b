import json

import numpy as np
import pytest
from PIL import Image

from bedside.ui.cli.main import main
from tests.pregnancy import abdomen, f1


@pytest.fixture
def fetal(capfd):
    def call(*arguments):
        return main(["fetal", *map(str, arguments)]), *capfd.readouterr()

    return call


def write(path, mv):
    """In bare counts, under names that do not say ECG."""
    header = ",".join(["time", *(f"Abdomen_{i + 1}" for i in range(len(mv)))])
    table = np.column_stack([np.arange(mv.shape[1]) / 250, np.rint(mv.T * 2000)])
    np.savetxt(path, table, "%g", ",", header=header, comments="")
    return path


def test_each_file_gets_a_line_and_a_bad_one_costs_no_other(fetal, tmp_path):
    mv, mother, child = abdomen()
    files = {"short": mv[:, :1000], "both": mv, "one": mv[:1], "alone": abdomen(size=0)[0]}
    status, out, err = fetal("--json", *(write(tmp_path / f"{n}.csv", x) for n, x in files.items()))
    both, alone = map(json.loads, out.splitlines())
    assert len(both["leads"]) == 4
    assert min(f1(child, both["fetal_beats"]), f1(mother, both["maternal_beats"])) > 96
    assert (both["fetal_hr"], both["maternal_hr"]) == pytest.approx((141, 78), abs=2)
    assert (alone["fetal_beats"], alone["fetal_hr"], alone["confidence"]) == ([], None, 0)
    short, one = (line for line in err.splitlines() if line.startswith("bedside:"))
    assert status == 2
    assert "short.csv: 4 s is too short" in short
    assert "one.csv: too few channels" in one


@pytest.mark.parametrize(("size", "words"), [(0.15, "141 bpm"), (0, "no fetal signal")])
def test_the_table_and_the_figure(fetal, tmp_path, size, words):
    file, plot = write(tmp_path / "a$_$.csv", abdomen(size=size, leads=5)[0]), tmp_path / "f.png"
    status, out, _ = fetal(file, "--plot", plot, *(f"--lead={i}" for i in range(4)))
    assert status == 0
    assert "Abdomen_4 at 250 Hz" in out
    assert words in out.splitlines()[1]
    with Image.open(plot) as image:
        assert image.width > 1000


def test_one_figure_is_for_one_file(fetal, tmp_path):
    assert fetal("a.csv", "b.csv", "--plot", tmp_path / "f.png") == (
        2,
        "",
        "bedside: --plot draws one recording; give one file\n",
    )


def test_the_daisy_recording_is_read_as_it_is(fetal, recordings):
    answer = json.loads(fetal("--json", recordings / "misc" / "FOETAL_ECG.dat")[1])
    assert (answer["fetal_hr"], answer["maternal_hr"]) == pytest.approx((134, 81), abs=2)
    assert len(answer["fetal_beats"]) == 22
