"""The buttons and the alarm lamp. They belong to the supervisor's process, so they work with no screen."""

import math
from collections import deque
from collections.abc import Callable, Mapping

from bedside.appliance.alarms.tones import SELF_TEST_S, is_lit
from bedside.appliance.events import Annunciation, Priority
from bedside.appliance.supervisor.messages import STALLED_AFTER_S
from bedside.drivers.gpio import Gpio
from bedside.drivers.panel.controls import ButtonName, Buttons, Switches
from bedside.drivers.panel.retry import Retried

_MOST_PRESSES = 8  # waiting for the loop; the oldest are dropped


class FrontPanel:
    """`step` runs in a thread of its own, so that no press is missed and the lamp keeps its rate."""

    def __init__(
        self,
        open_gpio: Callable[[], Gpio],
        buttons: Mapping[ButtonName, int],
        lamp: Mapping[Priority, int],
        silence_stall: Callable[[], object] | None = None,
    ) -> None:
        self._lamp_pins, self._silence_stall = lamp, silence_stall
        self._buttons = Retried(lambda: Buttons(open_gpio(), buttons)) if buttons else None
        self._lamp = Retried(lambda: Switches(open_gpio(), lamp.values(), "lamp")) if lamp else None
        self._presses: deque[ButtonName] = deque(maxlen=_MOST_PRESSES)
        self._due = Annunciation(0.0)
        self._began_at: float | None = None
        self._served_at = math.inf
        self._stuck: str | None = None

    @property
    def fault(self) -> str | None:
        parts = (part.fault for part in (self._buttons, self._lamp) if part)
        return next(filter(None, parts), self._stuck)

    def serve(self, due: Annunciation, now: float) -> list[ButtonName]:
        """Say what to show, and collect the presses. The first call starts the self-test."""
        self._due, self._served_at = due, now
        self._began_at = now if self._began_at is None else self._began_at
        return [self._presses.popleft() for _ in range(len(self._presses))]

    def step(self, now: float) -> None:
        if self._buttons:
            self._buttons.use(now, lambda buttons: self._read(buttons, now))
        if self._lamp:
            lit = self._lit(now)
            self._lamp.use(now, lambda lamp: lamp.set([self._lamp_pins[lit]] if lit else []))

    def close(self) -> None:
        for part in (self._buttons, self._lamp):
            if part:
                part.close()

    def _read(self, buttons: Buttons, now: float) -> None:
        presses, self._stuck = buttons.presses(now), buttons.fault
        if now - self._served_at < STALLED_AFTER_S:  # an old press must not silence a later alarm
            self._presses.extend(presses)
        elif self._silence_stall and ("acknowledge" in presses or "pause" in presses):
            self._silence_stall()

    def _lit(self, now: float) -> Priority | None:
        if self._began_at is None:
            return None
        age_s, alarms = max(now - self._began_at, 0), self._due.alarms
        if now - self._served_at > STALLED_AFTER_S:
            return "high" if is_lit("high", age_s) else None
        if waiting := next((alarm.priority for alarm in alarms if not alarm.acknowledged), None):
            return waiting if is_lit(waiting, age_s) else None
        if alarms:
            return alarms[0].priority
        colours = list(self._lamp_pins)
        return colours[int(age_s / SELF_TEST_S * len(colours))] if age_s < SELF_TEST_S else None
