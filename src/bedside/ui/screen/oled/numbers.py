"""Which numbers the OLED shows where, and in what words."""

from collections.abc import Sequence

from bedside.appliance.events import Vitals
from bedside.appliance.measurements import BloodPressure, Measurement
from bedside.ui.text.numbers import age, figure, furthest, written

_MOST_LEADS = 2


def second_row(rows: Sequence[Measurement]) -> Measurement:
    """The one that stays under the heart rate."""
    return _plain(rows)[0]


def by_turns(rows: Sequence[Measurement], vitals: Vitals, turn: int) -> str:
    """One of the remaining numbers, for the foot. One that is blank has a turn only if it is optional."""
    if not (rows := _plain(rows)[1:]):
        return ""
    rows = [row for row in rows if not row.always or getattr(vitals, row.key) is not None] or rows[-1:]
    row = rows[turn % len(rows)]
    value = figure(row, getattr(vitals, row.key)) + doubt(row, vitals)
    return value + row.unit if row.unit.startswith("°") else f"{row.label} {value}"


def doubt(row: Measurement, vitals: Vitals) -> str:
    warning = vitals.qt_warning if row.key == "qtc_ms" else vitals.notes.get(row.key)
    return "?" * bool(warning and getattr(vitals, row.key) is not None)


def details(rows: Sequence[Measurement], vitals: Vitals, lead_names: Sequence[str]) -> list[str]:
    """Every number, a line or two for each tile of the large screen. The heart rate is in the foot."""
    texts = []
    for row in (row for row in rows if not row.beside):
        words = [_words(each, vitals, lead_names) for each in rows if row.key in (each.key, each.beside)]
        note = (vitals.qt_reason or vitals.qt_warning) if row.key == "qtc_ms" else vitals.notes.get(row.key)
        texts.append(", ".join([*words[row.key == "hr" :], *filter(None, [note])]))
    return texts


def _plain(rows: Sequence[Measurement]) -> list[Measurement]:
    """Those with one number and a tile of their own, but for the heart's rate, which has its place."""
    rates = {row.key for row in rows if "hr" in (row.key, row.stands_in_for)}
    return [row for row in rows if row.shape == "number" and not row.beside and row.key not in rates]


def _words(row: Measurement, vitals: Vitals, lead_names: Sequence[str]) -> str:
    value = getattr(vitals, row.key)
    if isinstance(value, BloodPressure):
        return f"{row.label} {value} {age(value, vitals.t)}"
    if isinstance(value, tuple):
        leads = furthest(value, _MOST_LEADS)
        value, lead_names = tuple(value[lead] for lead in leads), [lead_names[lead] for lead in leads]
    unit = row.unit if row.unit in ("%", "°C") else ""
    return f"{row.label} {written(row, value, lead_names)}{unit}"
