"""The alarms that were raised, each with its strip, and the alarms that staff switched off or on."""

from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from bedside.appliance.alarms.episodes import Alarm, Episode, Regrouping, episodes_of
from bedside.appliance.events import AlarmChange, AlarmProgress, AlarmSwitch
from bedside.appliance.storage.history import Strip

MAX_STRIPS = 100  # 5 MB with three leads
KEPT_NEWEST = 50  # these stay whatever their priority
MAX_SWITCHES = 100
AFTER_ONSET_S = 8.0  # the other 24 s hold the onset, which comes before the alarm by its delay
_MAX_WITHOUT_STRIP = 900


class Entry(msgspec.Struct, frozen=True):
    alarm: Alarm
    strip: Strip | None  # None once it has had to make room


class AlarmLog:
    """Oldest first. Strips go before their alarms do, and those of lower priority before a high one's."""

    def __init__(self, entries: Iterable[Entry] = (), switches: Iterable[AlarmSwitch] = ()) -> None:
        self.entries = list(entries)
        self.switches = list(switches)
        self._regrouped = Regrouping()
        self._acknowledged: set[str] = set()
        self._episodes: list[Episode] | None = None

    @property
    def episodes(self) -> list[Episode]:
        if self._episodes is None:
            self._episodes = episodes_of(entry.alarm for entry in self.entries)
        return self._episodes

    def strip(self, name: str, raised_t: float) -> Strip | None:
        return next(
            (e.strip for e in self.entries if (e.alarm.name, e.alarm.raised_t) == (name, raised_t)), None
        )

    def note(self, event: AlarmChange | AlarmProgress | AlarmSwitch, history: Strip) -> None:
        self._episodes = None
        event = self._regrouped(event) if isinstance(event, AlarmChange) else event
        if isinstance(event, AlarmSwitch):
            self.switches = [*self.switches, event][-MAX_SWITCHES:]
        elif isinstance(event, AlarmChange) and event.state == "raised":
            self.entries.append(Entry(Alarm.of(event), history))
            self._make_room()
        else:
            if isinstance(event, AlarmChange) and event.state == "acknowledged":
                self._acknowledged.add(event.name)
            for i, entry in enumerate(self.entries):
                if entry.alarm.name == event.name:
                    self.entries[i] = replace(entry, alarm=entry.alarm.after(event))

    def put_earlier(self, entries: Iterable[Entry], switches: Iterable[AlarmSwitch]) -> None:
        """Replace all that lies before this run. A latched alarm may have been acknowledged meanwhile."""
        self.entries = [
            *(
                replace(e, alarm=replace(e.alarm, acknowledged=True))
                if e.alarm.name in self._acknowledged
                else e
                for e in entries
            ),
            *(entry for entry in self.entries if entry.alarm.raised_t >= 0),
        ]
        self.switches = [*switches, *(switch for switch in self.switches if switch.t >= 0)][-MAX_SWITCHES:]
        self._episodes = None

    def follow(self, history: Strip) -> None:
        """Let the strips of recent alarms grow until they show what came after."""
        for i in reversed(range(len(self.entries))):
            raised_t = self.entries[i].alarm.raised_t
            if raised_t < 0 or history.end_s > raised_t + AFTER_ONSET_S or self.entries[i].strip is None:
                break
            self.entries[i] = replace(self.entries[i], strip=history)

    def _make_room(self) -> None:
        entries = self.entries
        with_strip = [i for i, entry in enumerate(entries) if entry.strip is not None]
        if len(with_strip) > MAX_STRIPS:
            gravest = {episode.gravest for episode in self.episodes}

            def worth(i: int) -> tuple[bool, bool]:
                """An episode needs only one strip."""
                return entries[i].alarm in gravest, entries[i].alarm.priority == "high"

            place = min(with_strip[:-KEPT_NEWEST], key=worth)
            entries[place] = replace(entries[place], strip=None)
        bare = [
            i for i, entry in enumerate(entries) if entry.strip is None and entry.alarm.cleared_t is not None
        ]
        if len(bare) > _MAX_WITHOUT_STRIP:
            del entries[min(bare, key=lambda i: entries[i].alarm.priority == "high")]
        self._episodes = None
