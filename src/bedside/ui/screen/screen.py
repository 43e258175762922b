"""The whole screen: it takes the core's events and the user's input, and draws. It is handed the time."""

import math
from collections.abc import Callable

import pygame

from bedside.appliance.alarms.tones import SELF_TEST_S, is_lit
from bedside.appliance.config import MIN_SCREEN_PX
from bedside.appliance.events import Beat, BeatLabel, PacingPulse, Priority, Status, Trace, Vitals, Waves
from bedside.appliance.storage.memory import Memory, Snapshot
from bedside.appliance.supervisor.messages import STALLED_AFTER_S, Request, Setup, Update
from bedside.drivers.panel.display import Touch
from bedside.ui.screen import attention, focus, notes_bar, numerics, soft_keys, theme, top_bar
from bedside.ui.screen.compositor import Compositor, Layer
from bedside.ui.screen.items import Text
from bedside.ui.screen.lanes import Lanes
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.pages import (
    alarms,
    calibration,
    date,
    details,
    keyboard,
    limits,
    menu,
    patient,
    pressure,
    qt,
    qt_end,
    question,
    review,
    sound_test,
    spectrum,
    st,
    switches,
    trends,
    unit,
)
from bedside.ui.screen.patient_prompt import PatientPrompt
from bedside.ui.screen.scene import Moment, Scene
from bedside.ui.screen.spectrum import Spectrum, SpectrumStyle
from bedside.ui.screen.trace_picture import Wave
from bedside.ui.screen.unit_setup import UnitSetup
from bedside.ui.screen.view import Action, Page, View
from bedside.ui.screen.wall_clock import WallClock

TURN_S = 2.0  # of each message
BEAT_MARK_S = 0.16
_DOUBLE_TAP_S = 0.5
_TYPING_PAUSE_S = 2.0  # longer than between two letters of a name
_PAGES: dict[Page, Callable[[Scene, Area], None]] = {
    "review": review.draw,
    "alarms": alarms.draw,
    "episode": alarms.draw_episode,
    "switches": switches.draw,
    "limits": limits.draw,
    "qt": qt.draw,
    "qt_end": qt_end.draw,
    "st": st.draw,
    "trends": trends.draw,
    "pressure": pressure.draw,
    "menu": menu.draw,
    "details": details.draw,
    "keyboard": keyboard.draw,
    "unit": unit.draw,
    "date": date.draw,
    "sound_test": sound_test.draw,
    "calibration": calibration.draw,
}


class Screen:
    """Times are seconds on a monotonic clock, and flashes count from `now`."""

    def __init__(self, setup: Setup, send: Callable[[Request], object], now: float) -> None:
        self._setup = setup
        self._memory = Memory()
        self._view = View(setup.preferences, send)
        self._clock = WallClock()
        self._unit = UnitSetup(setup, now)
        self._prompt = PatientPrompt()
        self._lanes = Lanes()
        self._spectrum: Spectrum | None = None  # only while its page is open
        self._spectrum_style: SpectrumStyle | None = None
        self._compositor = Compositor()
        self._size = setup.display.size_px
        self._layout = self._laid_out()
        self._born_at = self._heard_at = self._drawn_at = now
        self._typed_at = -math.inf
        self._self_test_until: float | None = None  # it starts with the first update, as the tone does
        self._beat_at = -math.inf
        self._touched = (0, 0), -math.inf  # where and when
        self._audible = True
        self._note = ""
        self._scene: Scene | None = None
        self._still = self._marks = Layer([])
        self._stale = True  # the scene is behind the memory or the view

    @property
    def raw_channel(self) -> int | None:
        """The channel whose uncompressed samples the updates should bring."""
        return self._spectrum.channel if self._spectrum else None

    def restore(self, snapshot: Snapshot) -> None:
        self._memory = Memory(snapshot)
        self._clock.follow(snapshot.vitals.t)
        self.invalidate()

    def update(self, update: Update, now: float) -> None:
        before = self._memory.status
        self._memory.take(update.events)
        for raw in update.raw:
            if self._spectrum:
                self._spectrum.take(raw)
        self._heard_at, self._audible, self._note = now, update.audible, update.note
        if self._self_test_until is None:
            self._self_test_until = now + SELF_TEST_S * self._setup.self_test
        news = [event for event in update.events if not isinstance(event, Trace)]
        for event in news:
            self._stale |= not isinstance(event, Beat | BeatLabel | PacingPulse | Waves)
            if isinstance(event, Beat):
                self._beat_at = now
            elif isinstance(event, Vitals):
                self._clock.follow(event.t)
            elif isinstance(event, Status) and event.limits == self._view.asked_limits:
                self._view.asked_limits = None
        if not news and update.unit == self._unit.state:  # the vitals are news once a second
            return
        if attention.interrupts(news):
            self._view.open("main")
            self._view.focus = None
        self._stale |= self._prompt.step(self._memory, self._view, now)
        self._stale |= self._unit.step(update.unit, self._view, self._memory.annunciation, now)
        if before and self._memory.status and before.admission != self._memory.status.admission:
            last = self._view
            self._view, self._lanes = View(last.preferences, last.send, alphabet=last.alphabet), Lanes()
            if last.admitting and not attention.interrupts(update.events):
                details.ask_name(self._view)  # or a name that is typed now would act as hot keys
            self._spectrum = None

    def invalidate(self) -> None:
        """Draw everything anew at the next frame."""
        self._lanes.forget_pictures()
        self._compositor, self._stale = Compositor(self._compositor.dimmed), True

    def touch(self, x: int, y: int) -> None:
        self._stale = True
        if not (finger := self._unit.touch(Touch(x, y), self._size, self._view)):
            return
        x, y = finger.x, finger.y
        (before, at), self._touched = self._touched, ((x, y), self._heard_at)
        doubled = self._heard_at - at < _DOUBLE_TAP_S and math.dist(before, (x, y)) < self._layout.px(20)
        if doubled and self._view.question and self._view.question.text:
            return  # whatever has come under the finger, the question has not been read
        if scene := self._fresh_scene():
            self._view.focus, self._stale = None, True
            if button := next((button for button in scene.buttons if button.area.holds(x, y)), None):
                button.action()

    def long_touch(self) -> None:
        if self._view.page != "calibration":
            calibration.begin(self._view)
            self._stale = True

    def press(self, key: str, text: str = "") -> None:
        """`text` is what a real keyboard's key types."""
        if not (scene := self._fresh_scene()):
            return
        view, self._stale = self._view, True
        if self._typed(key, text, stalled=scene.moment.stalled):
            return
        actions: dict[str, Action] = {"escape": view.back, "backspace": view.back}
        for button in scene.buttons:
            actions |= dict.fromkeys(button.keys, button.action)
            if button.focusable and button.area == view.focus:
                actions |= dict.fromkeys(("return", "space"), button.action)
        if key in actions:
            before = (view.page, view.question)
            actions[key]()
            if before != (view.page, view.question):
                view.focus = None  # or a second Enter would press whatever now lies there
        elif key in focus.KEYS:
            view.focus = focus.moved([b.area for b in scene.buttons if b.focusable], view.focus, key)

    def draw(self, surface: pygame.Surface, now: float, clock: str) -> list[pygame.Rect]:
        """Update the picture that the last call left on `surface`, and return the parts that changed."""
        self._drawn_at = now
        if surface.get_size() != self._size:
            self._size = surface.get_size()
            self._layout = self._laid_out()
            self.invalidate()
        moment = self._moment(now, clock)
        if self._view.preferences.night and (
            moment.stalled or attention.forbids_night(self._memory.annunciation)
        ):
            self._view.prefer(night=False)
        if self._compositor.dimmed != self._view.preferences.night:
            self._compositor, self._stale = Compositor(self._view.preferences.night), True
        if self._stale or not self._scene or moment != self._scene.moment:
            self._compose(moment)
        moving = self._lanes.waves(self._scene) if self._scene else []
        if self._scene and self._spectrum and self._spectrum_style and moving and isinstance(moving[0], Wave):
            moving += self._spectrum.under(moving[0], self._scene.px_per_s, self._spectrum_style)
        marks = self._lanes.marks if self._scene else []
        if self._scene and self._scene.beat_mark and now - self._beat_at < BEAT_MARK_S:
            marks = [*marks, self._scene.beat_mark]
        if marks != self._marks.items:
            self._marks = Layer(marks)
        return self._compositor.draw(surface, (self._still, Layer(moving), self._marks))

    def _typed(self, key: str, text: str, *, stalled: bool) -> bool:
        """Whether it is part of a line. After an alarm has closed the keyboard, A must not answer it."""
        view, is_letter = self._view, bool(text) or len(key) == 1
        if view.page == "keyboard" and not (view.question or stalled):
            taken = keyboard.take(view, key, text) or is_letter
        else:
            taken = is_letter and self._drawn_at - self._typed_at < _TYPING_PAUSE_S
        self._typed_at = self._drawn_at if taken and (is_letter or key == "backspace") else -math.inf
        return taken

    def _laid_out(self) -> Layout:
        display, width_mm = self._setup.display, self._setup.width_mm
        # A window's width was measured at its first size, and its pixels stay as large when it is resized.
        measured_px = (
            self._size[0] if display.fullscreen or display.kind in ("fb", "lcd") else display.size_px[0]
        )
        width, height = map(max, self._size, MIN_SCREEN_PX)
        return Layout(width, height, measured_px / width_mm if width_mm else None)

    def _moment(self, now: float, clock: str) -> Moment:
        status = self._memory.status
        stalled, age_s = now - self._heard_at > STALLED_AFTER_S, now - self._born_at
        shown: list[Priority] = (
            ["high"] if stalled else [alarm.priority for alarm in self._memory.annunciation.alarms]
        )
        return Moment(
            clock,
            lit=frozenset([priority for priority in shown if is_lit(priority, age_s)]),
            turn=int(age_s / TURN_S) if shown or (status and status.alarms_off) else 0,
            self_test=now < (self._self_test_until or -math.inf),
            stalled=stalled,
            audible=self._audible,
            note=self._note,
            unit=self._unit.state,
        )

    def _fresh_scene(self) -> Scene | None:
        """Two inputs may come within a frame, and the second is meant for what the first has opened."""
        if self._scene and self._stale:
            self._compose(self._scene.moment)
        return self._scene

    def _compose(self, moment: Moment) -> None:
        layout, status = self._layout, self._memory.status
        if status is None:
            self._scene = None
            self._still = Layer(
                [Text(layout.whole, "Starting: not monitoring yet", layout.px(24), theme.DIM, "centre")]
            )
            return
        self._scene = scene = Scene(
            layout, self._setup, self._memory, status, self._view, moment, self._clock
        )
        self._content(scene, layout.content.inset(0, layout.gap).split_x(layout.gap)[1])
        top_bar.draw(scene)
        numerics.draw(scene)
        soft_keys.draw(scene)
        self._still, self._stale = Layer(scene.items), False

    def _content(self, scene: Scene, area: Area) -> None:
        view, layout = self._view, self._layout
        live = not (scene.moment.stalled or scene.status.standby)
        whole, area = area, notes_bar.draw(scene, area)
        self._spectrum_style = None
        if not live or view.page != "spectrum":
            self._spectrum = None
        elif self.raw_channel != view.preferences.traces[0]:
            self._spectrum = Spectrum(view.preferences.traces[0], self._setup.info.rate_hz)
        if view.page == "spectrum" and not (view.question or scene.moment.stalled):
            own_lane, self._spectrum_style = spectrum.draw(scene, area)
            self._lanes.arrange(scene, own_lane if live else None, small=True)
            return
        paged = view.question is not None or view.page != "main"
        area = area if paged else details.draw_line(scene, area)
        lane = area.split_x(-layout.gap)[0] if live else None
        if lane and not paged and scene.moment.note:
            lane, foot = lane.split_y(-layout.font_px(12) - layout.gap)
            scene.text(foot, scene.moment.note, 12, theme.DIM, "right")
        if lane and paged:  # the patient stays in sight, and the notes bar does not move the page's keys
            area = whole.split_y(layout.above_page_px)[1]
            lane = lane.split_y(area.y - lane.y - layout.px(3))[0]
        self._lanes.arrange(scene, lane, small=paged)
        if scene.moment.stalled:
            _, title, note, _ = area.inset(2 * layout.gap, 0).rows(3, 2, 2, 3)
            scene.text(title, "No data", 54, theme.WHITE, "centre", bold=True)
            warning = "Nothing is monitored. Check the patient."
            scene.paragraph(note, warning, 18, theme.NOTICE, "centre")
        elif view.question:
            question.draw(scene, area, view.question)
        elif paged:
            _PAGES[view.page](scene, area)
        elif scene.status.standby:
            patient.draw_standby(scene, area)
