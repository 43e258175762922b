"""How the traces are shown, the sound, and the patient."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar, get_args

from bedside.appliance.commands import Relearn, SetBand
from bedside.appliance.config import MAX_VOLUME, Gain, SweepMode, SweepSpeed
from bedside.appliance.events import Band
from bedside.ui.screen import attention
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import patient, pressure, switches
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question, View

_T = TypeVar("_T")


def draw(scene: Scene, area: Area) -> None:
    view, info, now = scene.view, scene.setup.info, scene.view.preferences
    tools, body = scene.page(area, "Menu", scene.layout.px(230))
    scene.button(tools, "Enter blood pressure", partial(pressure.begin, view), "b")
    grid = body.grid(4, 4, scene.layout.gap)
    cells = iter(grid)

    def setting(caption: str, present: _T, labels: Mapping[_T, str], choose: Callable[[_T], object]) -> None:
        answers = [(label, partial(choose, value)) for value, label in labels.items()]
        question = Question(caption, answers, present=labels[present])
        scene.tile(next(cells), caption, labels[present], partial(view.ask, question))

    modes = {mode: mode.title() for mode in get_args(SweepMode)}
    speeds = {speed: f"{speed} mm/s" for speed in get_args(SweepSpeed)}
    gains = {gain: "Auto" if gain == "auto" else f"{gain} mm/mV" for gain in get_args(Gain)}
    bands = {band: band.title() for band in get_args(Band)}
    setting("Mode", now.sweep_mode, modes, lambda mode: view.prefer(sweep_mode=mode))
    setting("Speed", now.sweep_mm_s, speeds, lambda speed: view.prefer(sweep_mm_s=speed))
    setting("Gain", now.gain_mm_mv, gains, lambda gain: view.prefer(gain_mm_mv=gain))
    setting("Filter", scene.status.band, bands, lambda band: view.send(SetBand(band)))

    first, second = (*now.traces, None)[:2]
    leads = {i: info.channels[i].name for i in info.leads or now.traces[:1]}
    others: dict[int | None, str] = {
        i: channel.name
        for i, channel in enumerate(info.channels)
        if i != first and channel.kind in ("ecg", "pcg")
    }
    volumes = {volume: str(volume) for volume in range(1, MAX_VOLUME + 1)}
    setting("Upper trace", now.traces[0], leads, lambda i: _show(view, i, first if i == second else second))
    setting("Lower trace", second, {**others, None: "Off"}, lambda i: _show(view, first, i))
    setting("Beat beep", now.beat_beep, {True: "On", False: "Off"}, lambda on: view.prefer(beat_beep=on))
    setting("Volume", now.volume, volumes, lambda volume: view.prefer(volume=volume))

    if attention.forbids_night(scene.memory.annunciation):
        scene.tile(next(cells), "Night mode", "Not in alarm", lambda: None)
    else:
        scene.tile(
            next(cells), "Night mode", "On" if now.night else "Off", partial(_night, view), on=now.night
        )
    switches.tile(scene, next(cells))
    scene.tile(next(cells), "Name, paced", "Patient", partial(view.open, "details"), "n")
    scene.tile(next(cells), "Power, USB", "Unit", partial(view.open, "unit"), "u")

    cells = iter(grid[-4:])  # a question's answers lie away from this row
    relearn = Question(
        "Relearn the beats?",
        [("Relearn", partial(patient.command, view, Relearn()))],
        "Do this only in the patient's usual rhythm: what is learned counts as normal.",
    )
    scene.button(next(cells), "Relearn", partial(view.ask, relearn))
    if scene.status.standby:
        scene.button(next(cells), "Resume", partial(patient.resume, view))
    else:
        scene.button(next(cells), "Standby", partial(patient.ask_standby, view))
    scene.button(next(cells), "Admit", partial(patient.ask_who, view, scene.memory))
    scene.button(next(cells), "Discharge", partial(patient.ask_discharge, view))


def _night(view: View) -> None:
    view.prefer(night=not view.preferences.night)
    view.open("main")


def _show(view: View, *channels: int | None) -> None:
    view.prefer(traces=tuple(channel for channel in channels if channel is not None))
