"""The pages about the unit itself, worked as a person would."""

from datetime import datetime

import pygame
import pytest
from msgspec.structs import replace

from bedside.appliance.events import Vitals
from bedside.appliance.supervisor.messages import Update
from bedside.appliance.supervisor.unit_messages import (
    Outcome,
    PlayTestTone,
    SaveCalibration,
    ToneHeard,
    UnitState,
)
from bedside.drivers.host.helper import ExportToStick, PowerOff, SetDate
from bedside.ui.screen import theme
from bedside.ui.screen.items import Box
from bedside.ui.screen.pages import date
from bedside.ui.screen.unit_setup import IDLE_S
from tests.ui.screen.rig import Rig

SET_UP = UnitState(known=True, installed=True, date_source="chip", tone_heard=True)


def started(unit=SET_UP, source="sim", **keys):
    rig = Rig(source, **keys)
    rig.unit = unit
    for _ in range(2):
        rig.advance(0.6)
    return rig


def tap(rig, *texts):
    for text in texts:
        rig.tap(text)
        rig.advance(0.6)  # or it would be a double tap


def says(rig, words):
    return words in " ".join(rig.texts())


def askew(x, y):
    """What a resistive panel with swapped, mirrored and shortened axes reports, on 480x320."""
    return round(440 - y * 1.25), round(25 + x * 0.56)


def tap_crosses(rig, slip=0):
    for number in range(5):
        rig.draw()
        bar = next(i for i in rig.screen._still.items if isinstance(i, Box) and i.colour == theme.WHITE)
        x, y = pygame.Rect(bar.area).center
        rig.screen.touch(*askew(x + slip * (number == 1), y))
        rig.advance(0.6)


def test_a_new_spi_display_is_calibrated_and_then_its_sound_is_confirmed():
    rig = started(replace(SET_UP, tone_heard=None), size="480x320", display="lcd:ili9488")
    tap_crosses(rig, slip=60)
    assert (says(rig, "did not agree"), rig.sent) == (True, [])
    tap_crosses(rig)
    (saved,) = rig.sent
    assert isinstance(saved, SaveCalibration)
    rig.unit = replace(rig.unit, calibration=saved.calibration)
    rig.advance(0.6)
    for text in ("I heard it", "Menu"):  # the second lies far from the crosses
        label = next(label for label in rig.labels() if label.text == text)
        rig.screen.touch(*askew(*pygame.Rect(label.area).center))
        rig.advance(0.6)
    assert rig.sent[1:] == [PlayTestTone(), ToneHeard(True)]
    assert says(rig, "Discharge")


def test_with_nobody_there_the_traces_come_back_and_an_uncalibrated_touch_presses_nothing():
    rig = started(size="480x320", display="lcd:ili9488")
    assert says(rig, "1 of 5")
    rig.advance(IDLE_S + 1)
    rig.advance(1)
    assert not says(rig, "1 of 5")
    rig.tap("Pause audio")
    assert (says(rig, "1 of 5"), rig.sent) == (True, [])


def test_a_long_touch_calibrates_any_panel_until_the_patient_needs_the_screen():
    rig = started(source="sim?hr=135", display="fb")
    rig.screen.long_touch()
    assert says(rig, "1 of 5")
    rig.advance(20)
    assert (says(rig, "HR high"), says(rig, "1 of 5")) == (True, False)


def test_power_off_is_asked_twice():
    rig = started()
    tap(rig, "Menu", "Unit", "Power off", "Cancel", "Power off")
    assert rig.sent == []
    tap(rig, "Power off")
    assert rig.sent == [PowerOff()]


def test_an_export_tells_how_it_ended():
    rig = started(bed="4")
    tap(rig, "Menu", "Unit", "Export to USB", "All patients")
    assert rig.sent == [ExportToStick("all", "4")]
    for outcome, again in ((Outcome("Copying."), False), (Outcome("The stick is full.", False), True)):
        rig.unit = replace(SET_UP, export=outcome)
        rig.advance(0.04)
        assert (says(rig, outcome.text), says(rig, "Export to USB")) == (True, again)


def test_the_date_is_in_doubt_until_it_is_set(monkeypatch):
    monkeypatch.setattr(date, "present", lambda: datetime(2028, 2, 29, 23, 59))
    rig = started(replace(SET_UP, date_source=None))
    assert "14:05?" in rig.texts()
    tap(rig, "Menu", "Unit", "Date and time", "+", "Set")
    assert rig.sent == [SetDate(int(datetime(2029, 2, 28, 23, 59).timestamp()))]
    rig.unit = replace(SET_UP, date_source="network")
    rig.advance(0.04)
    assert ("14:05" in rig.texts(), "Set" in rig.texts()) == (True, False)


def test_a_laptop_offers_nothing_that_it_cannot_do_and_asks_nothing():
    rig = started(UnitState(known=True))
    tap(rig, "Menu", "Unit")
    assert (says(rig, "Sound test"), "Power off" in rig.texts(), rig.sent) == (True, False, [])


@pytest.mark.parametrize(("percent", "charging", "shown"), [(57, None, "57%"), (9, True, "⚡")])
def test_the_battery_shows_and_not_when_it_is_unknown(percent, charging, shown):
    rig = started(replace(SET_UP, has_gauge=True))
    rig.screen.update(
        Update([Vitals(2, battery_pct=percent, battery_charging=charging)], True, unit=rig.unit), 2
    )
    assert shown in rig.texts()
    rig.now += 10  # the monitor has stopped
    assert shown not in rig.texts()


@pytest.mark.parametrize(
    ("back", "steps", "sent"),
    [
        (1, 1, [PowerOff()]),
        (2, 2, [ExportToStick("patient", "1")]),
        (3, 1, [SetDate(int(datetime(2027, 1, 31, 8, 31).timestamp()))]),
        (8, 2, [PlayTestTone(), ToneHeard(False)]),
    ],
)
def test_an_oled_reaches_it_all_from_the_end_of_its_menu(monkeypatch, back, steps, sent):
    monkeypatch.setattr(date, "present", lambda: datetime(2027, 1, 31, 8, 30))
    rig = started(display="oled")
    rig.press("return", *["shift+tab"] * back, "return", *["tab"] * steps, "return")
    assert rig.sent == sent
