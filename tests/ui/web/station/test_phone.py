"""A bed's view on a phone."""

from itertools import pairwise

import pytest
from playwright.sync_api import expect

from tests.ui.web.station.rig import Bed
from tests.ui.web.station.test_page import part, wait_for_ink

# Notes where a canvas writes each text.
_SPY = """{
  const { fillText } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    (this.canvas.written ??= {})[`${text} ${Math.round(y)}`] = [text, x, y];
    fillText.call(this, text, x, y);
  };
}"""


def written(page):
    wait_for_ink(page, ".panel canvas", "> 0")
    return page.evaluate("Object.values(document.querySelector('.panel canvas').written)")


@pytest.mark.parametrize("size", [(390, 760), (760, 390)])
def test_the_strip_and_the_trends_can_be_read_and_the_banner_stays(size, new_page, api, mosquitto):
    with Bed(mosquitto.url, "sim:vt", start_s=50):
        page = new_page(*size, is_mobile=True, has_touch=True)
        page.add_init_script(_SPY)
        page.goto(api.url)
        part(page, "title").tap()
        page.locator(".tile").tap()
        marks = {int(text[:-2]): (x, y) for text, x, y in written(page) if text.endswith(" s")}
        rows = [(marks[s], marks[s + 2]) for s in marks if s + 2 in marks]
        px_per_s = min((b - a) / 2 for (a, row), (b, same) in rows if row == same)
        assert px_per_s > (80 if size[0] < 600 else 40)
        assert page.locator(".panel .strip").bounding_box()["height"] > 0.6 * size[1]

        page.get_by_role("tab", name="Trends").tap()
        texts = written(page)
        names = {text: y for text, _, y in texts}
        assert names["Temp"] - names["HR"] > 100
        times = sorted(x for text, x, y in texts if ":" in text and y == max(y for *_, y in texts))
        assert min(b - a for a, b in pairwise(times)) > 40
        assert page.evaluate("() => { scrollTo(0, 5000); return scrollY; }") > 0
        expect(part(page, "bannerText")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") == size[0]
