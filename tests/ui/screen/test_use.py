"""The screen as a nurse uses it, against the real core."""

import itertools

import pytest

from bedside.appliance.analysis.qt.runner import open_runner
from bedside.appliance.events import Annunciation, ShownAlarm
from bedside.appliance.supervisor.messages import Update
from bedside.ui.screen import theme
from tests.ui.screen.rig import Rig


@pytest.fixture
def rig():
    rig = Rig("sim?hr=72")
    rig.advance(12)
    return rig


def rate(rig):
    return max(rig.labels(), key=lambda label: label.size_px).text


def announce(rig, *alarms, acknowledged=False):
    shown = tuple(
        ShownAlarm(text, p, "physiological", text, "", 0, acknowledged, False) for p, text in alarms
    )
    rig.screen.update(Update([Annunciation(rig.now, shown)], True), rig.now)


def banner_colours(rig, seconds):
    colours = []
    for _ in range(seconds * 20):
        rig.now += 0.05
        rig.screen.update(Update([], True), rig.now)
        rig.draw()
        colours.append(tuple(rig.surface.get_at((145, 8)))[:3])
    return colours


def test_a_stalled_core_blanks_the_numbers_and_the_traces(rig):
    assert int(rate(rig)) == pytest.approx(72, abs=3)
    rig.now += 2.1
    assert (rate(rig), "*** MONITOR STOPPED" in rig.texts()) == ("-?-", True)
    assert rig.screen._lanes.waves(rig.screen._scene) == []
    rig.advance(0.04)
    assert int(rate(rig)) == pytest.approx(72, abs=3)


def test_a_lead_that_comes_off_shows_no_rate():
    rig = Rig("sim:lead_off?onset_s=10")
    rig.advance(15)
    assert (rate(rig), "LEAD OFF" in rig.texts()) == ("-?-", True)


def test_the_self_test_shows_each_alarm_colour():
    rig = Rig()
    rig.advance(0.04)
    rig.draw()
    assert [tuple(rig.surface.get_at((x, 8)))[:3] for x in (200, 420, 650)] == list(theme.ALARM.values())
    rig.advance(2.04)
    assert "Self-test" not in rig.texts()


@pytest.mark.parametrize(
    ("priority", "least_hz", "most_hz"), [("high", 1.4, 2.8), ("medium", 0.4, 0.8), ("low", 0, 0)]
)
def test_an_alarm_flashes_at_its_rate_until_acknowledged(rig, priority, least_hz, most_hz):
    announce(rig, (priority, "A"))
    colours = banner_colours(rig, 5)
    assert theme.ALARM[priority] in colours
    assert least_hz <= sum(a != b for a, b in itertools.pairwise(colours)) / 2 / 5 <= most_hz
    announce(rig, (priority, "A"), acknowledged=True)
    assert set(banner_colours(rig, 2)) == {theme.ALARM[priority]}


def test_messages_take_turns_and_the_most_urgent_never_leave(rig):
    announce(rig, ("high", "A"), ("medium", "B"), ("low", "C"))
    seen = []
    for _ in range(2):
        banner_colours(rig, 2)
        seen.append({text for text in rig.texts() if text.startswith("*")})
    assert sorted(map(sorted, seen)) == [["* C  2/2", "*** A"], ["** B  1/2", "*** A"]]


def test_limits_are_set_by_touch_and_by_keys(rig):
    rig.tap("Limits", "HR high", "−", "−")
    assert "110 bpm" in rig.texts()
    rig.press("down", "down", "up", "escape", "l", "tab", "tab", "return", "+")
    assert "55 bpm" in rig.texts()


def test_quick_presses_all_count_and_limits_cannot_cross(rig):
    rig.tap("Limits")
    for _ in range(20):
        rig.screen.press("+")
    rig.advance(0.04)
    assert {"115 bpm", "Too close to the other limit"} <= set(rig.texts())


def test_the_audio_pause_counts_down(rig):
    rig.press("p")
    assert "2:00" in rig.texts()
    rig.advance(5)
    assert "1:55" in rig.texts()
    rig.tap("End pause")
    assert "Paused" not in rig.texts()


def test_freeze_holds_and_scrolls_back_while_monitoring_goes_on():
    rig = Rig("sim:tachy?onset_s=34")
    rig.advance(34)
    rig.press("f")
    rig.draw()
    paper = (10, 185, 560, 220)
    before = rig.surface.subsurface(paper).copy()
    rig.advance(12)
    assert int(rate(rig)) > 120
    assert rig.surface.subsurface(paper).copy().get_buffer().raw == before.get_buffer().raw
    rig.press(*["left"] * 20)
    assert "−31 s" in rig.texts()


def test_an_alarm_opens_its_strip_and_discharge_needs_a_confirmation():
    rig = Rig("sim:asystole?onset_s=10")
    for _ in range(25):
        rig.advance(1)
    text = rig.screen._memory.annunciation.alarms[0].text
    rig.tap("Alarms", text)
    assert rig.screen._view.review.alarm.name == "asystole"
    rig.tap("Menu", "Discharge", "Cancel", "Alarms")
    assert text in rig.texts()
    rig.tap("Menu", "Discharge", "Discharge", "Alarms")
    assert {"STANDBY", "No alarms since admission"} <= set(rig.texts())
    rig.tap("✕", "Admit a patient", "Neonatal")
    assert {"Neonatal", "200", "100"} <= set(rig.texts())


def test_a_double_tap_never_confirms(rig):
    for label in ("Relearn", "Standby", "Admit", "Discharge"):
        rig.press("escape", "escape", "m")
        x, y, w, h = next(item.area for item in rig.labels() if item.text == label)
        for _ in range(2):
            rig.screen.touch(x + w // 2, y + h // 10)
    assert rig.requests + rig.sent == []


def test_the_menu_changes_the_picture_and_the_core(rig):
    rig.tap("Menu", "Speed", "50 mm/s", "Gain", "5 mm/mV", "Filter", "Surgical", "Lower trace", "Off", "✕")
    notes = [text for text in rig.texts() if "mm/mV" in text]
    assert [note.split(" · ")[:3] for note in notes] == [["5 mm/mV", "50 mm/s", "Surgical"]]


@pytest.mark.parametrize("page", "elqtm")
def test_the_arrows_reach_every_button(rig, page):
    rig.press(page, "tab")
    screen, reached, edge = rig.screen, set(), [rig.screen._view.focus]
    while edge:
        reached.add(start := edge.pop())
        for key in ("left", "right", "up", "down"):
            screen._view.focus = start
            screen.press(key)
            edge += {screen._view.focus} - reached
    assert reached == {button.area for button in screen._scene.buttons if button.focusable}


def test_qt_shows_its_reason_then_its_value_and_baseline():
    with open_runner("default", wait=True) as runner:
        rig = Rig("sim?hr=60&qtc_ms=420", qt_runner=runner)
        rig.advance(3)
        rig.press("q")
        assert f"No QT: {rig.screen._memory.vitals.qt_reason}" in rig.texts()
        rig.advance(45)
        texts = rig.texts()
        assert int(texts[texts.index("Now") + 1]) == pytest.approx(420, abs=20)
        rig.tap("Reset baseline", "Reset")
        assert rig.screen._memory.qt_baseline.qt_ms == rig.screen._memory.qt.qt_ms
