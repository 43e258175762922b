"""The pleth, the breathing wave and the pacing marks, from a real bed to the page."""

from playwright.sync_api import expect

from tests.ui.web.station.rig import Bed

_PLETH, _RESP, _WHITE = [90, 180, 255], [205, 225, 140], [240, 244, 248]
_HAS_COLOUR = """([selector, colour]) => [...document.querySelectorAll(selector)].some((canvas) => {
  if (!canvas.width || !canvas.height) return false;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.some((_, i) => i % 4 === 0 && colour.every((value, n) => Math.abs(data[i + n] - value) < 8));
})"""


def wait_for_colour(page, selector, colour):
    page.wait_for_function(_HAS_COLOUR, arg=[selector, colour], polling=200)


def test_they_sweep_and_are_in_the_history(page, api, mosquitto):
    with Bed(mosquitto.url, "sim:paced?signals=all", start_s=20, leads=["Resp", "SpO2", "Pleth", "II"]):
        kinds = [channel["kind"] for channel in api.bed(lambda bed: bed["channels"])["channels"]]
        assert kinds == ["ecg", "resp", "spo2", "pleth"]
        page.goto(api.url)
        page.locator(".tile").first.click()
        expect(page.locator(".bed .lane b")).to_have_text(["II", "Pleth", "Resp"], timeout=30_000)
        for colour in (_PLETH, _RESP, _WHITE):
            wait_for_colour(page, ".bed .lane canvas", colour)
        page.get_by_role("tab", name="History").click()
        for colour in (_PLETH, _RESP):
            wait_for_colour(page, ".strip canvas", colour)
