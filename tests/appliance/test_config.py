import re
from pathlib import Path

import pytest

from bedside.appliance.config import Settings, load_settings, salvage_screen
from bedside.appliance.limits import DEFAULT_LIMITS
from bedside.appliance.options import Options
from bedside.errors import BedsideError

TEXT = """\
bed = "Zoë 4"
mains = 50
patient = "Paediatric"
lead = "II"
sweep_mm_s = 12.5

[limits]
hr_high = 170
"""


def load(tmp_path, text, encoding="utf-8", **flags):
    path = tmp_path / "bed.toml"
    path.write_bytes(text.encode(encoding))
    return load_settings(path, **flags)


def test_no_file_gives_the_cores_defaults():
    assert load_settings(None).options() == Options()


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be")],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_as_notepad_saves_it(tmp_path, mark, encoding, newline):
    settings = load(tmp_path, mark + TEXT.replace("\n", newline), encoding)
    assert (settings.bed, settings.mains, settings.lead, settings.sweep_mm_s) == (
        "Zoë 4",
        "50",
        ("II",),
        "12.5",
    )


@pytest.mark.parametrize(
    ("written", "bed"),
    [("“4”", "4"), ("\xa0„4“", "4"), ('"4”', "4"), ("‘4’  # it’s “new”", "4"), ('"“A” ’s"', "“A” ’s")],
)
def test_a_word_processors_quotes(tmp_path, written, bed):
    settings = load(tmp_path, f"bed = {written}\nlead = [“I”, “II”]")
    assert (settings.bed, settings.lead) == (bed, ("I", "II"))


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(BedsideError, match=r"line 1 .* save the file as UTF-8"):
        load(tmp_path, TEXT, "cp1252")


def test_limits_change_only_the_chosen_kind_of_patient(tmp_path):
    limits = load(tmp_path, TEXT).options().limits
    assert (limits["paediatric"].hr_low, limits["paediatric"].hr_high) == (75, 170)
    assert limits["adult"] == DEFAULT_LIMITS["adult"]


def test_flags_win_unless_they_were_not_given(tmp_path):
    settings = load(tmp_path, TEXT, bed="7", mains=None, lead=(), screenshot=Path("a.png"))
    assert (settings.bed, settings.mains, settings.lead, settings.screenshot) == ("7", "50", ("II",), "a.png")


def test_paths_count_from_the_file(tmp_path):
    (tmp_path / "119.hea").touch()
    settings = load(tmp_path, 'qt_algorithm = "mine.py"\nsource = "119"\nscreenshot = "a.png"')
    assert settings.qt_algorithm == str(tmp_path / "mine.py")
    assert (settings.source, settings.screenshot) == (str(tmp_path / "119"), str(tmp_path / "a.png"))


def test_the_wards_files_count_from_the_file_or_from_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/nurse")
    settings = load(tmp_path, 'broker_ca = "ca.crt"\nbroker_key = "/etc/key"\ndata_dir = "~/ecg"')
    assert (settings.broker_ca, settings.broker_key) == (str(tmp_path / "ca.crt"), "/etc/key")
    assert settings.data_path == Path("/home/nurse/ecg")
    monkeypatch.delenv("XDG_STATE_HOME", raising=False)
    assert Settings().data_path == Path("/home/nurse/.local/state/bedside")


@pytest.mark.parametrize("text", ["broker_password = 12345678", 'broker = "mqtt://bed:12345678@localhost"'])
def test_no_message_repeats_a_password(tmp_path, text):
    with pytest.raises(BedsideError, match="password") as refusal:
        load(tmp_path, text)
    assert "12345678" not in str(refusal.value)


def test_names_are_not_taken_for_paths(tmp_path):
    settings = load(tmp_path, 'qt_algorithm = "laguna"\nsource = "sim:vt?noise=0.1"')
    assert (settings.qt_algorithm, settings.source) == ("laguna", "sim:vt?noise=0.1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("volum = 3", "unknown key 'volum'; did you mean volume?"),
        ("volume = 0", "volume is 0; set it to a whole number from 1 to 10"),
        ("speed = nan", "speed is nan; set it to a number from 0.1 to 10000"),
        ("rate = 50", "rate is 50; set it to a number from 90 to 2000"),
        ("mains = 55", "mains is 55; set it to auto, 50, 60 or off"),
        ('fullscreen = "yes"', "true or false"),
        ('bed = "a\\nb"', "on one line"),
        ('screen_size = "100x100"', "from 480x320 to 3840x2160"),
        ('broker = "localhost:1883"', "write it as mqtt://HOST:PORT"),
        ("hr_low = 40", "move it under a line [limits]"),
        ("limits = 3", "limits is a table"),
        ("[limits]\nbed = 3", "move it above the line [limits]"),
        ("[limits]\nhr_hihg = 130", "did you mean hr_high?"),
        ('[limits]\nhr_low = "40"', "without quotes"),
        ("[limits]\nhr_low = 130", "set hr_high at least 2 above hr_low"),
        ("broker_password = ‘it’s’", "line 1"),  # the one inside may have been typed straight
    ],
)
def test_a_wrong_setting_is_refused_in_one_line(tmp_path, text, message):
    with pytest.raises(BedsideError, match=r"\A\S+bed\.toml: .*" + re.escape(message) + r".*\Z"):
        load(tmp_path, text)


def test_a_wrong_flag_is_named_as_a_flag():
    with pytest.raises(BedsideError, match=r"^--speed is 0; "):
        load_settings(None, speed=0.0)


def test_a_missing_file(tmp_path):
    with pytest.raises(BedsideError, match=r"No such file.*--config"):
        load_settings(tmp_path / "none.toml")


def test_the_manuals_example_loads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    assert load(tmp_path, manual.split("```toml")[1].split("```")[0]).options().limits["adult"].hr_low == 45


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (" = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        (" = " + "{a=" * 5000 + "1" + "}" * 5000, "nested too deeply"),
        (".a" * 3000 + " = 1", "nested too deeply"),
        (" = " + "9" * 5000, "thousands of digits"),
    ],
    ids=["lists", "tables", "dots", "digits"],
)
def test_what_overtaxes_the_parser_is_one_line(tmp_path, value, words):
    with pytest.raises(BedsideError, match=words):
        load(tmp_path, f"display{value}")
    assert salvage_screen(tmp_path / "bed.toml") == Settings()
