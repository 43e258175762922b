"""When to sound what. The core says which priority is due; this repeats its burst in real time."""

import math
from collections.abc import Iterable

from bedside.appliance.alarms import tones
from bedside.appliance.config import MAX_VOLUME
from bedside.appliance.events import Annunciation, Beat, Event
from bedside.drivers.panel.sdl import DeviceMissing
from bedside.drivers.panel.speaker import Speaker

_STEP_DB = 3.0


class Sounder:
    """Times are on the monotonic clock, so the patterns are the same at any speed of replay."""

    def __init__(self, speaker: Speaker | None, volume: int, beat_beep: bool) -> None:
        self._speaker = speaker
        self._volume = volume
        self._beat_beep = beat_beep
        self._due = Annunciation(0.0)
        self._next_burst_at = -math.inf
        self._busy_until = -math.inf
        self.audible = speaker is not None

    def self_test(self, now: float) -> None:
        self._play(tones.SELF_TEST, now)

    def adjust(self, volume: int, beat_beep: bool, now: float) -> None:
        changed, self._volume, self._beat_beep = volume != self._volume, volume, beat_beep
        if changed and self._due.sound is None:
            self._play(tones.SELF_TEST, now)

    def take(self, events: Iterable[Event], now: float) -> None:
        """Call it often, with or without events."""
        before, beat = self._due, False
        for event in events:
            beat |= isinstance(event, Beat)
            if isinstance(event, Annunciation):
                self._due = event
        sound = self._due.sound
        if sound is None:
            if before.sound and self._speaker:
                self._speaker.stop()
                self._busy_until = now
        elif (sound, self._due.onsets) != (before.sound, before.onsets) or now >= self._next_burst_at:
            self._play(tones.ALARMS[sound], now)
            self._next_burst_at = self._busy_until + tones.ALARMS[sound].rest_s
        if beat and self._beat_beep and now >= self._busy_until:
            self._play(tones.BEAT, now)

    def _play(self, burst: tones.Burst, now: float) -> None:
        self._busy_until = now + burst.length_s
        if self._speaker:
            try:
                self._speaker.play(tones.render(burst), 10 ** ((self._volume - MAX_VOLUME) * _STEP_DB / 20))
                self.audible = True
            except DeviceMissing:
                self.audible = False
