"""The OLED's menu. Previous and next move, select opens an entry, and a second select applies it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import get_args

from msgspec.structs import replace

from bedside.appliance import commands
from bedside.appliance.alarms.rules import RULES, switchable
from bedside.appliance.commands import DIASTOLIC_MMHG, LEAST_PULSE_MMHG, SYSTOLIC_MMHG
from bedside.appliance.config import MAX_VOLUME
from bedside.appliance.events import Band, Status
from bedside.appliance.limits import PatientKind
from bedside.appliance.measurements import Limit, shown_limits
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Preferences, Request
from bedside.drivers.source import SourceInfo
from bedside.errors import BedsideError
from bedside.ui.screen.oled.log import LogPage, pages
from bedside.ui.screen.pages.patient import SAME, doubt
from bedside.ui.screen.wall_clock import WallClock
from bedside.ui.text.alarm_names import short_name

_STEPS = {"tab": 1, "shift+tab": -1}
Choice = tuple[str, "Request | Entry | None"]  # an entry asks the next question


@dataclass(frozen=True)
class Entry:
    caption: str
    value: str = ""
    choices: Callable[[], Sequence[Choice]] | None = None
    request: Request | None = None  # sent at once
    pages: Callable[[], Sequence[LogPage]] | None = None  # to read through
    then: "Entry | None" = None  # the question that it opens


def entries(
    memory: Memory, status: Status, preferences: Preferences, info: SourceInfo, clock: WallClock
) -> list[Entry]:
    def setting(caption: str, value: str, choices: Sequence[Choice]) -> Entry:
        return Entry(caption, value, lambda: choices)

    def asked(caption: str, *answers: Choice) -> Entry:
        return setting(caption, "", [("No", None), *answers])

    def switch(caption: str, names: Sequence[str], *, off: bool) -> list[Entry]:
        answers = [(short_name(name, RULES[name].text), commands.SwitchAlarm(name, off)) for name in names]
        return [asked(caption, *answers)] if names else []

    paused = memory.annunciation.paused_until is not None
    waves = [i for i, channel in enumerate(info.channels) if channel.kind in ("ecg", "pleth", "resp")]
    leads = [(info.channels[i].name, replace(preferences, traces=(i,))) for i in waves]
    volumes = [(str(n), replace(preferences, volume=n)) for n in range(1, MAX_VOLUME + 1)]
    beeps = [(text, replace(preferences, beat_beep=text == "On")) for text in ("Off", "On")]
    night = replace(preferences, night=not preferences.night)
    kinds = [(kind.title(), commands.Admit(kind)) for kind in get_args(PatientKind)]
    kinds += [(f"{kind.title()}, paced", commands.Admit(kind, True)) for kind in get_args(PatientKind)]
    admit = asked("Admit new patient", *kinds)
    same = asked("Same patient?", (SAME[status.patient], commands.ConfirmPatient()))
    pacemaker = [("No", commands.SetPaced(False)), ("Yes", commands.SetPaced())]
    still_on = [name for name in switchable(status.fitted, ()) if name not in status.alarms_off]
    return [
        Entry("Close menu"),
        *([same, admit] if doubt(memory) else []),
        *([Entry("Resume", request=commands.Standby(False))] if status.standby else []),
        Entry("Acknowledge", request=commands.Acknowledge()),
        Entry("End pause" if paused else "Pause audio", request=commands.PauseAudio(not paused)),
        *(_limit(status, limit) for limit in shown_limits(status.fitted, ecg=bool(info.leads))),
        *_who(status),
        Entry("Alarm log", pages=lambda: pages(memory, clock, "low")),
        Entry("Alarm log, *** only", pages=lambda: pages(memory, clock, "high")),
        *switch("Switch an alarm off", still_on, off=True),
        *switch("Switch an alarm on", status.alarms_off, off=False),
        *([] if status.standby else [_blood_pressure(memory, status)]),
        Entry("Night mode", "On" if preferences.night else "Off", request=night),
        setting("Lead", info.channels[preferences.traces[0]].name, leads),
        setting("Filter", status.band.title(), [(b.title(), commands.SetBand(b)) for b in get_args(Band)]),
        setting("Volume", str(preferences.volume), volumes),
        setting("Beat beep", beeps[preferences.beat_beep][0], beeps),
        setting("Pacemaker", pacemaker[status.paced][0], pacemaker),
        asked("Relearn beats", ("Yes", commands.Relearn())),
        asked("Reset QT baseline", ("Yes", commands.ResetQtBaseline())),
        *([] if status.standby else [asked("Standby", ("Yes", commands.Standby()))]),
        admit,
        asked("Discharge", ("Yes", commands.Discharge())),
    ]


def _who(status: Status) -> list[Entry]:
    """To be read only, since the buttons cannot type. A choice is drawn in the font that has every script."""
    named = {"Name": status.identity.name, "Number": status.identity.number}
    return [Entry(caption, choices=partial(list, [(text, None)])) for caption, text in named.items() if text]


def _blood_pressure(memory: Memory, status: Status) -> Entry:
    """Systolic, diastolic, and then a last look, since the first two start at a likely value."""
    last, limits = memory.vitals.nibp, status.limits
    usual = last.sys if last else round((limits.nibp_sys_low + limits.nibp_sys_high) / 2)

    def confirm(sys: int, dia: int) -> Entry:
        command = commands.EnterBloodPressure(sys, dia)
        return Entry(f"Save BP {sys}/{dia}?", choices=lambda: [("No", None), ("Yes", command)])

    def diastolic(sys: int) -> Entry:
        values = range(DIASTOLIC_MMHG[0], min(sys - LEAST_PULSE_MMHG, DIASTOLIC_MMHG[1]) + 1)
        start = str(min(last.dia if last else round(0.6 * sys), values[-1]))
        return Entry("Diastolic", start, lambda: [(str(dia), confirm(sys, dia)) for dia in values])

    def systolic() -> list[Choice]:
        return [(str(sys), diastolic(sys)) for sys in range(SYSTOLIC_MMHG[0], SYSTOLIC_MMHG[1] + 1)]

    return Entry("Enter BP", then=Entry("Systolic", str(usual), systolic))


def _limit(status: Status, limit: Limit) -> Entry:
    name, caption, unit, (lowest, highest, step) = limit.key, limit.label, limit.unit, limit.range
    present = getattr(status.limits, name)

    def choices() -> list[Choice]:
        grid = {round(lowest + i * step, 2) for i in range(round((highest - lowest) / step) + 1)}
        allowed: list[Choice] = []
        for value in sorted(grid | {present}):
            with suppress(BedsideError):  # too close to the other limit
                allowed.append(
                    (f"{value:g} {unit}", commands.SetLimits(status.limits.changed(**{name: value})))
                )
        return allowed

    return Entry(caption.replace("ΔQTc high", "QTc change"), f"{present:g} {unit}", choices)


class Menu:
    def __init__(self) -> None:
        self.open = False
        self.place = 0
        self.choices: Sequence[Choice] = ()  # of the entry that is being changed
        self.pages: Sequence[LogPage] = ()  # of the entry that is being read
        self.chosen = 0
        self.caption = ""  # of the choices

    def close(self) -> None:
        self.open, self.place, self.choices, self.pages = False, 0, (), ()

    def press(self, key: str, listed: Sequence[Entry]) -> Request | None:
        self.place = min(self.place, len(listed) - 1)  # a station may have taken an entry away
        if not self.open:
            self.open = key == "return"
        elif self.pages:
            self._read(key)
        elif self.choices:
            return self._choose(key)
        elif key in _STEPS:
            self.place = (self.place + _STEPS[key]) % len(listed)
        elif key == "return" and (entry := listed[self.place]).pages:
            self.pages, self.chosen = entry.pages(), 0
        elif key == "return" and (entry.choices or entry.then):
            self._ask(entry.then or entry)
            return entry.request
        else:
            request = listed[self.place].request if key == "return" else None
            self.close()
            return request
        return None

    def _ask(self, entry: Entry) -> None:
        self.caption, self.choices = entry.caption, entry.choices() if entry.choices else ()
        self.chosen = next((i for i, (text, _) in enumerate(self.choices) if text == entry.value), 0)

    def _read(self, key: str) -> None:
        """Select goes one step deeper, and from there back to the menu."""
        if key in _STEPS:
            self.chosen = (self.chosen + _STEPS[key]) % len(self.pages)
        else:
            self.pages, self.chosen = self.pages[self.chosen].deeper if key == "return" else (), 0

    def _choose(self, key: str) -> Request | None:
        if key in _STEPS:  # without wrapping: a limit must not jump to its other end
            self.chosen = min(max(self.chosen + _STEPS[key], 0), len(self.choices) - 1)
            return None
        request = self.choices[self.chosen][1] if key == "return" else None
        if isinstance(request, Entry):
            self._ask(request)
            return None
        if request and self.choices[0][1] is None:  # an action, whose effect shows on the main page
            self.close()
        self.choices = ()
        return request
