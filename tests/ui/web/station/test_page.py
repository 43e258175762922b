"""The page in Chromium, behind a real station and Mosquitto."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from bedside.appliance.ward.messages import ChannelInfo
from tests.appliance.ward.station.said import alarm
from tests.ui.web.station.rig import Bed, keep_picture

expect.set_options(timeout=30_000)

# Of the canvas's columns, the share that holds some of the ECG's green.
_INKED = """canvas => {
  const { width, height } = canvas;
  if (!width || !height) return 0;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const columns = new Set();
  for (let i = 0; i < data.length; i += 4) {
    if (data[i] < 80 && data[i + 1] > 200) columns.add((i / 4) % width);
  }
  return columns.size / width;
}"""
# The tiles and figures that are not wholly within what should hold them.
_STRAYS = """() => {
  const within = (inner, outer) => {
    const [a, b] = [inner, outer].map((node) => node.getBoundingClientRect());
    return a.width > 10 && a.left > b.left - 1 && a.right < b.right + 1
      && a.top > b.top - 1 && a.bottom < b.bottom + 1;
  };
  const holders = { ".tile": "main", ".tile canvas": ".tile", ".numbers > *": ".tile", "output": "div" };
  return Object.entries(holders).flatMap(([inner, outer]) => [...document.querySelectorAll(inner)]
    .filter((node) => node.checkVisibility() && !within(node, node.closest(outer))).map(() => inner));
}"""


def part(scope, name):
    return scope.locator(f"[data-part={name}]")


def wait_for_ink(page, selector, condition="> 0.01"):
    page.wait_for_function(f"() => ({_INKED})(document.querySelector('{selector}')) {condition}", polling=200)


def expect_blank(page, why):
    expect(part(page, "bannerText")).to_contain_text(why)
    expect(page.locator(".tile output")).to_have_text(["-?-"] * 3)
    expect(page.locator("body")).to_have_attribute("data-sounding", "high")
    wait_for_ink(page, ".tile canvas", "=== 0")


def stop_the_clock(page):
    page.clock.install(time=0)
    page.clock.pause_at(3600)


def watch(page, api):
    """Open the page of one bed, with sound."""
    page.goto(api.url)
    part(page, "title").click()
    expect(page.locator(".tile output")).to_have_text(["72", "410", "36.8"])
    wait_for_ink(page, ".tile canvas")


def test_the_keyboard_goes_from_tile_to_tile_and_opens_one(page, api, script):
    script.join("1")
    script.join("2")
    page.goto(api.url)
    tiles = page.locator(".tile")
    expect(tiles).to_have_count(2)
    tiles.first.press("Tab")
    expect(tiles.last).to_be_focused()
    page.keyboard.press("Enter")
    expect(part(page, "back")).to_be_visible()


def test_four_beds_and_thirty_two_fit_and_sweep(new_page, api, script):
    page = new_page(1366, 768)
    page.goto(api.url)
    expect(part(page, "empty")).to_be_visible()
    script.join("1", alarm("pvc_rate", "low"), status={"demo": True})
    script.join("2", alarm("hr_high", "medium"), hr=135)
    script.join("3", alarm("vt"), hr=188, qtc_ms=None)
    for first, count in ((4, 4), (5, 32)):
        for number in range(first, count + 1):
            script.join(str(number))
        expect(page.locator(".tile h3")).to_have_text([f"Bed {n + 1}" for n in range(count)])
        wait_for_ink(page, ".tile:last-child canvas")
        assert page.evaluate(_STRAYS) == []
        keep_picture(page, f"{count}-beds")
    expect(page.locator(".alarm .text")).to_have_text(["*** vt", "** hr_high", "* pvc_rate"])
    expect(page.locator(".demo:visible")).to_have_count(1)
    third = page.locator(".tile").nth(2)
    expect(third.locator("output")).to_have_text(["188", "-?-", "36.8"])
    expect(third).to_have_css("border-color", "rgb(226, 24, 36)")


def test_blocked_sound_is_obvious_and_a_pause_ends_at_a_new_alarm(page, api, script):
    script.join("1", alarm("hr_high", "medium"))
    body = page.locator("body")
    # Playwright's own look at a page counts as a touch, so the browser's first verdict is caught in passing.
    with page.expect_console_message(lambda line: line.text == "blocked, silent"):
        page.add_init_script("""setInterval(() => {
          const told = document.querySelector(".blocked")?.checkVisibility()
            && document.querySelector(".alarm");
          const tones = performance.getEntriesByType("resource").filter(({ name }) => name.endsWith(".wav"));
          window.rounds = told && tones.length === 4 ? (window.rounds ?? 0) + 1 : 0;
          if (window.rounds > 10 && !document.body.dataset.sounding) console.log("blocked, silent");
        }, 100)""")
        page.goto(api.url)
    page.mouse.click(800, 80)
    expect(part(page, "blocked")).to_be_hidden()
    expect(body).to_have_attribute("data-sounding", "medium")
    part(page, "pause").click()
    expect(page.locator("body[data-sounding]")).to_have_count(0)
    script.join("2", alarm())
    expect(body).to_have_attribute("data-sounding", "high")


def test_a_silent_bed_goes_blank_and_can_be_removed(page, api, script):
    voice = script.join("4")
    watch(page, api)
    script.hush(voice)
    expect_blank(page, "No data from the bed")
    page.locator(".tile").click()
    part(page, "remove").click()
    page.get_by_text("Click again to stop watching Bed 4").click()
    expect(part(page, "empty")).to_be_visible()


def test_a_frozen_broker_blanks_the_ward_until_it_answers(page, api, script, mosquitto):
    script.join("4")
    watch(page, api)
    mosquitto.freeze()
    expect_blank(page, "No link to the broker")
    mosquitto.thaw()
    expect(part(page, "hr")).to_have_text("72")
    expect(page.locator(".alarm")).to_have_count(0)


def test_a_page_that_loses_the_station_alarms_and_comes_back(page, station, script):
    script.join("4")
    with station() as api:
        watch(page, api)
    expect_blank(page, "No link to the station")
    with station(urlsplit(api.url).port):
        expect(part(page, "hr")).to_have_text("72")
        expect(page.locator(".alarm")).to_have_count(0)


def test_a_socket_that_stays_open_and_says_nothing_is_a_loss_within_five_seconds(page, api, script):
    script.join("4")
    passing = [True]

    def relay(socket):
        socket.connect_to_server().on_message(lambda frame: passing and socket.send(frame))

    page.route_web_socket("**/api/live", relay)
    stop_the_clock(page)
    page.goto(api.url)
    expect(part(page, "hr")).to_have_text("72")
    passing.clear()
    page.clock.run_for(4500)
    expect(part(page, "bannerText")).to_contain_text("No link to the station")
    expect(part(page, "hr")).to_have_text("-?-")


def test_two_beds_with_one_name_have_a_tile_each(page, api, script):
    script.join("4", hr=60)
    script.join("4", hr=90)
    page.goto(api.url)
    expect(part(page, "hr")).to_have_text(["60", "90"])
    expect(page.locator(".alarm .text")).to_have_text(["** Two beds, one name"] * 2)


@pytest.mark.parametrize("text", ["<b id=x>\"'&amp;</b>%2F#", "__proto__"])
def test_text_from_the_wire_stays_text(page, api, script, text):
    status = {"channels": (ChannelInfo(text, "ecg"),), "limits": {"constructor": 1}}
    voice = script.join(text, alarm(text=text, detail=text), ward=text, status=status, qt_reason=text)
    api.bed()
    script.say(voice, "events", voice.event(0, text=text, detail=text, by=text))
    page.goto(api.url)
    page.locator(".tile").click()
    for selector in (
        ".top h1",
        ".banner b",
        ".alarm .text",
        ".bed h3",
        ".bed .lane b",
        ".bed [data-key=qtc_ms]",
        ".log",
    ):
        expect(page.locator(selector)).to_contain_text(text)
    assert page.locator("#x").count() == 0
    page.get_by_role("tab", name="Limits").click()
    expect(page.get_by_label("constructor")).to_have_value("1")


def test_a_double_click_does_not_acknowledge_the_next_row(page, api, script):
    for bed in "12":
        script.lose(script.join(bed))
    stop_the_clock(page)
    page.goto(api.url)
    expect(page.locator(".tick:visible")).to_have_count(2)
    page.clock.fast_forward(1000)
    page.locator(".tick").first.click()
    expect(page.locator(".alarm").last).to_contain_text("bed ✓")
    expect(page.locator(".tick").first).to_be_disabled()


def test_a_beds_own_view(page, api, mosquitto):
    with Bed(mosquitto.url, "sim:asystole?onset_s=10", start_s=20, remote_control=True) as bed:
        page.goto(api.url)
        page.locator(".alarm", has_text="Asystole").locator(".what").click()
        wait_for_ink(page, ".bed .lane canvas")
        assert page.evaluate(_STRAYS) == []

        page.locator(".log button", has_text="Asystole").click()
        wait_for_ink(page, ".strip canvas", "> 0.5")
        part(page.locator("nav"), "acknowledge").click()
        expect(page.locator(".log li", has_text="Asystole").first).to_contain_text("acknowledged by station")
        assert all(shown.acknowledged for shown in bed.memory.annunciation.alarms if shown.name == "asystole")

        page.get_by_role("tab", name="History").click()
        wait_for_ink(page, ".strip canvas", "> 0.5")
        with page.expect_response("**/api/trends?*") as trends:
            page.get_by_role("tab", name="Trends").click()
        assert trends.value.json()["points"][-1]["temp_c"] == pytest.approx(36.8, abs=0.3)

        page.get_by_role("tab", name="Limits").click()
        for value, answer in (("999", "Not confirmed"), ("135", "The bed has taken the new limits")):
            page.get_by_label("HR high").fill(value)
            page.keyboard.press("Enter")
            expect(page.locator(".limits-form [role=status]")).to_contain_text(answer)
        expect(page.locator(".bed [data-key=hr] .limits")).to_contain_text("135")
        assert bed.memory.status.limits.hr_high == 135
