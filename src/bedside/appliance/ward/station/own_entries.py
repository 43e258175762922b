"""The log entries that the station makes itself, where a bed sends no event."""

from collections.abc import Iterator, Mapping
from typing import Literal

from bedside.appliance.ward.messages import BedStatus
from bedside.appliance.ward.station.records import Entry
from bedside.appliance.ward.station.requests import new_id
from bedside.appliance.ward.station.views import AlarmView


def alarm_entry(
    alarm: AlarmView,
    state: Literal["raised", "cleared", "acknowledged"],
    wall_s: float,
    by: str | None = None,
) -> Entry:
    return Entry(
        new_id(), wall_s, alarm.name, state, alarm.priority, alarm.kind, alarm.text, alarm.detail, by
    )


def action_entry(name: str, text: str, detail: str, wall_s: float, by: str | None = None) -> Entry:
    return Entry(new_id(), wall_s, name, "done", None, "technical", text, detail, by)


def limits_in_words(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {before[name]:g} → {value:g}" for name, value in after.items())


def entries_between(
    before: BedStatus | None, after: BedStatus, asked: Mapping[str, float], wall_s: float
) -> Iterator[Entry]:
    """Changed limits and standby, which a bed tells only in its status.

    `asked` are the limits that this station is setting, and logs itself with the user's name.
    """
    if not after.online or after.vacant:
        return
    if not (before and before.online and (before.admission, before.stay) == (after.admission, after.stay)):
        before = None
    if after.standby != bool(before and before.standby):
        name, text = ("standby", "Standby") if after.standby else ("resume", "Monitoring resumed")
        yield action_entry(name, text, "", wall_s)
    old = before.limits if before else {}
    changed = {
        key: value
        for key, value in after.limits.items()
        if value not in (old.get(key, value), asked.get(key))
    }
    if changed:
        yield action_entry("limits_changed", "Limits changed", limits_in_words(old, changed), wall_s)
