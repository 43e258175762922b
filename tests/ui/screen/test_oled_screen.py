"""The OLED's pages, read back from their pixels."""

import numpy as np
import pygame
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.commands import Discharge, ReportFault
from bedside.appliance.events import Annunciation, ShownAlarm
from bedside.appliance.supervisor.messages import Update
from bedside.ui.screen.oled.canvas import large, small
from bedside.ui.text.alarm_names import short_name
from tests.ui.screen.rig import Rig


def pixels(rig):
    rig.draw()
    return pygame.surfarray.array_green(rig.surface) > 0


def shows(rig, what):
    picture = small(what) if isinstance(what, str) else what[:, : np.flatnonzero(what.any(axis=0))[-1] + 1]
    same = sliding_window_view(pixels(rig), picture.shape) == picture
    return bool(same.all(axis=(2, 3)).any() or (~same).all(axis=(2, 3)).any())


def started(source="sim?hr=72", seconds=6):
    rig = Rig(source, display="oled")
    rig.advance(seconds)
    return rig


def test_the_main_page_and_its_blanking_when_the_core_stalls():
    rig = started("sim?hr=60&temp_c=37.4", 24)
    vitals = rig.screen._memory.vitals
    numbers = (large(str(vitals.hr), 26), str(vitals.qtc_ms), f"{vitals.temp_c:.1f}°C")
    assert (vitals.hr, vitals.temp_c) == pytest.approx((60, 37.4), abs=2)
    assert all(shows(rig, text) for text in (*numbers, "DEMO"))
    plot = pixels(rig)[4:78, 11:54]
    peaks = np.flatnonzero(plot[:, : np.flatnonzero(plot.any(axis=0))[0] + 4].any(axis=1))
    assert len(peaks[np.diff(peaks, prepend=-9) > 2]) in (2, 3)  # beats in three seconds, less the erase bar
    assert rig.draw() == []
    rig.now += 2.1
    assert shows(rig, "*** MONITOR STOPPED")
    assert not any(shows(rig, text) for text in numbers)


def test_every_alarm_fits_the_banner_whole():
    rig = started(seconds=0.2)
    other = ShownAlarm("af", "low", "physiological", "", "", 0, False, False)
    for rule in RULES.values():
        alarm = ShownAlarm(
            rule.name, rule.priority, rule.kind, rule.text, "", 0, not rule.latches, rule.latches
        )
        rig.screen.update(Update([Annunciation(0, (alarm, other))], True), rig.now)
        assert shows(rig, short_name(rule.name, rule.text) + " ended" * rule.latches), rule.name


def test_a_fault_says_what_to_check_and_the_note_has_a_page():
    rig = started()
    rig.requests.append(ReportFault("sensor_fault", True, "check the radio"))
    rig.advance(1)
    assert shows(rig, "check the radio")
    rig.press("shift+tab")
    rig.screen.update(Update([], False, "-61 dBm"), rig.now)
    assert shows(rig, "-61 dBm")
    assert shows(rig, "NO SOUND")


def test_three_buttons_change_a_limit_but_not_past_the_other():
    rig = started()
    rig.press("return", *["tab"] * 4, "return", *["shift+tab"] * 20)
    assert (rig.sent, shows(rig, large("55 bpm", 14))) == ([], True)
    rig.press("return")
    assert rig.screen._memory.status.limits.hr_high == 55
    rig.advance(21)
    assert shows(rig, "** HR high")
    assert shows(rig, "QTc")  # the menu has closed by itself
    rig.press("return", "tab", "tab", "return")
    assert shows(rig, "Paused")


def test_discharge_asks_first_and_monitoring_can_be_resumed():
    rig = started()
    rig.press("return", "shift+tab", "shift+tab", "return", "return")
    assert rig.sent == []
    rig.press("return", "tab", "return")
    assert (rig.sent, shows(rig, "Not monitored")) == ([Discharge()], True)
    rig.press("return", "tab", "return")
    assert not rig.screen._memory.status.standby
