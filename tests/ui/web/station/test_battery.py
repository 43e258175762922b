"""A bed's battery on its tile, in Chromium."""

from playwright.sync_api import expect

from tests.appliance.ward.station.said import alarm


def test_each_tile_shows_what_is_known_of_its_battery(page, api, script):
    script.join("1", battery_pct=87)
    script.join("2", battery_pct=12, battery_charging=True)
    script.join("3", alarm("battery_fault", "low", kind="technical"))
    script.join("4")
    silent = script.join("5", battery_pct=55)
    api.until("beds", lambda bed: bed["vitals"]["battery_pct"] == 55)
    script.lose(silent)
    page.goto(api.url)
    expect(page.locator(".tile")).to_have_count(5, timeout=30_000)
    expect(page.locator(".battery:visible")).to_have_text(["87%", "12% charging", "-?-"], timeout=30_000)
