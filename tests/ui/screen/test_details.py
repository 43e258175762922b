"""Who is in the bed: typing it, and showing it in any script."""

import pygame
import pytest

from bedside.appliance.commands import Acknowledge, Admit, Discharge, EditPatient, PauseAudio
from bedside.appliance.limits import DEFAULT_LIMITS
from bedside.appliance.stay import Identity
from bedside.ui.screen import alphabets, fonts
from bedside.ui.text import scripts
from tests.ui.screen.rig import Rig


def typed(rig, text):
    """As a real keyboard gives it."""
    for letter in text:
        rig.draw()
        rig.screen.press("space" if letter == " " else letter.lower(), letter)
        rig.advance(0.2)


def status(rig):
    return rig.screen._memory.status


@pytest.fixture
def system_fonts(program):
    if not ((scripts.FOLDER / "noto").is_dir() and (scripts.FOLDER / "wqy").is_dir()):
        program("the Noto and WenQuanYi fonts", "fonts-noto-core fonts-wqy-microhei")


def test_a_patient_is_admitted_and_named_by_touch_on_the_smallest_screen():
    rig = Rig(size="480x320")
    rig.advance(1)
    rig.tap("Menu", "Admit")
    rig.advance(1)
    rig.tap("Paediatric")
    stay = status(rig).admission
    assert not status(rig).standby  # monitoring does not wait for the name
    rig.tap("Z", "o", "1/3 ▸", "ë", "Space", "2/3 ▸", "Ł", "ī", "⌫")
    keys = [button.area for button in rig.screen._scene.buttons if button.focusable]
    assert min(min(area.w, area.h) for area in keys) >= 30
    rig.tap("Latin", "Cyrillic", "⇧", "Ж", "Done", "Number", "4", "-", "7", "Done", "✕")
    assert (status(rig).identity, status(rig).admission) == (Identity("Zoë ŁЖ", "4-7"), stay)
    assert {"Zoë ŁЖ", "4-7"} <= {*rig.texts()}
    rig.tap("Menu", "Discharge")
    rig.advance(1)
    rig.tap("Discharge")
    assert status(rig).vacant
    assert not status(rig).identity
    assert "Zoë ŁЖ" not in rig.texts()


def test_a_name_that_is_typed_after_an_admission_silences_nothing():
    rig = Rig()
    rig.advance(1)
    rig.tap("Menu", "Admit")
    rig.advance(1)
    rig.tap("Adult")
    typed(rig, "Mary Paula")
    rig.press("return")
    assert status(rig).identity.name == "Mary Paula"
    assert not any(isinstance(each, Acknowledge | PauseAudio) for each in rig.sent)


def test_a_real_keyboard_types_and_its_shortcuts_rest_meanwhile():
    rig = Rig()
    rig.advance(1)
    typed(rig, "mnnPapa Flemx")
    rig.press("backspace", "return")
    assert rig.sent == [EditPatient(name="Papa Flem")]
    typed(rig, "nmore")
    rig.press("escape", "p")
    assert rig.sent[1:] == [PauseAudio()]
    assert status(rig).identity.name == "Papa Flem"


def test_typing_on_after_an_alarm_has_closed_the_keyboard_does_not_silence_it():
    rig = Rig("sim:vf")
    rig.advance(1)
    typed(rig, "mnn")
    while rig.screen._view.page == "keyboard":
        typed(rig, "a")
    typed(rig, "papa papa papa")
    assert rig.sent == []
    rig.advance(2.5)
    typed(rig, "a")
    assert rig.sent == [Acknowledge()]


def test_correcting_the_kind_sets_its_limits_and_keeps_the_stay():
    rig = Rig()
    rig.requests.append(Admit("adult", None, Identity("Ann")))
    rig.advance(1)
    before = status(rig)
    rig.tap("Ann", "Kind")
    rig.advance(1)
    rig.tap("Neonatal")
    assert status(rig).limits == DEFAULT_LIMITS["neonatal"]
    assert (status(rig).admission, status(rig).identity) == (before.admission, before.identity)


def test_a_half_typed_name_never_reaches_the_next_patient():
    rig = Rig()
    rig.advance(1)
    typed(rig, "mnnAnn")
    rig.requests += [Discharge(), Admit()]
    rig.advance(0.2)
    rig.press("return")
    assert not status(rig).identity


@pytest.mark.usefixtures("system_fonts")
def test_every_key_and_east_asian_names_have_glyphs():
    def picture(text):
        return pygame.image.tobytes(fonts.fitted(text, 20, False, (255, 255, 255), 99)[0], "RGBA")

    for letters in (*alphabets.ALPHABETS.values(), "王秀英やまだ김민준"):
        unique = {*letters} - {*"'-.,"}
        assert len({*map(picture, unique)}) >= 0.95 * len(unique), letters  # boxes would all look alike


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Zoë Ж", ["Zoë Ж"]),
        ("for דנה כהן.", ["for ", "דנה כהן", "."]),
        ("دانا 12-34 Lee", ["Lee", " ", "12-34", "دانا "]),
        ("王 Wang", ["王 ", "Wang"]),
    ],
)
def test_parts_stand_in_reading_order(text, parts):
    assert [run.text for run in scripts.runs(text)] == parts


def test_without_the_system_fonts_a_name_is_still_drawn(monkeypatch, tmp_path):
    monkeypatch.setattr(scripts, "FOLDER", tmp_path)
    assert {run.font for run in scripts.runs("李 Li")} == {scripts.dejavu()}
    assert fonts.fitted("李 Li \u200d", 20, True, (1, 2, 3), 200)[0].get_width()


def test_the_oled_shows_the_name():
    rig = Rig(display="oled")
    rig.requests.append(Admit("adult", None, Identity("Жанна", "7")))
    rig.advance(1)
    place = [entry.caption for entry in rig.screen._entries(status(rig))].index("Name")
    rig.press("return", *["tab"] * place, "return")
    assert rig.screen._menu.choices == [("Жанна", None)]
    rig.press("return")
    assert len(rig.sent) == 1
