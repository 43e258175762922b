"""The OLED's pages. Like the large screen, it takes the core's events and is handed the time."""

import math
from collections.abc import Callable

import numpy as np
import pygame

from bedside.appliance.alarms.tones import SELF_TEST_S, is_lit
from bedside.appliance.events import Beat, Status, Trace
from bedside.appliance.storage.memory import Memory, Snapshot
from bedside.appliance.supervisor.messages import STALLED_AFTER_S, Preferences, Request, Setup, Update
from bedside.ui.screen.oled.canvas import HEIGHT, LINE_PX, WIDTH, Canvas, Pixels, large, small, wrapped
from bedside.ui.screen.oled.menu import Entry, Menu, entries
from bedside.ui.screen.scale import Scale, fit_ecg
from bedside.ui.screen.screen import BEAT_MARK_S, TURN_S
from bedside.ui.screen.theme import MARKS, minutes, number

_PLOT_X, _PLOT_Y, _PLOT_W, _PLOT_H = 4, 11, 74, 43  # the 1 mV bar is to its left
_PX_PER_S = 25  # three seconds: two beats at 40 bpm
_PX_PER_MM = 1.5  # so that auto gain stops at 30 pixels a millivolt, and noise stays small
_ERASE_PX = 5
_FOOT_Y = HEIGHT - 7
_IDLE_S = 20.0  # after which the trace comes back by itself
_BLIND = ("sensor_fault", "no_signal")  # there is no trace, so their advice takes its place

# The banner has room for about 17 letters.
_SHORT = {
    "vf": "V-fib",
    "vt": "V-tach",
    "extreme_brady": "Extreme brady",
    "extreme_tachy": "Extreme tachy",
    "no_capture": "No capture",
    "svt": "SVT",
    "af": "A-fib",
    "temp_low": "Temp low",
    "temp_high": "Temp high",
    "noise": "Cannot analyse",
    "sampling_fault": "Samples lost",
    "bigeminy": "Bigeminy",
    "qt_algorithm": "QT failed",
    "sensor_fault": "Sensor fault",
    "link_down": "No station link",
}


class OledScreen:
    def __init__(self, setup: Setup, send: Callable[[Request], object], now: float) -> None:
        self._setup, self._send, self._preferences = setup, send, setup.preferences
        self._memory = Memory()
        self._update = Update([], True)
        self._menu = Menu()
        self._page = 0  # the trace; from 1, the alarms one by one and then the details
        self._born_at = self._heard_at = self._pressed_at = now
        self._self_test_until: float | None = None
        self._beat_at = -math.inf
        self._scale: tuple[int, Scale] | None = None  # and the second in which it was fitted
        self._shown: Pixels | None = None

    def restore(self, snapshot: Snapshot) -> None:
        self._memory = Memory(snapshot)

    def update(self, update: Update, now: float) -> None:
        self._memory.take(update.events)
        self._update, self._heard_at = update, now
        if self._self_test_until is None:
            self._self_test_until = now + SELF_TEST_S * self._setup.self_test
        if any(isinstance(event, Beat) for event in update.events):
            self._beat_at = now

    def invalidate(self) -> None:
        self._shown = None

    def touch(self, x: int, y: int) -> None:
        """An OLED has no touch panel."""

    def press(self, key: str) -> None:
        if not (status := self._memory.status):
            return
        self._pressed_at = self._heard_at
        if not self._menu.open and key != "return":
            pages = len(self._memory.annunciation.alarms) + 2
            self._page = {"tab": self._page + 1, "shift+tab": self._page - 1}.get(key, 0) % pages
            return
        self._page = 0
        if request := self._menu.press(key, self._entries(status)):
            self._preferences = request if isinstance(request, Preferences) else self._preferences
            self._send(request)

    def draw(self, surface: pygame.Surface, now: float, clock: str) -> list[pygame.Rect]:
        pixels = self._picture(now).pixels
        if self._shown is not None and np.array_equal(pixels, self._shown):
            return []
        self._shown = pixels
        pygame.surfarray.blit_array(surface, pixels * np.uint32(0xFFFFFF))
        return [surface.get_rect()]

    def _entries(self, status: Status) -> list[Entry]:
        return entries(self._memory, status, self._preferences, self._setup.info)

    def _picture(self, now: float) -> Canvas:
        canvas, status, age_s = Canvas(), self._memory.status, now - self._born_at
        if now - self._pressed_at > _IDLE_S:
            self._page = 0
            self._menu.close()
        if status is None:
            _notice(canvas, "Starting", "Not monitoring yet")
            return canvas
        if now - self._heard_at > STALLED_AFTER_S:
            canvas.put("*** MONITOR STOPPED", WIDTH // 2, 1, "centre")
            canvas.invert(0, 0, WIDTH * is_lit("high", age_s), LINE_PX)
            _notice(canvas, "No data", "Check the patient")
            self._demo_label(canvas)
            return canvas
        self._banner(canvas, status, now)
        alarms = self._memory.annunciation.alarms
        if self._menu.open:
            self._draw_menu(canvas, status)
        elif self._page:
            self._details(canvas)
        elif status.standby:
            _notice(canvas, "Standby", "Not monitored")
        elif alarms and all(a.kind == "technical" for a in alarms) and alarms[0].name in _BLIND:
            _paragraph(canvas, alarms[0].detail or "Check the sensor")
        else:
            self._numbers(canvas, now)
            if trace := self._memory.history.traces.get(self._preferences.traces[0]):
                self._sweep(canvas, trace)
        self._foot(canvas)
        return canvas

    def _banner(self, canvas: Canvas, status: Status, now: float) -> None:
        alarms, age_s = self._memory.annunciation.alarms, now - self._born_at
        if not alarms:
            testing = now < (self._self_test_until or -math.inf)
            state = "Self-test" if testing else "Learning" if status.learning else status.patient.title()
            room = WIDTH - canvas.put(state, WIDTH - 1, 1, "right") - 6
            canvas.put(
                small(f"Bed {self._setup.bed}" if len(self._setup.bed) <= 4 else self._setup.bed)[:room], 1, 1
            )
            canvas.invert(0, 0, WIDTH * testing, LINE_PX)
            return
        urgent = [alarm for alarm in alarms if alarm.priority == alarms[0].priority]
        alarm = urgent[int(age_s / TURN_S) % len(urgent)]
        tail = "✓" * alarm.acknowledged + "ended" * alarm.ended + f" +{len(alarms) - 1}" * (len(alarms) > 1)
        room = WIDTH - canvas.put(tail.strip(), WIDTH - 1, 1, "right") - 4
        canvas.put(small(f"{MARKS[alarm.priority]} {_SHORT.get(alarm.name, alarm.text)}")[:room], 1, 1)
        canvas.invert(0, 0, WIDTH * (alarm.acknowledged or is_lit(alarm.priority, age_s)), LINE_PX)

    def _numbers(self, canvas: Canvas, now: float) -> None:
        vitals, left = self._memory.vitals, _PLOT_X + _PLOT_W + 4
        canvas.put(large(number(vitals.hr), 26), WIDTH, 11, "right")
        canvas.put("♥ bpm" if now - self._beat_at < BEAT_MARK_S else "bpm", WIDTH, 33, "right")
        canvas.put("QTc?" if vitals.qtc_ms and vitals.qt_warning else "QTc", left, 46)
        canvas.put(number(vitals.qtc_ms), WIDTH, 46, "right")

    def _sweep(self, canvas: Canvas, trace: Trace) -> None:
        second = self._memory.vitals.t
        if self._scale is None or self._scale[0] != second:
            old = self._scale[1] if self._scale else None
            self._scale = second, fit_ecg(trace, _PLOT_H, _PX_PER_MM, "auto", old)
        scale = self._scale[1]
        bar_px = round(scale.px_per_unit)
        bar_y = _PLOT_Y + (_PLOT_H - bar_px) // 2
        canvas.pixels[0, bar_y : bar_y + bar_px] = canvas.pixels[1, [bar_y, bar_y + bar_px - 1]] = True

        # A column spans all of its points and the next one's first, so no peak is lost and the line is whole.
        per_column = round(trace.points_per_s / _PX_PER_S)
        head = (trace.start + len(trace.points) - 1) // per_column
        columns = np.arange(max(head - _PLOT_W + _ERASE_PX, -(-trace.start // per_column)), head)
        points = trace.points[columns[:, None] * per_column - trace.start + np.arange(per_column + 1)]
        rows = np.clip(scale.rows(points, _PLOT_H), 0, _PLOT_H - 1).round()
        top, bottom, row = np.fmin.reduce(rows, 1), np.fmax.reduce(rows, 1), np.arange(_PLOT_H)
        lit = (top[:, None] <= row) & (row <= bottom[:, None])
        canvas.pixels[_PLOT_X + columns % _PLOT_W, _PLOT_Y : _PLOT_Y + _PLOT_H] = lit

    def _demo_label(self, canvas: Canvas) -> int:
        """Returns where the free room begins."""
        if not self._setup.info.demo:
            return 0
        width = canvas.put("DEMO", 1, _FOOT_Y) + 2
        canvas.invert(0, _FOOT_Y - 1, width, 8)
        return width + 3

    def _foot(self, canvas: Canvas) -> None:
        """What must show on every page: DEMO, and why nothing will be heard."""
        vitals, until = self._memory.vitals, self._memory.annunciation.paused_until
        x = self._demo_label(canvas)
        main = not (self._menu.open or self._page)
        value = f"{number(vitals.temp_c, '.1f')}°C" if main else f"HR {number(vitals.hr)}"
        room = WIDTH - canvas.put(value, WIDTH, _FOOT_Y, "right") - 3 - x
        if not self._update.audible:
            text = "NO SOUND"
        elif until is not None:
            text = f"Paused {minutes(int(until) - vitals.t)}"
        else:
            text = self._setup.info.channels[self._preferences.traces[0]].name
        canvas.put(small(text)[:room], x, _FOOT_Y)

    def _details(self, canvas: Canvas) -> None:
        vitals, alarms = self._memory.vitals, self._memory.annunciation.alarms
        if self._page <= len(alarms):
            alarm = alarms[self._page - 1]
            _paragraph(canvas, f"{MARKS[alarm.priority]} {_SHORT.get(alarm.name, alarm.text)}", alarm.detail)
            return
        qt = f"QT {number(vitals.qt_ms)} QTc {number(vitals.qtc_ms)} ms"
        others = f"PVC/min {number(vitals.pvc_per_min)}, {number(vitals.temp_c, '.1f')}°C"
        _paragraph(canvas, qt, vitals.qt_reason or vitals.qt_warning or "", others, self._update.note)

    def _draw_menu(self, canvas: Canvas, status: Status) -> None:
        menu, listed = self._menu, self._entries(status)
        if menu.choices:
            canvas.put(listed[menu.place].caption, WIDTH // 2, 14, "centre")
            canvas.put(large(menu.choices[menu.chosen][0], 17), WIDTH // 2, 26, "centre")
            canvas.put("select to confirm", WIDTH // 2, 45, "centre")
            return
        first = min(max(menu.place - 1, 0), len(listed) - 4)
        for line, entry in enumerate(listed[first : first + 4]):
            y = 13 + 10 * line
            canvas.put(entry.caption, 2, y)
            canvas.put(entry.value, WIDTH - 2, y, "right")
            canvas.invert(0, y - 1, WIDTH * (first + line == menu.place), LINE_PX)


def _notice(canvas: Canvas, title: str, text: str) -> None:
    canvas.put(large(title, 22), WIDTH // 2, 17, "centre")
    canvas.put(text, WIDTH // 2, 44, "centre")


def _paragraph(canvas: Canvas, *texts: str) -> None:
    lines = [line for text in texts for line in wrapped(text)]
    for place, line in enumerate(lines[:5]):
        canvas.put(line, 0, 11 + LINE_PX * place)
