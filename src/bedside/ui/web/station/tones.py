"""The bedside's tones as WAV files that a page can loop."""

import io
import wave
from functools import cache

from bedside.appliance.alarms.tones import ALARMS, RATE_HZ, SELF_TEST, Burst, render

BURSTS: dict[str, Burst] = {"test": SELF_TEST} | {str(name): burst for name, burst in ALARMS.items()}


@cache
def wav(name: str) -> bytes:
    """A burst and the rest that follows it, so that the rhythm needs no timer."""
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        writer.writeframes(render(BURSTS[name]).tobytes() + bytes(2 * round(BURSTS[name].rest_s * RATE_HZ)))
    return file.getvalue()
