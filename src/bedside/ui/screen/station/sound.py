"""The ward's alarms on one speaker, with a pause that covers only what somebody has seen."""

import math
from collections.abc import Mapping

from bedside.appliance.alarms.machine import PAUSE_S
from bedside.appliance.events import Annunciation, Priority
from bedside.appliance.supervisor.sounder import Sounder
from bedside.appliance.ward.station.views import most_urgent


class WardSound:
    def __init__(self, sounder: Sounder) -> None:
        self._sounder = sounder
        self._calls: Mapping[object, Priority] = {}
        self._paused_until = -math.inf
        self._onsets = 0
        self.sounding: Priority | None = None

    @property
    def fault(self) -> str | None:
        return self._sounder.fault

    def paused_s(self, now: float) -> int:
        return math.ceil(max(self._paused_until - now, 0))

    def toggle_pause(self, now: float) -> None:
        self._paused_until = now if self.paused_s(now) else now + PAUSE_S

    def test(self, now: float) -> None:
        """There is one voice, and an alarm keeps it."""
        if not self.sounding:
            self._sounder.self_test(now)

    def follow(self, calls: Mapping[object, Priority], now: float) -> None:
        fresh = {priority for key, priority in calls.items() if self._calls.get(key) != priority}
        self._calls = calls
        if fresh:
            self._paused_until = now
        self.sounding = None if self.paused_s(now) else most_urgent(calls.values())
        # High bursts follow closely anyway; to restart them for each new alarm would garble the pattern.
        self._onsets += self.sounding != "high" and self.sounding in fresh
        self._sounder.take([Annunciation(0.0, sound=self.sounding, onsets=self._onsets)], now)
