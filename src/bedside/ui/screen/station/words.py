"""A bed, its alarms and its numbers in words, as the station's page has them."""

from bedside.appliance.measurements import BloodPressure, Measurement, Value
from bedside.appliance.ward.station.views import AlarmView
from bedside.ui.screen import theme
from bedside.ui.text.alarm_names import short_name
from bedside.ui.text.numbers import age


def bed_name(name: str) -> str:
    return f"Bed {name}" if name[:1].isdigit() else name


def alarm_text(alarm: AlarmView, *, short: bool = False) -> str:
    """A word that says it is past comes first, so that no lack of room can cut it off."""
    text = short_name(alarm.name, alarm.text) if short else alarm.text
    if alarm.stale:
        return f"{'Ended, last' if alarm.ended else 'Last'} known: {text}"
    if alarm.ended:
        return f"Ended: {text}"
    return f"{'✓ ' * alarm.acknowledged}{theme.MARKS[alarm.priority]} {text}"


def label_and_value(row: Measurement, value: Value, t: float) -> tuple[str, str]:
    """A reading has its age, and of several leads the one that is furthest from zero is given."""
    if isinstance(value, BloodPressure):
        return f"{row.label} {age(value, t)}", f"{value.sys}/{value.dia}"
    if isinstance(value, tuple):
        value = max((number for number in value if number is not None), key=abs, default=None)
    return row.label, theme.ABSENT if value is None else row.text(value)
