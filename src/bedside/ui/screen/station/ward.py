"""What the screen knows of the ward, and what of that is most urgent. It is handed the time."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from bedside.appliance.events import Priority, Trace
from bedside.appliance.ward.station.screen_messages import Frame
from bedside.appliance.ward.station.views import URGENCY, AlarmView, BedView, Numbers

SILENT_S = 3.0  # as for the page; a station speaks eight times a second
STARTING_S = 20.0  # a station that starts together with its screen gets this long before the sound
_KEPT_S = 20.0  # of each trace: more than the widest tile
_NO_WAVE_S = 2.0  # eight packets


@dataclass(frozen=True)
class WardAlarm:
    alarm: AlarmView
    bed: BedView | None = None  # None: of the station as a whole

    @property
    def key(self) -> object:
        return self.bed and patient_of(self.bed), self.alarm.name, self.alarm.time


def patient_of(bed: BedView) -> object:
    return bed.id, bed.run, bed.admission


def is_live(alarm: AlarmView) -> bool:
    return not (alarm.ended or alarm.stale)


def is_calling(alarm: AlarmView) -> bool:
    return not (alarm.acknowledged or alarm.stale)


def urgency(alarm: AlarmView) -> tuple[bool, bool, int, bool, bool]:
    """Less is more urgent: what is happening now, by priority, and then what nobody has answered.

    A patient's alarm comes before a technical one, or a hundred lost beds would crowd out one VF.
    """
    return alarm.stale, alarm.ended, URGENCY[alarm.priority], alarm.acknowledged, alarm.kind == "technical"


def alarms_of(bed: BedView) -> list[AlarmView]:
    """Most urgent first, without the lost broker, which is told once for the whole ward.

    Of the live ones of high priority, the gravest stays first even when it is acknowledged.
    """
    own = [alarm for alarm in bed.alarms if (alarm.name, alarm.source) != ("broker_lost", "station")]
    return sorted(own, key=lambda a: (*urgency(a)[:3], a.acknowledged and a.priority != "high"))


class Ward:
    def __init__(self, now: float) -> None:
        self.beds: dict[str, BedView] = {}  # by id, in order of name
        self.alarms: list[WardAlarm] = []  # all of them, most urgent first
        self._own: tuple[AlarmView, ...] = ()
        self._traces: dict[str, tuple[float, Trace]] = {}  # with when each last grew
        self._began_s, self._heard_s = now, -math.inf
        self.judge(now)

    @property
    def blindness(self) -> AlarmView | None:
        """The alarm that hides every bed at once."""
        return next((alarm for alarm in self._own if alarm.name in ("station_lost", "broker_lost")), None)

    def trace(self, id: str, now: float) -> Trace | None:
        grown_s, trace = self._traces.get(id, (-math.inf, None))
        return trace if now - grown_s < _NO_WAVE_S and not self.blindness else None

    def take(self, frame: Frame) -> None:
        for bed in frame.beds:
            old = self.beds.get(bed.id)
            if not (old and bed.online and patient_of(old) == patient_of(bed)):
                self._traces.pop(bed.id, None)
            self.beds[bed.id] = bed
        if frame.order is not None:
            self.beds = {id: self.beds[id] for id in frame.order}
            self._traces = {id: kept for id, kept in self._traces.items() if id in self.beds}
        for id, trace in frame.traces:
            self._traces[id] = frame.clock_s, _joined(self.trace(id, frame.clock_s), trace)
        self._own, self._heard_s = frame.alarms, frame.clock_s

    def hang_up(self) -> None:
        """The station's end of the socket has closed."""
        if self._heard_s > -math.inf:
            self._heard_s = self._began_s - SILENT_S

    def judge(self, now: float) -> None:
        """Call it after the frames that have come, and also when none has."""
        self.is_lost = now - self._heard_s >= SILENT_S
        if self.is_lost:
            starting = self._heard_s == -math.inf and now - self._began_s < STARTING_S
            text = "Waiting for the station" if starting else "No link to the station"
            detail = "no bed is monitored on this screen"
            self._own = (
                AlarmView("station_lost", "high", "technical", text, detail, 0, "station", quiet=starting),
            )
        alarms = [WardAlarm(alarm) for alarm in self._own]
        alarms += [WardAlarm(alarm, bed) for bed in self.shown() if bed.alarms for alarm in alarms_of(bed)]
        self.alarms = sorted(alarms, key=lambda each: urgency(each.alarm))

    def shown(self) -> list[BedView]:
        """While the station is lost no number stays, and an alarm is only the last known."""
        return [_last_known(bed) if self.is_lost else bed for bed in self.beds.values()]

    def calls(self) -> dict[object, Priority]:
        """What should be heard. The station has said for each bed how much of that is allowed."""
        calls: dict[object, Priority] = {}
        for each in self.alarms:
            alarm, bed = each.alarm, each.bed
            allowed = bed is None or (bed.sound and URGENCY[bed.sound] <= URGENCY[alarm.priority])
            if allowed and is_calling(alarm) and not alarm.quiet:
                calls[each.key] = alarm.priority
        for bed in () if self.is_lost else self.beds.values():
            if bed.sound and not any(
                a.priority == bed.sound and is_calling(a) and not a.quiet for a in bed.alarms
            ):
                calls["reminder", bed.id] = bed.sound
        return calls


def _last_known(bed: BedView) -> BedView:
    alarms = tuple(replace(alarm, stale=True) for alarm in bed.alarms)
    return replace(bed, online=False, vitals=Numbers(), alarms=alarms, sound=None, audio_paused=False)


def _joined(old: Trace | None, new: Trace) -> Trace:
    """Packets that were lost leave a gap."""
    if old is None or (old.channel, old.points_per_s) != (new.channel, new.points_per_s):
        return new
    kept, missing = round(_KEPT_S * new.points_per_s), new.start - old.start - len(old.points)
    if not 0 <= missing < kept:
        return new
    points = np.concatenate((old.points, np.full(missing, np.nan, np.float32), new.points))[-kept:]
    return replace(new, start=new.start + len(new.points) - len(points), points=points)
