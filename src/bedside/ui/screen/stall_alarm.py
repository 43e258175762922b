"""The sound of MONITOR STOPPED. It comes from the screen's or the sound's process, which run on."""

import math
from collections.abc import Callable

from bedside.appliance.alarms.machine import PAUSE_S
from bedside.appliance.events import Annunciation
from bedside.appliance.supervisor.messages import STALLED_AFTER_S
from bedside.appliance.supervisor.sounder import Sounder
from bedside.drivers.panel.sound import Speaker


class StallAlarm:
    """It holds the audio device only while it sounds."""

    def __init__(self, open_speaker: Callable[[], Speaker], volume: int) -> None:
        self._open_speaker = open_speaker
        self.volume = volume
        self._sounder: Sounder | None = None
        self._heard_at = math.inf  # a core that is still starting has not stopped
        self._quiet_until = -math.inf

    def heard(self, now: float) -> None:
        """The core is alive."""
        self._heard_at, self._quiet_until = now, -math.inf

    def silence(self, now: float) -> bool:
        """For as long as an audio pause. False if the core has not stopped."""
        if stalled := now - self._heard_at > STALLED_AFTER_S:
            self._quiet_until = now + PAUSE_S
        return stalled

    def step(self, now: float) -> None:
        if now - self._heard_at > STALLED_AFTER_S and now >= self._quiet_until:
            self._sounder = self._sounder or Sounder(self._open_speaker, self.volume, False)
            self._sounder.take([Annunciation(0.0, sound="high")], now)
        else:
            self.close()

    def close(self) -> None:
        sounder, self._sounder = self._sounder, None
        if sounder:
            sounder.close()
