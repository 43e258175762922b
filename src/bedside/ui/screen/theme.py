"""Colours and fixed words. Red, yellow and cyan are kept for alarms."""

from bedside.appliance.events import Priority
from bedside.appliance.measurements import MEASUREMENTS
from bedside.ui.text.episodes import span as span
from bedside.ui.text.numbers import ABSENT as ABSENT

Colour = tuple[int, int, int]

BLACK: Colour = (0, 0, 0)
PANEL: Colour = (15, 19, 25)
RULE: Colour = (38, 45, 56)
KEY: Colour = (33, 41, 53)
KEY_ON: Colour = (36, 92, 170)
FAINT: Colour = (96, 107, 123)
DIM: Colour = (156, 167, 182)
WHITE: Colour = (240, 244, 248)

ECG: Colour = MEASUREMENTS["hr"].colour
ECG_DIM: Colour = (36, 160, 86)
PCG: Colour = (235, 160, 215)
QT: Colour = MEASUREMENTS["qtc_ms"].colour
NOTICE: Colour = (255, 165, 70)

ALARM: dict[Priority, Colour] = {"high": (226, 24, 36), "medium": (255, 214, 0), "low": (0, 208, 232)}
ON_ALARM: dict[Priority, Colour] = {"high": WHITE, "medium": BLACK, "low": BLACK}
ALARM_UNLIT: dict[Priority, Colour] = {"high": (84, 8, 14), "medium": (70, 58, 0), "low": (0, 58, 66)}
MARKS: dict[Priority, str] = {"high": "***", "medium": "**", "low": "*"}
NIGHT: Colour = (90, 90, 90)  # every colour is multiplied by this


def number(value: float | None, form: str = ".0f") -> str:
    return ABSENT if value is None else format(value, form)


def signed(value: int) -> str:
    return f"{value:+}".replace("-", "−") if value else "0"


def minutes(seconds: float) -> str:
    """1:05"""
    return "{}:{:02}".format(*divmod(max(round(seconds), 0), 60))
