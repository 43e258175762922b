"""The page's own sound, rendered by the browser into memory."""

import pytest

PEAKS = """async (priority) => {
  const context = new OfflineAudioContext(1, 80 * 8000, 8000);
  Object.defineProperty(context, "state", { value: "running" });
  window.AudioContext = function () { return context; };
  const { Sound } = await import("/static/sound.js");
  const sound = new Sound();
  while (!sound.follow(new Map([["a", priority]]))) await new Promise((go) => setTimeout(go, 20));
  sound.follow(new Map([["a", priority], ["b", "low"]]));
  const samples = (await context.startRendering()).getChannelData(0);
  const peak = (from, to) => samples.subarray(from * 8000, to * 8000).reduce((a, b) => Math.max(a, b));
  return [[0, 8], [8, 20], [30, 42], [62, 80]].map((span) => peak(...span));
}"""


@pytest.mark.parametrize("priority", ["high", "medium"])
def test_only_an_unanswered_high_priority_alarm_grows_louder(page, api, priority):
    page.goto(api.url)
    first, *later = page.evaluate(PEAKS, priority)
    at_20_s, at_40_s, after_a_minute = (peak / first for peak in later)
    assert (first > 0.1, at_20_s) == (True, pytest.approx(1, abs=0.05))
    if priority == "high":
        assert (1.2 < at_40_s < 1.6, after_a_minute) == (True, pytest.approx(2, abs=0.1))
    else:
        assert after_a_minute == pytest.approx(1, abs=0.05)
