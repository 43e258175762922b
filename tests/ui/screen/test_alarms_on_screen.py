"""What is happening now comes first: on the large screen at two sizes, and on the OLED."""

import re
import time

import pygame
import pytest

from bedside.appliance.alarms.rules import RULES, switchable
from bedside.appliance.commands import Acknowledge, ReportFault, SwitchAlarm
from bedside.ui.screen import fonts
from bedside.ui.screen.oled.canvas import small
from bedside.ui.screen.trace_picture import Wave
from bedside.ui.screen.wall_clock import WallClock
from bedside.ui.text.alarm_names import short_name
from tests.ui.screen.rig import Rig
from tests.ui.screen.test_oled_screen import pixels, shows

SIZES = ["480x320", "800x480"]

SWITCHABLE = switchable(("st_mv",), ())


def run(rig, seconds):
    for _ in range(seconds):
        rig.advance(1)
        rig.draw()
    return rig


def banner(rig):
    labels = [label for label in rig.labels() if label.area.y < rig.screen._layout.top_bar.bottom]
    return " ".join(label.text for label in labels)


def brightness(rig):
    rig.draw()
    return pygame.surfarray.array3d(rig.surface).max()


def choose(rig, caption):
    """Open the OLED's menu at an entry, and select it."""
    rig.press("return")
    captions = [entry.caption for entry in rig.screen._entries(rig.screen._memory.status)]
    rig.press(*["tab"] * captions.index(caption), "return")


@pytest.mark.parametrize("size", SIZES)
def test_fibrillation_holds_the_banner_and_what_has_ended_waits_below(size):
    rig = run(Rig("sim:vf?onset_s=10", size), 25)
    for _ in range(6):
        assert ("*** Ventricular fibrillation" in banner(run(rig, 1)), "tach" in banner(rig)) == (True, False)
        assert "Ended: Ventricular tachycardia" in rig.texts()


def test_fibrillation_holds_the_oleds_banner():
    rig = run(Rig("sim:vf?onset_s=10", display="oled"), 25)
    for _ in range(6):
        assert [shows(run(rig, 1), text) for text in ("*** V-fib", "V-tach ended")] == [True, True]


@pytest.mark.parametrize("size", SIZES)
def test_every_page_keeps_a_live_trace_and_cuts_no_text(size):
    rig = run(Rig("sim:vt?onset_s=10&length_s=8", size), 28)
    rig.requests += map(SwitchAlarm, SWITCHABLE[:6])
    deeper = [
        ["Alarms", "All", "Ventricular tachycardia"],
        ["5 alarms"],
        ["Menu", "Alarms off"],
        ["Bigeminy"],
    ]
    for steps in [*([key] for key in ("Freeze", "Limits", "Trends", "Spectrum", "Menu", "Admit")), *deeper]:
        rig.tap(*steps)
        for label in rig.labels():
            assert fonts.width_px(label.text, max(round(label.size_px * 0.7), 9), label.bold) <= label.area.w
        [wave] = [item for item in rig.screen._lanes.waves(rig.screen._scene) if isinstance(item, Wave)]
        assert (wave.area.h >= 25, wave.area.w >= 280) == (True, True), steps
        assert pygame.surfarray.array_green(rig.surface.subsurface(wave.area)).any(axis=1).mean() > 0.8


def test_the_oled_keeps_a_trace_over_its_menu_and_pages():
    rig = run(Rig(display="oled"), 8)
    for keys in (["tab"], ["return"], ["tab"] * 3 + ["return"]):
        rig.press(*keys)
        assert pixels(rig)[4:, 10:25].any(axis=1).mean() > 0.9


@pytest.mark.parametrize(("scenario", "page"), [("asystole", "main"), ("tachy", "menu")])
def test_only_a_new_high_priority_alarm_closes_a_page(scenario, page):
    rig, oled = (run(Rig(f"sim:{scenario}?onset_s=8", display=kind), 6) for kind in ("window", "oled"))
    rig.tap("Menu", "Discharge")
    oled.press("return")
    view, menu = run(rig, 14).screen._view, run(oled, 14).screen._menu
    assert rig.screen._memory.annunciation.sound
    assert (view.page, view.question is not None, menu.open) == (page, page == "menu", page == "menu")


def test_the_list_shows_episodes_with_their_alarms_one_step_deeper():
    rig = run(Rig("sim:tour?onset_s=0"), 85)
    rig.tap("Alarms")
    listed = [text for text in rig.texts() if text in {rule.text for rule in RULES.values()}]
    assert listed[:2] == ["HR high", "Ventricular tachycardia"]
    assert re.search(r"1(69|7[0-2]) bpm.*lasted 12 s", " ".join(rig.texts()))
    assert sum(bool(re.fullmatch(r"\d\d:\d\d:\d\d|\d\d \w+ \d\d:\d\d", t)) for t in rig.texts()) == len(
        listed
    )
    rig.tap("All")
    assert "HR high" not in rig.texts()
    rig.tap("Ventricular tachycardia")
    rig.tap(next(text for text in rig.texts() if text.endswith(" alarms")), "Run of PVCs")
    assert {"** Run of PVCs", "0 s"} <= set(rig.texts())
    rig.press("escape", "escape")
    assert "*** only" in rig.texts()
    rig.press("escape", "e")
    assert "All" in rig.texts()


def test_the_oled_lists_episodes_too():
    rig = run(Rig("sim:vt?onset_s=10&length_s=8", display="oled"), 28)
    choose(rig, "Alarm log")
    assert all(shows(rig, text) for text in ("*** V-tach", " bpm", "lasted 8 s", "1/1"))
    rig.press("return", "tab")
    assert shows(rig, "2/5")


def test_clock_times_follow_a_date_that_is_set_later():
    now = [time.mktime((2026, 3, 4, 0, 0, 30, 0, 0, -1))]
    clock = WallClock(lambda: now[0])
    clock.follow(100)
    assert [clock.at(90), clock.at(10)] == ["00:00:20", "03 Mar 23:59"]
    now[0] += 3600.4
    clock.follow(100)
    assert clock.at(90) == "01:00:20"


@pytest.mark.parametrize("size", SIZES)
def test_an_alarm_that_is_off_is_plain_to_see_and_logged(size):
    rig = run(Rig("sim:tachy?onset_s=0", size), 12)
    rig.tap("Limits", "Alarms off", "HR high", "Switch off", "✕")
    assert ("Off: HR high" in rig.texts(), "HR high" in banner(rig)) == (True, False)
    rig.tap("Alarms")
    assert {"Off: HR high", "alarm switched off"} <= set(rig.texts())
    rig.tap("Menu", "Admit", "Adult")
    assert "Off: HR high" not in rig.texts()


def test_a_double_tap_switches_nothing_off():
    rig = run(Rig(size="480x320"), 1)
    for name in SWITCHABLE:
        rig.press("escape", "escape", "m")
        rig.tap("Alarms off")
        area = next(label.area for label in rig.labels() if label.text == short_name(name, RULES[name].text))
        for _ in range(2):
            rig.screen.touch(*pygame.Rect(area).center)
    assert rig.requests + rig.sent == []


def test_the_oled_switches_alarms_and_names_each_that_is_off():
    rig = run(Rig("sim?hr=110", display="oled"), 8)
    for name in SWITCHABLE:
        choose(rig, "Switch an alarm off")
        rig.press(*["tab"] * (SWITCHABLE.index(name) + 1), "return")
        assert shows(rig, f"{short_name(name, RULES[name].text)} OFF"), name
        choose(rig, "Switch an alarm on")
        rig.press("tab", "return")
        assert not shows(rig, small("OFF"))


def test_night_mode_dims_until_a_high_priority_alarm_and_is_refused_during_one():
    rig = run(Rig("sim:tachy?onset_s=0"), 2)
    rig.tap("Menu", "Night mode")
    assert (brightness(run(rig, 10)) < 100, "HR high" in banner(rig)) == (True, True)
    rig.requests.append(ReportFault("sensor_fault"))
    assert brightness(run(rig, 1)) > 200
    rig.tap("Menu", "Night mode")
    assert brightness(rig) > 200
    rig.requests += [ReportFault("sensor_fault", False), Acknowledge()]
    assert brightness(run(rig, 1)) > 200
    rig.tap("Night mode")
    assert brightness(rig) < 100
    rig.now += 2.1
    assert (brightness(rig) > 200, "*** MONITOR STOPPED" in rig.texts()) == (True, True)


def test_the_oled_leaves_night_mode_at_a_high_priority_alarm():
    rig = run(Rig("sim:asystole?onset_s=8", display="oled"), 2)
    choose(rig, "Night mode")
    assert (run(rig, 5).screen.dimmed, run(rig, 7).screen.dimmed, rig.sent[-1].night) == (True, False, False)
