import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from bedside.appliance.config import load_settings
from bedside.drivers.sources import open_source
from bedside.drivers.thermometers import open_thermometer
from bedside.ui.cli import _parts
from bedside.ui.cli.checks import examine, part_checks
from bedside.ui.cli.main import main
from tests.chips.gauges import Max17040
from tests.chips.lcd import LcdModule
from tests.chips.linux_panel import EventDevice, Kernel, Screen
from tests.chips.oled import OledModule
from tests.chips.pins import PinHeader

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:luma")

EXAMPLES = sorted((Path(__file__).parents[3] / "examples" / "settings").glob("panel-*.toml"))


@pytest.fixture
def board(monkeypatch, tmp_path):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    return PinHeader().install(monkeypatch, tmp_path)


def checked(**keys):
    panel = [each for each in part_checks() if each.part in ("pins", "display", "buttons", "lamp", "sound")]
    return {check.part: check for check in examine(load_settings(None, **keys), panel)}


def test_a_whole_unit_passes_and_gives_its_pins_back(board, monkeypatch):
    OledModule("ssd1306").on_i2c(monkeypatch)
    checks = checked(display="oled", thermometer="max30205", buttons={"pause": 6}, lamp=16, buzzer=12)
    assert [part for part, check in checks.items() if check.ok] == [
        "pins",
        "display",
        "buttons",
        "lamp",
        "sound",
    ]
    assert checks["pins"].text == "GPIO 2, 3, 6, 12, 16: none is claimed twice"
    assert [high for _, pin, high in board.writes if pin == 16] == [False, True, False]
    assert board.taken == set()


def test_each_fault_says_what_to_check(board, monkeypatch, tmp_path):
    kernel = Kernel(monkeypatch, tmp_path)
    kernel.plug("fb0", Screen())
    board.drive(6, False)
    board.taken.add(16)
    checks = checked(display=f"fb:{tmp_path}/fb0", buttons={"pause": 6}, lamp=16)
    assert {part: check.text.partition(":")[0] for part, check in checks.items() if not check.ok} == {
        "input": "no touch panel or keyboard",
        "buttons": "pause is down",
        "lamp": "GPIO16 is in use",
        "sound": "no audio device",
    }
    kernel.plug("input/event0", EventDevice(((0, 9), (0, 9))))
    assert checked(display=f"fb:{tmp_path}/fb0")["input"].text == "Model touch"


def test_with_a_clash_no_pin_is_driven(board):
    assert [check.ok for check in checked(display="none", lamp=4, thermometer="ds18b20").values()] == [False]
    assert not board.writes


def test_the_panel_starts_its_thread_only_if_it_has_parts(board):
    with ExitStack() as stack:
        assert _parts.start_panel(load_settings(None, buzzer=12), stack) is None
        assert _parts.start_panel(load_settings(None, lamp=16), stack).fault is None
    assert board.taken == set()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('display = "oled"\nlamp = 2', "GPIO2 is both I2C1 SDA and the lamp"),
        ('display = "oled?spi=0&dc=25"', "GPIO25 is both the OLED's D/C and the OLED's reset"),
        ('thermometer = "ds18b20"\nbuzzer = 4', "and the buzzer"),
        ("buttons = { acknowledge = 5, pause = 5 }", "both the acknowledge button and the pause button"),
        ("buttons = { silence = 5 }", "for acknowledge, pause, previous, next, select, back"),
        ("buttons = { next = 5, select = 6 }", "add previous to buttons"),
        ("lamp = { high = 16 }", "one for each colour"),
        ("buzzer = 40", "a whole number from 0 to 27"),
        ('display = "fb?rotate=45"', "give 0 or 90 or 180 or 270"),
        ('thermometer = "lm35"', "give ds18b20"),
    ],
)
def test_bad_settings_are_one_line(tmp_path, capfd, text, message):
    (path := tmp_path / "bed.toml").write_text(text)
    assert main(["run", "--source", "sim", "--config", str(path)]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line


def test_a_live_source_has_no_speed(tmp_path, capfd):
    assert (
        main(
            [
                "run",
                "--source",
                f"serial:{tmp_path}/port?format=lines&rate=250&counts_per_mv=200",
                "--speed",
                "2",
            ]
        )
        == 2
    )
    assert "leave out --speed" in capfd.readouterr().err


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_a_ready_file_loads_and_has_no_clash(path):
    settings = load_settings(path)
    thermometer = open_thermometer(settings.thermometer) if settings.thermometer else None
    pins = _parts.claimed_pins(settings, open_source(settings.source), thermometer)
    assert {*settings.buttons.values(), *settings.lamp.values()} <= pins.keys()
    assert settings.display.startswith(path.stem.split("-")[1].replace("touch", "fb"))


def test_an_spi_display_shows_its_colours_and_its_touch_panel_answers(board, monkeypatch):
    module, seen = LcdModule(monkeypatch, board, "st7796"), []
    monkeypatch.setattr(
        "bedside.ui.cli.checks.display.time",
        SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: seen.append(module.glass())),
    )
    assert checked(display="lcd:st7796")["input"].ok
    assert seen[0][::80, 0].tolist() == [[248, 0, 0], [0, 200, 0], [0, 0, 248], [0, 0, 0]]
    module.touch.line = 0
    assert "T_DO" in checked(display="lcd:st7796")["input"].text


@pytest.mark.parametrize(
    ("typed", "ok", "words"),
    [
        (["a", "?", " Yes"], True, "was heard"),
        (["n"], False, "no tone was heard"),
        (None, True, "nobody confirmed"),
    ],
)
def test_a_person_says_whether_the_tone_was_heard(board, monkeypatch, typed, ok, words):
    answers = iter(typed or ())
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: bool(typed)))
    monkeypatch.setattr("click.prompt", lambda *_, **__: next(answers))
    sound = checked(display="none", buzzer=12)["sound"]
    assert (sound.ok, words in sound.text, next(answers, None)) == (ok, True, None)


@pytest.mark.parametrize(("percent", "status", "line"), [(71.5, 0, "72 % at 3.90 V"), (12, 1, "charge it")])
def test_only_the_battery(board, monkeypatch, tmp_path, capsys, percent, status, line):
    Max17040(3.9, percent).install(monkeypatch)
    (config := tmp_path / "bed.toml").write_text('battery = "max17040"')
    assert main(["doctor", f"--config={config}", "--only=battery"]) == status
    assert line in capsys.readouterr().out
    assert main(["doctor", "--only=batery"]) == 2


@pytest.mark.parametrize(
    ("chip", "ok", "words"),
    [(None, True, "may be wrong"), ("", False, "has lost the date"), ("now", True, "from the clock chip")],
)
def test_a_pis_clock(monkeypatch, tmp_path, chip, ok, words):
    monkeypatch.setattr("bedside.drivers.board.ROOT", tmp_path)
    monkeypatch.setattr("bedside.drivers.board.model", lambda: "Raspberry Pi 4 Model B")
    if chip is not None:
        (folder := tmp_path / "sys/class/rtc/rtc0").mkdir(parents=True)
        (folder / "name").write_text("rtc-ds1307 1-0068\n")
        (folder / "since_epoch").write_text(chip and f"{time.time():.0f}\n")
    (found,) = examine(load_settings(None), [each for each in part_checks() if each.part == "clock"])
    assert (found.ok, words in found.text) == (ok, True)
