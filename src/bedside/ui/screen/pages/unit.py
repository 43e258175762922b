"""The unit itself: the way to its date, sound test, touch calibration, export and power switch."""

from functools import partial

from bedside.appliance.supervisor.unit_messages import Outcome
from bedside.drivers.host.helper import ExportToStick, Extent, PowerOff
from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.pages import calibration, date, sound_test
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question, View

EXTENTS: dict[Extent, str] = {"hour": "Last hour", "patient": "This patient", "all": "All patients"}
_DATE_SOURCES = {"network": "Network", "chip": "Clock chip", "hand": "By hand", None: "Not set"}
_TONE = {True: "Heard", False: "Not heard", None: "Not done"}
_NOT_INSTALLED = "The date, export and power off need the SD image, or deploy/install.sh."


def draw(scene: Scene, area: Area) -> None:
    view, unit, gap = scene.view, scene.moment.unit, scene.layout.gap
    upper, words, lower = scene.page(area, "Unit")[1].rows(1, 0.9, 1, gap=gap)
    cells = iter(upper.columns(1, 1, 1, gap=gap))
    scene.tile(next(cells), "Sound test", _TONE[unit.tone_heard], partial(sound_test.begin, view), "h")
    if scene.setup.display.kind != "window":
        state = "Calibrated" if unit.calibration else "Calibrate"
        scene.tile(next(cells), "Touch", state, partial(calibration.begin, view), "c")
    if not unit.installed:
        scene.paragraph(words, _NOT_INSTALLED, 15, theme.DIM, "centre")
        return
    scene.tile(next(cells), "Date and time", _DATE_SOURCES[unit.date_source], partial(date.begin, view), "d")
    export, _, power = lower.columns(1, 1, 1, gap=gap)
    copying = unit.export is not None and unit.export.ok is None
    # An old "take the stick out" must not be read as the answer to a later export.
    if unit.export and (copying or view.unit.export_sent):
        date.draw_outcome(scene, words, unit.export)
    if not copying:
        scene.button(export, "Export to USB", partial(_ask_export, view, scene.setup.bed), "x")
    scene.button(power, "Power off", partial(_ask_power_off, view, unit.export if copying else None), "o")


def _ask_export(view: View, bed: str) -> None:
    def export(extent: Extent) -> None:
        view.unit.export_sent = True
        view.send(ExportToStick(extent, bed))

    answers = [(label, partial(export, extent)) for extent, label in EXTENTS.items()]
    text = "Plug in a stick. The ECG, alarms and vitals are copied unencrypted. Monitoring goes on."
    view.ask(Question("Export to a USB stick?", answers, text))


def _ask_power_off(view: View, export: Outcome | None) -> None:
    text = "Monitoring and all alarms stop. "
    text += "The running export is cut short." if export else "Unplug the unit once its green light stops."
    view.ask(Question("Power off?", [("Power off", partial(view.send, PowerOff()))], text))
