"""The fitted measurements at the station, and a blood pressure entered there."""

from playwright.sync_api import expect

from bedside.appliance.commands import Standby
from bedside.appliance.measurements import BloodPressure
from bedside.appliance.ward.messages import ChannelInfo
from tests.appliance.ward.station.said import alarm
from tests.ui.web.station.rig import Bed

expect.set_options(timeout=30_000)

AT = {"ward": "North", "bed": "4"}
ALL = ("spo2", "pulse_rate", "resp_rate", "st_mv", "nibp")


def test_a_tile_has_a_box_for_what_is_fitted_even_when_it_is_blank(api, script, page):
    leads = ChannelInfo("II", "ecg"), ChannelInfo("V5", "ecg")
    values = {
        "spo2": 78,
        "resp_rate": None,
        "st_mv": (0.02, -0.14),
        "nibp": BloodPressure(182, 104, 130, -30_000),
    }
    script.join("1", alarm("desat", "high"), status={"fitted": ALL, "channels": leads}, **values)
    script.join("2")
    script.join("3", status={"fitted": ALL[:2], "channels": (ChannelInfo("Pleth", "pleth"),)}, pulse_rate=64)
    page.goto(api.url)
    full, plain, oximeter = (page.locator(".tile").nth(place) for place in range(3))
    expect(full.locator("output")).to_have_text(["72", "78", "-?-", "182/104", "410", "−0.14", "36.8"])
    expect(full.locator("[data-priority=high]")).to_have_attribute("data-key", "spo2")
    expect(full.locator("[data-key=nibp][data-old] i")).to_contain_text("> 8 h")
    expect(full.locator("[data-key=st_mv] i")).to_have_text("V5")
    expect(plain.locator("output")).to_have_text(["72", "410", "36.8"])
    expect(oximeter.locator("output")).to_have_text(["-?-", "64", "36.8"])


def test_a_pressure_is_entered_judged_logged_and_trended(api, mosquitto, page):
    with Bed(mosquitto.url, remote_control=True) as bed:
        page.goto(api.url)
        page.locator(".tile").click()
        page.get_by_role("tab", name="BP").click()
        for systolic, answer in (
            ("13", "systolic must be from 25"),
            ("135", "The bed has taken the reading"),
        ):
            page.get_by_label("Systolic").fill(systolic)
            page.get_by_label("Diastolic").fill("85")
            page.get_by_role("button", name="Send to the bed").click()
            expect(page.locator(".panel .notice")).to_contain_text(answer)
        expect(page.locator(".bed [data-part=nibp]")).to_have_text("135/85")
        page.get_by_role("tab", name="Alarm log").click()
        expect(page.locator(".log li")).to_contain_text(["135/85 (102) mmHg · by station"])
        points = api.get("trends", **AT)["points"]
        assert [point["nibp"]["mean"] for point in points if point["nibp"]] == [102]

        bed.apply(Standby())
        api.bed(lambda shown: shown["standby"])
        status, answer = api.ask("nibp", AT | {"sys": 120, "dia": 80})
        assert status != 200 and "standby" in answer["error"]


def test_a_pressure_needs_remote_control(api, mosquitto):
    with Bed(mosquitto.url, start_s=1):
        api.bed(lambda shown: shown["online"] and shown["takes_nibp"])
        assert api.ask("nibp", AT | {"sys": 120, "dia": 80})[0] == 409
        assert api.ask("nibp", AT | {"sys": 120.5, "dia": 80})[0] == 400
