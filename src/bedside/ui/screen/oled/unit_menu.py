"""The OLED menu's entries about the unit itself."""

from functools import partial

from bedside.appliance.events import Vitals
from bedside.appliance.supervisor.unit_messages import PlayTestTone, ToneHeard, UnitState
from bedside.drivers.host.helper import ExportToStick, PowerOff, SetDate
from bedside.ui.screen.oled.menu import Choice, Entry
from bedside.ui.screen.pages import date
from bedside.ui.screen.pages.unit import EXTENTS
from bedside.ui.screen.theme import number

_PROGRESS = {None: "Copying", True: "Done", False: "Failed"}


def unit_entries(unit: UnitState, bed: str) -> list[Entry]:
    heard: list[Choice] = [("Cancel", None), ("Heard", ToneHeard(True)), ("Not heard", ToneHeard(False))]
    entries = [Entry("Sound test", "" if unit.tone_heard else "to do", lambda: heard, PlayTestTone())]
    if not unit.installed:
        return entries
    if unit.date_source != "network":
        now = date.present()
        entries += [
            Entry(name.title(), f"{now:{form}}", partial(_dates, name)) for name, form in date.FORMS.items()
        ]
    exports: list[Choice] = [(label, ExportToStick(extent, bed)) for extent, label in EXTENTS.items()]
    return [
        *entries,
        Entry(
            "Export to USB",
            _PROGRESS[unit.export.ok] if unit.export else "",
            lambda: [("No", None), *exports],
        ),
        Entry("Power off", "", lambda: [("No", None), ("Yes", PowerOff())]),
    ]


def battery_text(unit: UnitState, vitals: Vitals) -> str:
    """To follow a word. A + stands for charging."""
    return f" {number(vitals.battery_pct)}%{'+' * bool(vitals.battery_charging)}" if unit.has_gauge else ""


def unit_texts(unit: UnitState, vitals: Vitals) -> list[str]:
    """A page each."""
    outcomes = [outcome.text for outcome in (unit.export, unit.date) if outcome]
    return [f"Battery{battery_text(unit, vitals)}"] * unit.has_gauge + outcomes


def _dates(field: str) -> list[Choice]:
    now = date.present()
    dates = (date.changed(now, field, value) for value in date.values_of(field, now))
    return [(f"{each:{date.FORMS[field]}}", SetDate(int(each.timestamp()))) for each in dates]
