"""Log entries for what a bed tells only in its status: changed limits, and standby."""

from collections.abc import Iterator, Mapping

from bedside.appliance.ward.messages import BedStatus
from bedside.appliance.ward.station.records import Entry
from bedside.appliance.ward.station.requests import new_id


def limits_in_words(before: Mapping[str, float], after: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {before[name]:g} → {value:g}" for name, value in after.items())


def entries_between(
    before: BedStatus | None, after: BedStatus, asked: Mapping[str, float], wall_s: float
) -> Iterator[Entry]:
    """`asked` are the limits that this station is setting, and logs itself with the user's name."""

    def entry(name: str, text: str, detail: str = "") -> Entry:
        return Entry(new_id(), wall_s, name, "done", None, "technical", text, detail)

    if not after.online or after.vacant:
        return
    if not (before and before.online and (before.admission, before.stay) == (after.admission, after.stay)):
        before = None
    if after.standby != bool(before and before.standby):
        yield entry("standby", "Standby") if after.standby else entry("resume", "Monitoring resumed")
    old = before.limits if before else {}
    changed = {
        key: value
        for key, value in after.limits.items()
        if value not in (old.get(key, value), asked.get(key))
    }
    if changed:
        yield entry("limits_changed", "Limits changed", limits_in_words(old, changed))
