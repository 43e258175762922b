"""The bed's name, the DEMO label, the alarm banner, the state of the sound, and the clock."""

from collections.abc import Sequence

from bedside.appliance.events import ShownAlarm
from bedside.ui.screen import attention, battery, fonts, theme
from bedside.ui.screen.items import Bell
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.theme import Colour
from bedside.ui.text.alarm_names import short_name


def draw(scene: Scene) -> None:
    layout, setup, gap = scene.layout, scene.setup, scene.layout.gap
    scene.box(layout.top_bar, theme.PANEL, rounded=False)
    bed, rest = layout.top_bar.inset(gap, gap).split_x(layout.px(128))
    scene.hotspot(bed, lambda: scene.view.open("details"))
    upper, lower = bed.inset(gap, 0).rows(5, 4)
    name = (
        f"Bed {setup.bed}" if len(setup.bed) <= 4 and not setup.bed.lower().startswith("bed") else setup.bed
    )
    scene.text(upper, name, 18, theme.WHITE, bold=True)
    about = (scene.status.patient.title(), "Paced" * scene.status.paced, setup.ward)
    scene.text(lower, " · ".join(filter(None, about)), 12, theme.DIM)

    rest, corner = rest.split_x(-layout.px(76))
    clock, unit = corner, scene.moment.unit
    if unit.has_gauge:
        clock, level = corner.rows(1, 1)
        battery.draw(scene, level)
    if setup.info.demo:
        if unit.has_gauge:
            rest, corner = rest.split_x(-layout.px(66))
            label = corner.inset(0, corner.h // 4)
        else:
            clock, label = corner.rows(1, 1)
        scene.box(label.inset(gap, 0), theme.WHITE)
        scene.text(label.inset(gap, 0), "DEMO", 15, theme.BLACK, "centre", bold=True)
    scene.text(clock, scene.moment.clock + "?" * unit.date_in_doubt, 18, theme.WHITE, "centre")

    until = None if scene.moment.stalled else scene.memory.annunciation.paused_until
    countdown = None if until is None else theme.minutes(int(until) - scene.vitals.t)
    if not scene.moment.audible:
        rest = _silence(scene, rest, "NO", "SOUND")
    elif countdown:
        rest = _silence(scene, rest, "Paused", countdown)
    _banner(scene, rest)


def colours(scene: Scene, alarm: ShownAlarm) -> tuple[Colour, Colour]:
    """Of the ground and the text. An alarm flashes until it is acknowledged."""
    if alarm.acknowledged or alarm.priority in scene.moment.lit:
        return theme.ALARM[alarm.priority], theme.ON_ALARM[alarm.priority]
    return theme.ALARM_UNLIT[alarm.priority], theme.WHITE


def _silence(scene: Scene, room: Area, first: str, second: str) -> Area:
    """Say why nothing will be heard, and return the room that is left."""
    layout = scene.layout
    rest, area = room.split_x(-(layout.px(34) + 4 * layout.font_px(14) + layout.gap))
    bell, words = area.split_x(layout.px(34) + layout.gap)
    scene.items.append(Bell(bell.inset(layout.gap, 0), theme.NOTICE))
    for row, word in zip(words.inset(0, layout.px(3)).rows(1, 1), (first, second), strict=True):
        scene.text(row, word, 17 if word[0].isdigit() else 13, theme.NOTICE, bold=True)
    return rest


def _banner(scene: Scene, area: Area) -> None:
    (first, others, ended), gap = attention.places(scene.memory.annunciation), scene.layout.gap
    scene.hotspot(area, lambda: scene.view.open("alarms"))
    if scene.moment.stalled:
        scene.box(area, (theme.ALARM if "high" in scene.moment.lit else theme.ALARM_UNLIT)["high"])
        scene.text(area.inset(gap, 0), "*** MONITOR STOPPED", 24, theme.WHITE, "centre", bold=True)
    elif first:
        if others:
            area, side = area.columns(5, 3, gap=gap)
            _message(scene, side, others, 15)
        _message(scene, area, first, 24)
    elif ended:
        scene.outline(area, (theme.ALARM if "high" in scene.moment.lit else theme.ALARM_UNLIT)["high"])
        words = "An alarm has ended: check the patient, then acknowledge"
        scene.paragraph(area.inset(2 * gap, 0), words, 15, theme.WHITE, "centre")
    elif scene.moment.self_test:
        for part, priority in zip(area.columns(1, 1, 1, gap=gap), theme.ALARM, strict=True):
            scene.box(part, theme.ALARM[priority])
            scene.text(part.inset(gap, 0), "Self-test", 15, theme.ON_ALARM[priority], "centre", bold=True)
    else:
        scene.box(area, theme.BLACK)
        if scene.status.standby:
            scene.text(area, "STANDBY", 22, theme.NOTICE, "centre", bold=True)
        else:
            scene.text(area, "Learning the ECG" if scene.status.learning else "", 15, theme.DIM, "centre")


def _message(scene: Scene, area: Area, alarms: Sequence[ShownAlarm], size: float) -> None:
    place = scene.moment.turn % len(alarms)
    alarm = alarms[place]
    ground, ink = colours(scene, alarm)
    scene.box(area, ground)
    area = area.inset(scene.layout.gap, 0)
    marks = f"{'✓ ' * alarm.acknowledged}{theme.MARKS[alarm.priority]}"
    title = f"{marks} {alarm.text}"
    if fonts.width_px(title, scene.layout.font_px(min(size, 18)), bold=True) > area.w:
        title = f"{marks} {short_name(alarm.name, alarm.text)}"
    count = f"{place + 1}/{len(alarms)}" if len(alarms) > 1 else ""
    note = " · ".join(filter(None, (alarm.detail, "again" * alarm.quiet, count)))
    size_px = scene.layout.font_px(size)
    if fonts.width_px(f"{title}  {note}", size_px, bold=True) <= area.w or not note:
        scene.text(area, f"{title}  {note}".strip(), size, ink, "centre", bold=True)
    else:
        upper, lower = area.rows(3, 2)
        scene.text(upper, title, min(size, 21), ink, "centre", bold=True)
        scene.text(lower, note, 12, ink, "centre")
