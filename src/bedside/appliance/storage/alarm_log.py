"""The alarms that were raised, each with its strip."""

from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from bedside.appliance.events import AlarmChange
from bedside.appliance.storage.history import Strip

MAX_ENTRIES = 100  # 5 MB with three leads
KEPT_NEWEST = 50  # these stay whatever their priority
AFTER_ONSET_S = 8.0  # the other 24 s hold the onset, which comes before the alarm by its delay


class Entry(msgspec.Struct, frozen=True):
    raised: AlarmChange
    strip: Strip
    cleared_t: float | None = None
    acknowledged: bool = False


class AlarmLog:
    """Oldest first. When it is full, old alarms of lower priority go before a high one does."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries = list(entries)

    def note(self, change: AlarmChange, history: Strip) -> None:
        if change.state == "raised":
            self.entries.append(Entry(change, history))
            if len(self.entries) > MAX_ENTRIES:
                old = self.entries[:-KEPT_NEWEST]
                del self.entries[next((i for i, e in enumerate(old) if e.raised.priority != "high"), 0)]
            return
        for i, entry in enumerate(self.entries):
            if entry.raised.name != change.name:
                continue
            if change.state == "acknowledged":
                self.entries[i] = replace(entry, acknowledged=True)
            elif entry.cleared_t is None:
                self.entries[i] = replace(entry, cleared_t=change.t)

    def follow(self, history: Strip) -> None:
        """Let the strips of recent alarms grow until they show what came after."""
        end_s = history.end_s
        for i in reversed(range(len(self.entries))):
            if end_s > self.entries[i].raised.t + AFTER_ONSET_S:
                break
            self.entries[i] = replace(self.entries[i], strip=history)
