"""Episodes, switches and what comes first, at a real station and on its page."""

import pytest
from playwright.sync_api import expect

from bedside.appliance.commands import Admit, SwitchAlarm
from bedside.appliance.ward.station.records import Entry
from bedside.ui.web.station.episode_log import episode_log
from tests.appliance.ward.station.said import Voice, alarm
from tests.ui.web.station.rig import Bed
from tests.ui.web.station.test_page import part, stop_the_clock, wait_for_ink

FOUR = {"ward": "North", "bed": "4"}
VT = {"text": "Ventricular tachycardia", "episode": 1}
_IS_WHOLE = "node => node.scrollWidth <= node.clientWidth && node.scrollHeight <= node.clientHeight + 1"


def test_an_older_beds_alarms_are_grouped_and_a_restart_leaves_no_episode_going_on():
    first, second = Voice(1, 1), Voice(1, 2)
    events = [
        first.event(1, t=20, name="pvc_run", priority="medium"),
        first.event(3, t=24, name="hr_high", priority="medium"),
        first.event(4, t=30, state="cleared"),
        first.event(2, t=20, detail="170 bpm"),  # fetched late
        first.event(5, t=90, name="unheard_of", priority="low"),
        second.event(6, t=21, name="asystole"),
    ]
    log = episode_log([Entry.of(event) for event in events], None, "low", 2000)
    assert [(row.name, len(row.alarms), row.extent, row.live) for row in log.episodes] == [
        ("asystole", 1, "end not known", False),
        ("unheard_of", 1, "end not known", False),
        ("vt", 3, "lasted 10 s; PVC run to the last that was heard", False),
    ]


def test_eight_seconds_of_vt_are_one_row_with_one_strip(page, api, mosquitto):
    with Bed(mosquitto.url, "sim:vt?onset_s=12&length_s=8", start_s=36):
        api.until("log", lambda entry: entry["name"] == "vt" and entry["strip"], **FOUR)
        api.until("log", lambda entry: (entry["name"], entry["state"]) == ("pvc_run", "cleared"), **FOUR)
        [episode] = api.get("episodes", **FOUR)["episodes"]
        assert (episode["name"], episode["hr"], episode["length_s"]) == pytest.approx(("vt", 170, 8), abs=2)
        page.goto(api.url)
        page.locator(".tile").click()
        expect(page.locator(".log li")).to_have_count(1)
        expect(page.locator(".log [aria-selected=true]")).to_contain_text("Ventricular tachycardia")
        wait_for_ink(page, ".strip canvas", "> 0.3")
        page.locator(".unfold:visible").click()
        expect(page.locator(".log li[data-single]")).to_have_count(len(episode["alarms"]))
        expect(page.locator(".log li[data-single]", has_text="HR high")).to_be_visible()


def test_an_alarm_is_switched_off_at_the_station_or_the_bed_until_the_stay_ends(page, api, mosquitto):
    with Bed(mosquitto.url, "sim:tachy?onset_s=0", start_s=14, remote_control=True) as bed:
        page.goto(api.url)
        page.locator(".alarm", has_text="HR high").locator(".what").click()
        page.get_by_role("tab", name="Alarms on/off").click()
        key = page.locator(".switches button", has_text="HR high")
        key.click()
        expect(key).to_contain_text("Click again")
        assert bed.memory.status.alarms_off == ()
        key.press("Enter")
        expect(part(page.locator(".bed"), "offNote")).to_have_text("Off: HR high")
        expect(page.locator(".alarm")).to_have_count(0)
        bed.apply(SwitchAlarm("af"))
        page.get_by_role("tab", name="Alarm log").click()
        expect(page.locator(".log li", has_text="HR high: alarm switched off")).to_contain_text("By station")
        expect(page.locator(".log li", has_text="Atrial fibrillation: alarm switched off")).to_be_visible()
        page.get_by_role("button", name="*** only").click()
        expect(page.locator(".log")).to_have_text("None of this priority.")
        for name in ("vf", "lead_off", "nonsense"):
            assert api.ask("switch-alarm", {**FOUR, "alarm": name, "off": True})[0] == 400
        bed.apply(Admit())
        api.bed(lambda view: view["alarms_off"] == [])


def test_an_older_bed_is_not_sent_a_switch(api, script):
    script.join("4", status={"remote_control": True})
    api.bed()
    status, answer = api.ask("switch-alarm", {**FOUR, "alarm": "af", "off": True})
    assert (status, "upgrade" in answer["error"]) == (409, True)


def test_an_alarms_number_is_the_one_in_the_vitals(api, mosquitto):
    with Bed(mosquitto.url, "sim:tachy?onset_s=10&hr=138", start_s=14) as bed:
        details = set()

        def settled(view):
            for each in view["alarms"] if view["online"] else ():
                details.add((view["vitals"]["hr"], each["detail"]))
            if view["vitals"]["t"] == bed.memory.vitals.t:
                bed.skip(1)
            return len(details) >= 3

        api.bed(settled)
        assert sum(detail != f"{hr}, limit 120" for hr, detail in details) <= 1  # the alarm may come first


def test_a_live_alarm_holds_the_banner_and_ended_ones_wait_beside_it(new_page, api, script):
    script.join(
        "1", alarm("vf", text="VF", episode=1), alarm("extreme_tachy", episode=1), alarm(ended=True, **VT)
    )
    script.join("2", alarm(ended=True, **VT), alarm("pvc_rate", "low", episode=1))
    script.join("3", alarm(ended=True, **VT))
    page = new_page(1366, 768)
    stop_the_clock(page)
    page.goto(api.url)
    expect(page.locator(".alarm .text")).to_have_text(
        ["*** VF", "* pvc_rate", *["Ended: Ventricular tachycardia"] * 2]
    )
    for _ in range(4):
        page.clock.fast_forward(1000)
        expect(part(page, "bannerText")).to_have_text("Bed 1  *** VF")
        expect(part(page, "message")).to_have_text(["*** VF", "* pvc_rate", ""])
        page.wait_for_timeout(300)  # for a frame, without which the page takes the station for lost
    expect(part(page, "ended")).to_contain_text("Ended (3)")
    expect(part(page, "endedNote")).to_have_text(["Ended: Ventricular tachycardia"] * 3)
    page.set_viewport_size({"width": 340, "height": 600})  # the narrowest tiles
    texts = page.locator(".alarm .text, .alarm .others, .notes .ended")
    assert texts.evaluate_all(f"nodes => nodes.every({_IS_WHOLE})")
    note, trace = (page.locator(each).first.bounding_box() for each in (".notes .ended", ".lanes"))
    assert note["y"] + note["height"] <= trace["y"] + 1


def test_a_quiet_alarm_shows_without_sound_and_a_high_one_ends_night_mode_and_another_beds_view(
    page, api, script
):
    script.join("1", alarm("pause", "medium", quiet=True))
    page.goto(api.url)
    part(page, "night").click()
    page.locator(".tile").click()
    expect(part(page, "blocked")).to_be_hidden()
    expect(part(page, "bannerDetail")).to_have_text("Again")
    expect(page.locator("body[data-night]:not([data-sounding])")).to_have_count(1)
    expect(part(page, "back")).to_be_visible()
    script.join("2", alarm())
    expect(page.locator("body[data-sounding=high]:not([data-night])")).to_have_count(1)
    expect(page.locator(".grid .tile:visible")).to_have_count(2)
