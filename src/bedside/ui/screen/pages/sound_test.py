"""A tone, and whether a person heard it. No program can tell that there is a speaker behind a socket."""

from functools import partial

from bedside.appliance.supervisor.unit_messages import PlayTestTone, ToneHeard
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import View


def begin(view: View) -> None:
    view.open("sound_test")
    view.send(PlayTestTone())


def draw(scene: Scene, area: Area) -> None:
    view, gap = scene.view, scene.layout.gap
    words, keys = scene.page(area, "Sound test")[1].rows(3, 2, gap=gap)
    again, no, yes = keys.columns(1, 1, 1, gap=gap)
    scene.button(again, "Play again", partial(view.send, PlayTestTone()))
    if not scene.moment.audible:
        faults = [alarm.detail for alarm in scene.memory.annunciation.alarms if alarm.name == "sound_fault"]
        scene.paragraph(words, ": ".join(["Nothing can be played", *faults]), 17, theme.NOTICE, "centre")
        return
    text = "Alarms come from the same speaker as this tone. Did you hear it clearly?"
    scene.paragraph(words.inset(2 * gap, 0), text, 17, theme.WHITE, "centre")
    scene.button(no, "No", partial(_answer, view, False), "n")
    scene.button(yes, "I heard it", partial(_answer, view, True), "y")


def _answer(view: View, heard: bool) -> None:
    view.send(ToneHeard(heard))
    view.open("main")
