"""The whole picture, and what its keys do. It is handed the time."""

import math
from collections.abc import Callable
from functools import partial

import pygame

from bedside.appliance.alarms.tones import FLASH_HZ, is_lit
from bedside.appliance.ward.station.screen_messages import Acknowledge, Refusal
from bedside.appliance.ward.station.views import BedView
from bedside.drivers.panel import oled
from bedside.ui.screen import theme
from bedside.ui.screen.compositor import Compositor, Layer
from bedside.ui.screen.layout import Area, Layout
from bedside.ui.screen.notice import draw_notice
from bedside.ui.screen.station import tiles
from bedside.ui.screen.station.arrangement import arrange
from bedside.ui.screen.station.sound import WardSound
from bedside.ui.screen.station.sweeps import Lane, Sweeps
from bedside.ui.screen.station.tiles import WardCanvas
from bedside.ui.screen.station.ward import (
    Ward,
    WardAlarm,
    alarms_of,
    is_calling,
    is_live,
    patient_of,
    urgency,
)
from bedside.ui.screen.station.words import alarm_text, bed_name

_BUILDS_PER_S = 4  # as often as the quickest flash changes; only the traces move in between
_TURN_S = 2.0  # of messages that share a place
_PAGE_S = 10.0  # of the beds that have no alarm, where not all have a tile
_OPEN_S = 60.0  # a bed's own view hides the others, so it closes by itself
_COMPLAINT_S = 10.0
_MOST_PATCHES = 400  # every sweep makes two in each frame, and a whole picture is dear


class StationScreen:
    def __init__(self, ward: Ward, sound: WardSound, send: Callable[[Acknowledge], object]) -> None:
        self._ward, self._sound, self._send = ward, sound, send
        self.notes: list[str] = []  # for the foot of the screen
        self._sweeps = Sweeps()
        self._now = 0.0
        self._opened: tuple[object, float] | None = None  # whose view, and until when
        self._urgent: set[object] = set()
        self._complaint = "", -math.inf
        self._lanes: dict[str, Lane] = {}
        self._built: object = None
        self._layer = Layer([])
        self.canvas = WardCanvas(Layout(800, 480))
        self.invalidate()

    def invalidate(self) -> None:
        self._compositor = Compositor(most_patches=_MOST_PATCHES)

    def complain(self, refusal: Refusal, now: float) -> None:
        self._complaint = f"{bed_name(refusal.bed)}: {refusal.why}", now + _COMPLAINT_S

    def press(self, key: str) -> None:
        if key in ("left", "right") and (beds := self._ward.shown()):
            step, opened = 1 if key == "right" else -1, self._opened_bed()
            self._open(beds[(beds.index(opened) + step) % len(beds) if opened else 0])
        self._do([button.action for button in self.canvas.buttons if key in button.keys])

    def touch(self, x: int, y: int) -> None:
        self._do([button.action for button in self.canvas.buttons if button.area.holds(x, y)])

    def draw(self, surface: pygame.Surface, now: float, clock: str) -> list[pygame.Rect]:
        self._now = now
        self._attend()
        if surface.get_size() == oled.SIZE_PX:
            draw_notice(surface, self._as_text())
            return [surface.get_rect()]
        key = surface.get_size(), int(now * _BUILDS_PER_S), self._opened, self._ward.alarms
        if key != self._built:
            self._built = key
            self._build(Area(0, 0, *surface.get_size()), clock)
        traces = self._sweeps.items(self.canvas.layout, self._ward, self._lanes, now)
        return self._compositor.draw(surface, [self._layer, Layer(traces)])

    def _do(self, actions: list[Callable[[], object]]) -> None:
        if actions:
            actions[-1]()
            self._built = None

    def _open(self, bed: BedView | None) -> None:
        self._opened = (patient_of(bed), self._now + _OPEN_S) if bed else None

    def _opened_bed(self) -> BedView | None:
        if self._opened is None or self._now > self._opened[1]:
            return None
        return next((bed for bed in self._ward.shown() if patient_of(bed) == self._opened[0]), None)

    def _attend(self) -> None:
        """A new high-priority alarm closes the view of any other bed."""
        high = [each for each in self._ward.alarms if each.alarm.priority == "high" and is_live(each.alarm)]
        for each in high:
            is_elsewhere = self._opened and not (each.bed and patient_of(each.bed) == self._opened[0])
            if is_elsewhere and each.key not in self._urgent:
                self._opened = None
        self._urgent = {each.key for each in high}

    def _build(self, whole: Area, clock: str) -> None:
        scale = min(whole.w / 800, whole.h / 480)
        scale = min(scale, math.sqrt(scale))  # a large screen is for more beds, and not only larger ones
        layout = Layout(round(800 * scale), round(480 * scale))
        canvas = self.canvas = WardCanvas(layout)
        canvas.lit = [priority for priority in FLASH_HZ if is_lit(priority, self._now)]
        canvas.turn = int(self._now / _TURN_S)
        top, rest = whole.split_y(layout.top_bar.h)
        body, foot = rest.split_y(-max(layout.px(46), 38))
        opened, self._lanes = self._opened_bed(), {}
        self._top(top.inset(layout.gap, layout.gap), clock)
        if opened:
            self._one_bed(body.inset(layout.gap, 0), opened)
        else:
            self._beds(body.inset(layout.gap, 0))
        self._foot(foot.inset(layout.gap, layout.gap), opened)
        self._layer = Layer(canvas.items)

    def _leaders(self) -> list[WardAlarm]:
        """The station's own alarms and each bed's leading one, most urgent first."""
        ward = self._ward
        if ward.blindness:
            return [WardAlarm(ward.blindness)]
        leaders = [each for each in ward.alarms if each.bed is None]
        leaders += [
            WardAlarm(a, bed) for bed in ward.shown() if bed.alarms and (a := self.canvas.leading(bed))
        ]
        return sorted(leaders, key=lambda each: urgency(each.alarm))

    def _top(self, area: Area, clock: str) -> None:
        canvas, layout, beds = self.canvas, self.canvas.layout, self._ward.shown()
        banner, corner = area.split_x(-8 * layout.font_px(13))
        upper, lower = corner.rows(4, 3)
        canvas.text(upper, clock, 18, theme.WHITE, "right")
        online = sum(bed.online for bed in beds)
        ink = theme.DIM if beds and online == len(beds) else theme.NOTICE
        canvas.text(lower, f"{online}/{len(beds)} online", 13, ink, "right")
        leaders = self._leaders()
        if ended := [each for each in self._ward.alarms if each.alarm.ended and not each.alarm.stale]:
            banner, side = banner.columns(5, 2, gap=layout.gap) if leaders else (banner, banner)
            shown = canvas.in_turn(ended)
            canvas.outline(side, theme.ALARM[shown.alarm.priority])
            upper, lower = side.inset(layout.gap, layout.px(3)).rows(1, 1)
            canvas.text(upper, f"Ended ({len(ended)}): {self._place(shown.bed)}", 14, theme.WHITE, "centre")
            canvas.text(lower, shown.alarm.text, 14, theme.WHITE, "centre")
            canvas.hotspot(side, partial(self._open, shown.bed), "return")
        if leaders:
            equals = [each for each in leaders if urgency(each.alarm) == urgency(leaders[0].alarm)]
            shown = canvas.in_turn(equals)
            ground, ink = canvas.colours(shown.alarm)
            canvas.box(banner, ground)
            upper, lower = banner.inset(layout.gap, 0).rows(3, 2)
            canvas.text(
                upper, f"{self._place(shown.bed)}  {alarm_text(shown.alarm)}", 22, ink, "centre", True
            )
            more = f"{len(leaders) - 1} more in alarm" * (len(leaders) > 1)
            canvas.text(lower, " · ".join(filter(None, (shown.alarm.detail, more))), 13, ink, "centre")
            canvas.hotspot(banner, partial(self._open, shown.bed), "return")
        elif not ended:
            canvas.text(banner, "Ward station", 18, theme.DIM, bold=True)

    def _place(self, bed: BedView | None) -> str:
        return f"{bed.ward} · " * self._has_wards() + bed_name(bed.bed) if bed else ""

    def _has_wards(self) -> bool:
        return len({bed.ward for bed in self._ward.beds.values()}) > 1

    def _beds(self, area: Area) -> None:
        canvas, layout, beds = self.canvas, self.canvas.layout, self._ward.shown()
        if not beds:
            words = "NOT MONITORING" if self._ward.blindness else "No bed has joined yet"
            canvas.text(area, words, 26, theme.NOTICE, "centre", bold=True)
            return
        least = max(layout.px(255), 225), max(layout.px(86), 72)
        places = arrange(area, len(beds), least, layout.gap)
        if places.cells:
            tiles.cells(canvas, places.cells, beds)
        for room, bed in zip(places.cells, beds, strict=False):
            canvas.hotspot(room, partial(self._open, bed))
        tiled, with_ward = (
            self._most_urgent(beds, len(places.tiles)) if places.cells else beds,
            self._has_wards(),
        )
        for room, bed in zip(places.tiles, tiled, strict=False):
            self._tile(room, bed, with_ward)
            canvas.hotspot(room, partial(self._open, bed))

    def _most_urgent(self, beds: list[BedView], count: int) -> list[BedView]:
        """Beds of one urgency that do not all fit take turns."""
        groups: dict[tuple[object, ...], list[BedView]] = {}
        for bed in beds:
            alarms = alarms_of(bed)
            groups.setdefault((0, *min(map(urgency, alarms))) if alarms else (1,), []).append(bed)
        chosen: list[BedView] = []
        for _, group in sorted(groups.items()):
            room = count - len(chosen)
            first = int(self._now / _PAGE_S) * room % len(group) if len(group) > room else 0
            chosen += (group[first:] + group[:first])[:room]
        return chosen

    def _tile(self, area: Area, bed: BedView, with_ward: bool) -> None:
        has_trace = bed.online and not bed.standby and self._ward.trace(bed.id, self._now) is not None
        lane = tiles.tile(self.canvas, area, bed, with_ward=with_ward, has_trace=has_trace)
        if has_trace:
            self._lanes[bed.id] = lane

    def _one_bed(self, area: Area, bed: BedView) -> None:
        canvas, layout, alarms = self.canvas, self.canvas.layout, alarms_of(bed)
        upper, lower = area.rows(2, 1, gap=layout.gap)
        self._tile(upper, bed, self._has_wards())
        rows = lower.rows(*[1] * max(lower.h // (layout.font_px(15) + layout.px(12)), 2), gap=1)
        if len(alarms) > len(rows):
            alarms[len(rows) - 1] = canvas.in_turn(alarms[len(rows) - 1 :])
        for row, alarm in zip(rows, alarms, strict=False):
            ground, ink = canvas.colours(alarm)
            canvas.box(row, ground, rounded=False)
            words = " · ".join(filter(None, (alarm_text(alarm), alarm.detail)))
            canvas.text(row.inset(layout.gap, 0), words, 15, ink)

    def _foot(self, area: Area, opened: BedView | None) -> None:
        canvas, sound, now = self.canvas, self._sound, self._now
        paused_s = sound.paused_s(now)
        pause = f"Paused {theme.minutes(paused_s)}" if paused_s else "Pause audio"
        keys: list[tuple[str, str, Callable[[], object]]] = [(pause, "p", partial(sound.toggle_pause, now))]
        if opened is None:
            keys.append(("Test sound", "t", partial(sound.test, now)))
        else:
            keys.append(("All beds", "escape", partial(self._open, None)))
            if any(map(is_calling, alarms_of(opened))):
                keys.append(("Acknowledge", "a", partial(self._acknowledge, opened)))
        for label, key, action in keys:
            room, area = area.split_x(8 * canvas.layout.font_px(14) + canvas.layout.gap)
            room, is_paused = room.split_x(-canvas.layout.gap)[0], key == "p" and paused_s
            canvas.box(room, theme.NOTICE if is_paused else theme.KEY)
            canvas.text(room, label, 15, theme.BLACK if is_paused else theme.WHITE, "centre")
            canvas.hotspot(room, action, key)
        complaint, until = self._complaint
        if now < until:
            canvas.paragraph(area, complaint, 13, theme.NOTICE, "right")
            return
        if sound.fault:
            mute, area = area.rows(1, 1)
            canvas.text(mute, f"NO SOUND: {sound.fault}", 14, theme.NOTICE, "right", bold=True)
        if self.notes:
            note = self.notes[int(now / _PAGE_S) % len(self.notes)]
            canvas.paragraph(area, note, 12, theme.DIM, "right")

    def _acknowledge(self, bed: BedView) -> None:
        names = tuple(alarm.name for alarm in alarms_of(bed))
        self._send(Acknowledge(bed.ward, bed.bed, bed.run, bed.admission, names))

    def _as_text(self) -> str:
        """For an OLED, which has room for a few alarms and no more."""
        beds, sound = self._ward.shown(), self._sound
        state = ", NO SOUND" if sound.fault else ", paused" if sound.paused_s(self._now) else ""
        lines = [
            f"{each.bed.bed if each.bed else ''} {alarm_text(each.alarm, short=True)}"
            for each in self._ward.alarms
        ]
        title = f"{sum(bed.online for bed in beds)}/{len(beds)} beds{state}"
        return "\n".join([title, *(lines[:6] or self.notes)])
