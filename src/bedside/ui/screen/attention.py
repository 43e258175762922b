"""What comes first on a screen: the large one and the OLED go by the same rules."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bedside.appliance.events import AlarmChange, Annunciation, Event, ShownAlarm


class Places(NamedTuple):
    """Within each place, alarms take turns."""

    banner: Sequence[ShownAlarm]
    beside: Sequence[ShownAlarm]
    ended: Sequence[ShownAlarm]


def places(annunciation: Annunciation) -> Places:
    """The gravest live alarm of high priority has the banner to itself."""
    live = [alarm for alarm in annunciation.alarms if not alarm.ended]
    equals = sum(alarm.priority == live[0].priority for alarm in live)
    held = 1 if live and live[0].priority == "high" else equals
    return Places(live[:held], live[held:], [alarm for alarm in annunciation.alarms if alarm.ended])


def interrupts(events: Iterable[Event]) -> bool:
    """Whether a new high-priority alarm is among them, which closes whatever page is open."""
    return any(isinstance(e, AlarmChange) and e.state == "raised" and e.priority == "high" for e in events)


def forbids_night(annunciation: Annunciation) -> bool:
    return any(alarm.priority == "high" for alarm in annunciation.alarms)
