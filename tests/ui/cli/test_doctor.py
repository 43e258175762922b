import pytest

from bedside.drivers.thermometers import _ds18b20
from bedside.ui.cli.main import main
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
