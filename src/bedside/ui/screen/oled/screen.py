"""The OLED's pages. Like the large screen, it takes the core's events and is handed the time."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pygame
from msgspec.structs import replace

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.alarms.tones import SELF_TEST_S, is_lit
from bedside.appliance.events import Beat, ShownAlarm, Status, Trace, Vitals
from bedside.appliance.measurements import MEASUREMENTS, Measurement, on_screen
from bedside.appliance.storage.memory import Memory, Snapshot
from bedside.appliance.supervisor.messages import STALLED_AFTER_S, Preferences, Request, Setup, Update
from bedside.ui.screen import attention
from bedside.ui.screen.layout import Area
from bedside.ui.screen.oled import numbers
from bedside.ui.screen.oled.canvas import HEIGHT, LINE_PX, WIDTH, Canvas, Pixels, large, small, wrapped
from bedside.ui.screen.oled.menu import Entry, Menu, entries
from bedside.ui.screen.oled.unit_menu import battery_text, unit_entries, unit_texts
from bedside.ui.screen.scale import Scale, fit_ecg, fit_slow_wave
from bedside.ui.screen.screen import BEAT_MARK_S, TURN_S
from bedside.ui.screen.theme import MARKS, minutes, number
from bedside.ui.screen.wall_clock import WallClock
from bedside.ui.text.alarm_names import short_name
from bedside.ui.text.numbers import figure

_PLOT = Area(4, 11, 74, 43)  # the 1 mV bar is to its left
_SMALL_PLOT = Area(4, 10, WIDTH - 4, 15)  # above every other page
_TEXT_Y, _LINES = 27, 3
_PX_PER_S = 25  # three seconds: two beats at 40 bpm
_PX_PER_MM = 1.5  # so that auto gain stops at 30 pixels a millivolt, and noise stays small
_ERASE_PX = 5
_FOOT_Y = HEIGHT - 7
_IDLE_S = 20.0  # after which the trace comes back by itself
_BLIND = ("sensor_fault", "no_signal")  # there is no trace, so their advice takes its place


class OledScreen:
    def __init__(self, setup: Setup, send: Callable[[Request], object], now: float) -> None:
        self._setup, self._send, self._preferences = setup, send, setup.preferences
        self._memory = Memory()
        self._update = Update([], True)
        self._menu = Menu()
        self._clock = WallClock()
        self._page = 0  # the trace; from 1, the alarms one by one and then the details
        self._born_at = self._heard_at = self._pressed_at = now
        self._self_test_until: float | None = None
        self._beat_at = -math.inf
        self._scales: dict[int, tuple[int, Scale]] = {}  # by the plot's height, with the second of the fit
        self._shown: Pixels | None = None

    @property
    def dimmed(self) -> bool:
        return self._preferences.night

    def restore(self, snapshot: Snapshot) -> None:
        self._memory = Memory(snapshot)
        self._clock.follow(snapshot.vitals.t)

    def update(self, update: Update, now: float) -> None:
        self._memory.take(update.events)
        self._update, self._heard_at = update, now
        if self._self_test_until is None:
            self._self_test_until = now + SELF_TEST_S * self._setup.self_test
        if any(isinstance(event, Beat) for event in update.events):
            self._beat_at = now
        if any(isinstance(event, Vitals) for event in update.events):
            self._clock.follow(self._memory.vitals.t)
        if attention.interrupts(update.events):
            self._page = 0
            self._menu.close()

    def invalidate(self) -> None:
        self._shown = None

    def touch(self, x: int, y: int) -> None:
        """An OLED has no touch panel."""

    def press(self, key: str) -> None:
        if not (status := self._memory.status):
            return
        self._pressed_at = self._heard_at
        if not self._menu.open and key != "return":
            pages = len(self._pages(status)) + 1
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
        listed = entries(self._memory, status, self._preferences, self._setup.info, self._clock)
        return listed + unit_entries(self._update.unit, self._setup.bed)

    def _picture(self, now: float) -> Canvas:
        canvas, status, age_s = Canvas(), self._memory.status, now - self._born_at
        if now - self._pressed_at > _IDLE_S:
            self._page = 0
            self._menu.close()
        if status is None:
            _notice(canvas, "Starting", "Not monitoring yet")
            return canvas
        stalled = now - self._heard_at > STALLED_AFTER_S
        if self.dimmed and (stalled or attention.forbids_night(self._memory.annunciation)):
            self._preferences = replace(self._preferences, night=False)
            self._send(self._preferences)
        if stalled:
            canvas.put("*** MONITOR STOPPED", WIDTH // 2, 1, "centre")
            canvas.invert(0, 0, WIDTH * is_lit("high", age_s), LINE_PX)
            _notice(canvas, "No data", "Check the patient")
            self._demo_label(canvas)
            return canvas
        self._banner(canvas, status, now)
        live = [alarm for alarm in self._memory.annunciation.alarms if not alarm.ended]
        if self._menu.open or self._page:
            if not status.standby:
                self._sweep(canvas, _SMALL_PLOT)
            if self._menu.open:
                self._draw_menu(canvas, status)
            else:
                pages = self._pages(status)
                _lines(canvas, pages[min(self._page, len(pages)) - 1])
        elif status.standby:
            _notice(canvas, "Standby", "Not monitored")
        elif live and all(a.kind == "technical" for a in live) and live[0].name in _BLIND:
            notes = self._note(status, age_s)
            _lines(canvas, [*notes, *wrapped(live[0].detail or "Check the sensor")][:5], _PLOT.y)
        else:
            self._numbers(canvas, status, now)
            notes = self._note(status, age_s)
            _lines(canvas, notes, _PLOT.y)
            self._sweep(canvas, _PLOT.split_y(LINE_PX * len(notes))[1])
        self._foot(canvas, status, age_s)
        return canvas

    def _note(self, status: Status, age_s: float) -> list[str]:
        """A line, if one is needed, for the alarms that have ended and those that are off, by turns."""
        ended = attention.places(self._memory.annunciation).ended
        notes = [f"{short_name(alarm.name, alarm.text)} ended" for alarm in ended]
        notes += [f"{short_name(name, RULES[name].text)} OFF" for name in status.alarms_off]
        return [notes[int(age_s / TURN_S) % len(notes)]] if notes else []

    def _banner(self, canvas: Canvas, status: Status, now: float) -> None:
        (first, others, ended), age_s = attention.places(self._memory.annunciation), now - self._born_at
        if ended and not first:
            canvas.put("Ended: acknowledge", WIDTH // 2, 1, "centre")
            for x in (0, WIDTH - LINE_PX):
                canvas.invert(x, 0, LINE_PX * is_lit("high", age_s), LINE_PX)
            return
        if not first:
            testing = now < (self._self_test_until or -math.inf)
            patient = status.patient.title() + " paced" * status.paced
            state = "Self-test" if testing else "Learning" if status.learning else patient
            state += battery_text(self._update.unit, self._memory.vitals)
            room = WIDTH - canvas.put(state, WIDTH - 1, 1, "right") - 6
            canvas.put(
                small(f"Bed {self._setup.bed}" if len(self._setup.bed) <= 4 else self._setup.bed)[:room], 1, 1
            )
            canvas.invert(0, 0, WIDTH * testing, LINE_PX)
            return
        alarm, more = first[int(age_s / TURN_S) % len(first)], len(first) + len(others) - 1
        tail = "✓" * alarm.acknowledged + f" +{more}" * bool(more)
        room = WIDTH - canvas.put(tail.strip(), WIDTH - 1, 1, "right") - 4
        canvas.put(small(_title(alarm))[:room], 1, 1)
        canvas.invert(0, 0, WIDTH * (alarm.acknowledged or is_lit(alarm.priority, age_s)), LINE_PX)

    def _numbers(self, canvas: Canvas, status: Status, now: float) -> None:
        vitals, left, second = self._memory.vitals, _PLOT.right + 4, numbers.second_row(self._rows(status))
        by_pulse = self._by_pulse()
        unit = "pulse" if by_pulse else "bpm"
        canvas.put(large(number(vitals.pulse_rate if by_pulse else vitals.hr), 26), WIDTH, 11, "right")
        canvas.put(f"♥ {unit}" if now - self._beat_at < BEAT_MARK_S else unit, WIDTH, 33, "right")
        value = figure(second, getattr(vitals, second.key))
        room = WIDTH - canvas.put(
            large(value, 14) if second.large else value, WIDTH, 46 - 4 * second.large, "right"
        )
        label = small(second.label + numbers.doubt(second, vitals))
        canvas.put(label if len(label) < room - left else second.unit, left, 46)

    def _rows(self, status: Status) -> list[Measurement]:
        return on_screen(status.fitted, ecg=bool(self._setup.info.leads))

    def _by_pulse(self) -> bool:
        """The pulse takes the heart rate's place while the ECG gives none, unless an emergency is why."""
        vitals, alarms = self._memory.vitals, self._memory.annunciation.alarms
        if not self._setup.info.leads:
            return True
        emergency = any(a.name in MEASUREMENTS["hr"].alarms and not a.ended for a in alarms)
        return vitals.hr is None and vitals.pulse_rate is not None and not emergency

    def _sweep(self, canvas: Canvas, plot: Area) -> None:
        trace: Trace | None = self._memory.history.traces.get(self._preferences.traces[0])
        if trace is None:
            return
        second, (fitted_at, scale) = self._memory.vitals.t, self._scales.get(plot.h, (None, None))
        is_ecg = trace.channel in self._setup.info.leads
        if scale is None or fitted_at != second or not is_ecg:
            scale = fit_ecg(trace, plot.h, _PX_PER_MM, "auto", scale) if is_ecg else fit_slow_wave(plot.h)
            self._scales[plot.h] = second, scale
        if is_ecg and 0 < (bar_px := round(scale.px_per_unit)) <= plot.h:
            bar_y = plot.y + (plot.h - bar_px) // 2
            canvas.pixels[0, bar_y : bar_y + bar_px] = canvas.pixels[1, [bar_y, bar_y + bar_px - 1]] = True

        # A column spans all of its points and the next one's first, so no peak is lost and the line is whole.
        is_resp = trace.channel == self._setup.info.place_of("resp")
        per_column = round(trace.points_per_s / _PX_PER_S * (4 if is_resp else 1))
        head = (trace.start + len(trace.points) - 1) // per_column
        columns = np.arange(max(head - plot.w + _ERASE_PX, -(-trace.start // per_column)), head)
        points = trace.points[columns[:, None] * per_column - trace.start + np.arange(per_column + 1)]
        rows = np.clip(scale.rows(points, plot.h), 0, plot.h - 1).round()
        top, bottom, row = np.fmin.reduce(rows, 1), np.fmax.reduce(rows, 1), np.arange(plot.h)
        lit = (top[:, None] <= row) & (row <= bottom[:, None])
        canvas.pixels[plot.x + columns % plot.w, plot.y : plot.y + plot.h] = lit
        pulses = (np.array(self._memory.history.pulses_s) * trace.points_per_s // per_column).astype(int)
        canvas.pixels[plot.x + np.intersect1d(pulses, columns) % plot.w, plot.y : plot.y + 3] = True

    def _demo_label(self, canvas: Canvas) -> int:
        """Returns where the free room begins."""
        if not self._setup.info.demo:
            return 0
        width = canvas.put("DEMO", 1, _FOOT_Y) + 2
        canvas.invert(0, _FOOT_Y - 1, width, 8)
        return width + 3

    def _foot(self, canvas: Canvas, status: Status, age_s: float) -> None:
        """What must show on every page: DEMO, and why nothing will be heard."""
        vitals, until = self._memory.vitals, self._memory.annunciation.paused_until
        x = self._demo_label(canvas)
        rate = f"Pulse {number(vitals.pulse_rate)}" if self._by_pulse() else f"HR {number(vitals.hr)}"
        main = not (self._menu.open or self._page)
        value = numbers.by_turns(self._rows(status), vitals, int(age_s / TURN_S)) if main else rate
        room = WIDTH - canvas.put(value, WIDTH, _FOOT_Y, "right") - 3 - x
        if not self._update.audible:
            text = "NO SOUND"
        elif until is not None:
            text = f"Paused {minutes(int(until) - vitals.t)}"
        else:
            text = self._setup.info.channels[self._preferences.traces[0]].name
        canvas.put(small(text)[:room], x, _FOOT_Y)

    def _pages(self, status: Status) -> list[list[str]]:
        """The alarms on show one by one, and then the other numbers. A long text takes several pages."""
        vitals = self._memory.vitals
        texts = [
            [_title(alarm) + " ended" * alarm.ended, *wrapped(alarm.detail)]
            for alarm in self._memory.annunciation.alarms
        ]
        info = self._setup.info
        names = [info.channels[lead].name for lead in info.leads]
        for lines in map(wrapped, [*numbers.details(self._rows(status), vitals, names), self._update.note]):
            fits = len(texts) > len(self._memory.annunciation.alarms) and len(texts[-1] + lines) <= _LINES
            texts.append(texts.pop() + lines if fits else lines)
        texts += map(wrapped, unit_texts(self._update.unit, vitals))
        return [lines[i : i + _LINES] for lines in texts for i in range(0, len(lines), _LINES)]

    def _draw_menu(self, canvas: Canvas, status: Status) -> None:
        menu, listed = self._menu, self._entries(status)
        if menu.pages:
            page = menu.pages[menu.chosen]
            room = WIDTH - canvas.put(f"{menu.chosen + 1}/{len(menu.pages)}", WIDTH, _TEXT_Y, "right") - 3
            canvas.put(small(page.lines[0])[:room], 0, _TEXT_Y)
            _lines(canvas, page.lines[1:], _TEXT_Y + LINE_PX)
        elif menu.choices:
            canvas.put(menu.caption, WIDTH // 2, _TEXT_Y - 1, "centre")
            canvas.put(large(menu.choices[menu.chosen][0], 14), WIDTH // 2, _TEXT_Y + 7, "centre")
            canvas.put("select to confirm", WIDTH // 2, _TEXT_Y + 21, "centre")
        else:
            first = min(max(menu.place - 1, 0), len(listed) - _LINES)
            for line, entry in enumerate(listed[first : first + _LINES]):
                y = _TEXT_Y + LINE_PX * line
                canvas.put(entry.caption, 2, y)
                canvas.put(entry.value, WIDTH - 2, y, "right")
                canvas.invert(0, y - 1, WIDTH * (first + line == menu.place), LINE_PX)


def _title(alarm: ShownAlarm) -> str:
    return f"{MARKS[alarm.priority]} {short_name(alarm.name, alarm.text)}"


def _notice(canvas: Canvas, title: str, text: str) -> None:
    canvas.put(large(title, 22), WIDTH // 2, 17, "centre")
    canvas.put(text, WIDTH // 2, 44, "centre")


def _lines(canvas: Canvas, lines: Sequence[str], top: int = _TEXT_Y) -> None:
    for place, line in enumerate(lines):
        canvas.put(line, 0, top + LINE_PX * place)
