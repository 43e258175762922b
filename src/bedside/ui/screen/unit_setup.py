"""Leads through a new unit's set-up, and corrects its touches. It is handed the time."""

from bedside.appliance.events import Annunciation
from bedside.appliance.supervisor.messages import Setup
from bedside.appliance.supervisor.unit_messages import UnitState
from bedside.drivers.panel.display import Touch
from bedside.drivers.panel.displays import plan_display
from bedside.drivers.panel.touch import share_of
from bedside.ui.screen.pages import calibration, sound_test
from bedside.ui.screen.view import View

IDLE_S = 30.0  # a unit that starts with nobody beside it goes back to its traces
_PAGES = ("calibration", "sound_test")


class UnitSetup:
    def __init__(self, setup: Setup, now: float) -> None:
        self.state = UnitState()
        self._needs_calibration = plan_display(setup.display).needs_calibration
        self._may_ask = setup.self_test  # not again when only the screen's process was restarted
        self._asked: set[str] = set()
        self._now = self._active_at = now
        self._alarms: set[str] = set()

    @property
    def _uncalibrated(self) -> bool:
        return self._needs_calibration and self.state.calibration is None

    def step(self, state: UnitState, view: View, shown: Annunciation, now: float) -> bool:
        """True if the view has changed."""
        self.state, self._now, page = state, now, view.page
        before, self._alarms = self._alarms, {a.name for a in shown.alarms if a.kind != "technical"}
        if page not in _PAGES:
            self._active_at = now
        elif self._alarms - before or now - self._active_at > IDLE_S:
            view.open("main")
            self._may_ask = False
        if self._may_ask and state.known and page == "main" and not (view.question or self._alarms):
            self._ask(view)
        return view.page != page

    def touch(self, touch: Touch, size_px: tuple[int, int], view: View) -> Touch | None:
        """Where the finger is, or None if the touch was for the calibration."""
        self._active_at = self._now
        if view.page == "calibration" and not view.question:
            calibration.tap(view, share_of(touch, size_px))
        elif self._uncalibrated:  # it would press some other button
            calibration.begin(view)
        else:
            return self.state.calibration.corrected(touch, size_px) if self.state.calibration else touch
        return None

    def _ask(self, view: View) -> None:
        if self._uncalibrated:
            if "calibration" not in self._asked:
                calibration.begin(view)
        elif self.state.installed and self.state.tone_heard is None and "sound_test" not in self._asked:
            sound_test.begin(view)
        self._asked.add(view.page)
