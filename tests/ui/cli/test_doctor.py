import itertools
import re
import time

import numpy as np
import pytest

from bedside import __version__
from bedside.drivers import board, sources
from bedside.drivers.thermometers import _ds18b20
from bedside.ui.cli.main import main
from tests.brokers import free_port
from tests.chips.bench import Bench
from tests.chips.thermometers import Ds18b20


@pytest.fixture
def doctor(tmp_path, monkeypatch, capsys):
    """The exit status, and the last finding on each part."""
    monkeypatch.setenv("SDL_AUDIODRIVER", "disk")
    monkeypatch.setenv("SDL_DISKAUDIOFILE", str(tmp_path / "sound.raw"))
    monkeypatch.setattr(_ds18b20, "W1_DEVICES", tmp_path)

    def examine(text, *flags):
        (path := tmp_path / "bed.toml").write_text(f'display = "none"\n{text}')
        status = main(["doctor", "--config", str(path), *flags])
        *lines, _ = (line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines())
        return status, {part: f"{verdict} {finding}" for verdict, part, finding in lines}

    return examine


def test_a_sound_build(doctor, tmp_path):
    Ds18b20(tmp_path).measure(36.5)
    status, found = doctor('thermometer = "ds18b20"', "--source", "sim")
    assert status == 0, found
    assert found["source"] == "ok DEMO: II, V5, PCG at 250 Hz"
    assert found["thermometer"] == "ok DS18B20 reads 36.5 °C"
    measured_ms, true_ms = (int(word) for word in found["QT"].split() if word.isdigit())
    assert measured_ms == pytest.approx(true_ms, abs=30)


def test_every_fault_is_reported_with_its_mend(doctor, tmp_path):
    (tmp_path / "qt.py").write_text("import not_installed")
    status, found = doctor(
        f'source = "serial:{tmp_path}/ttyACM0"\nthermometer = "ds18b20"\nqt_algorithm = "qt.py"'
    )
    assert status == 1
    for part, words in {
        "port": "cable",
        "thermometer": "pull-up",
        "QT": "not_installed",
    }.items():
        assert found[part].startswith("FAULT") and words in found[part]


def test_bad_settings_are_a_fault(doctor):
    status, found = doctor("volum = 3")
    assert status == 1 and list(found) == ["settings"] and "did you mean volume?" in found["settings"]


def test_with_a_clash_of_pins_the_converter_is_not_driven(doctor):
    status, found = doctor('source = "ads1292r"\nbuzzer = 27')
    assert status == 1 and "GPIO27" in found["pins"] and "source" not in found and "sound" not in found


def test_the_report_has_the_versions_the_board_and_each_parts_figures(doctor, tmp_path, monkeypatch):
    (tree := tmp_path / "sys/firmware/devicetree/base").mkdir(parents=True)
    (tree / "model").write_text("Raspberry Pi 4 Model B Rev 1.4\0")
    (tmp_path / "boot/firmware").mkdir(parents=True)
    (tmp_path / "boot/firmware/config.txt").write_text("# Ward North\ndtparam=spi=on\n#dtoverlay=w1-gpio\n")
    monkeypatch.setattr(board, "ROOT", tmp_path)
    bench = Bench(monkeypatch, tmp_path)
    monkeypatch.setitem(sources._SCHEMES, "mcp3008", lambda _: bench.open("mcp3008"))
    status, found = doctor('source = "mcp3008"', "--report", str(tmp_path / "report.txt"))
    report = (tmp_path / "report.txt").read_text()
    assert status == 0, found
    for pattern in (
        rf"Bedside +{__version__}",
        rf"numpy {np.__version__}",
        "Raspberry Pi 4 Model B Rev 1.4\n",
        "config.txt +dtparam=spi=on\n",
        r"ok +sampling +500.0 Hz, 0 of \d+ samples lost; jitter 0.0",
        r"noise \d.\d µV RMS",
        r"\d+% headroom: the analysis takes \d+.\d% of a core",
    ):
        assert re.search(pattern, report), pattern


@pytest.mark.parametrize("contents", ["II\n" + "0.1\n0.2\n" * 500, "Okafor, born 1961"], ids=["good", "bad"])
def test_the_report_holds_nothing_of_a_patient_or_a_place(doctor, tmp_path, contents):
    Ds18b20(tmp_path).measure(38.5)
    (tmp_path / "Okafor.csv").write_text(contents)
    _, found = doctor(
        f'source = "Okafor.csv"\nrate = 250\nunits = "mV"\nthermometer = "ds18b20"\nward = "Maternity"\n'
        f'data_dir = "Lagos"\nbroker = "mqtt://127.0.0.1:{free_port()}"\npatient = "neonatal"',
        *("--report", str(tmp_path / "report.txt")),
    )
    report = (tmp_path / "report.txt").read_text()
    assert "38.5" in found["thermometer"] and "127.0.0.1" in found["broker"] and "Lagos" in found["outbox"]
    assert "FAULT  broker" in report and "DS18B20 answers" in report
    for private in ("Okafor", "38.5 °C", "Maternity", "Lagos", "127.0.0.1", "neonatal", str(tmp_path)):
        assert private not in report


def test_a_report_is_written_for_bad_settings_and_only_over_a_report(doctor, tmp_path, capsys):
    for _ in range(2):
        assert doctor("Okafor = 3", "--report", str(tmp_path / "report.txt"))[0] == 1
        report = (tmp_path / "report.txt").read_text()
        assert report.count("FAULT  settings") == 1 and "Okafor" not in report
    for path, words in {
        tmp_path / "bed.toml": "is no report",
        tmp_path / "no" / "r.txt": "cannot write",
    }.items():
        assert main(["doctor", "--report", str(path)]) == 2 and words in capsys.readouterr().err
    assert "Okafor" in (tmp_path / "bed.toml").read_text()


def test_a_processor_that_is_too_slow_is_a_fault(doctor, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "thread_time", lambda: 0.045 * next(ticks))  # of each 50 ms
    status, found = doctor('source = "sim"')
    assert status == 1 and "analysis takes 90." in found["processor"]
