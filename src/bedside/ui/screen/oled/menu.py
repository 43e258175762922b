"""The OLED's menu. Previous and next move, select opens an entry, and a second select applies it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from msgspec.structs import replace

from bedside.appliance import commands
from bedside.appliance.alarms.limits import RANGES, PatientKind
from bedside.appliance.config import MAX_VOLUME
from bedside.appliance.events import Status
from bedside.appliance.options import Band
from bedside.appliance.storage.memory import Memory
from bedside.appliance.supervisor.messages import Preferences, Request
from bedside.drivers.source import SourceInfo
from bedside.errors import BedsideError
from bedside.ui.screen.pages.limits import NAMES

_STEPS = {"tab": 1, "shift+tab": -1}
_Choice = tuple[str, Request | None]


@dataclass(frozen=True)
class Entry:
    caption: str
    value: str = ""
    choices: Callable[[], Sequence[_Choice]] | None = None  # None: `request` is sent at once
    request: Request | None = None


def entries(memory: Memory, status: Status, preferences: Preferences, info: SourceInfo) -> list[Entry]:
    def setting(caption: str, value: str, choices: Sequence[_Choice]) -> Entry:
        return Entry(caption, value, lambda: choices)

    def asked(caption: str, *answers: _Choice) -> Entry:
        return setting(caption, "", [("No", None), *answers])

    paused = memory.annunciation.paused_until is not None
    leads = [(info.channels[i].name, replace(preferences, traces=(i,))) for i in info.leads]
    volumes = [(str(n), replace(preferences, volume=n)) for n in range(1, MAX_VOLUME + 1)]
    beeps = [(text, replace(preferences, beat_beep=text == "On")) for text in ("Off", "On")]
    kinds = [(kind.title(), commands.Admit(kind)) for kind in get_args(PatientKind)]
    return [
        Entry("Close menu"),
        *([Entry("Resume", request=commands.Standby(False))] if status.standby else []),
        Entry("Acknowledge", request=commands.Acknowledge()),
        Entry("End pause" if paused else "Pause audio", request=commands.PauseAudio(not paused)),
        *(_limit(status, name) for name in RANGES),
        setting("Lead", info.channels[preferences.traces[0]].name, leads),
        setting("Filter", status.band.title(), [(b.title(), commands.SetBand(b)) for b in get_args(Band)]),
        setting("Volume", str(preferences.volume), volumes),
        setting("Beat beep", beeps[preferences.beat_beep][0], beeps),
        asked("Relearn beats", ("Yes", commands.Relearn())),
        asked("Reset QT baseline", ("Yes", commands.ResetQtBaseline())),
        *([] if status.standby else [asked("Standby", ("Yes", commands.Standby()))]),
        asked("Admit new patient", *kinds),
        asked("Discharge", ("Yes", commands.Discharge())),
    ]


def _limit(status: Status, name: str) -> Entry:
    (caption, unit), (lowest, highest, step) = NAMES[name], RANGES[name]
    present = getattr(status.limits, name)

    def choices() -> list[_Choice]:
        grid = {round(lowest + i * step, 2) for i in range(round((highest - lowest) / step) + 1)}
        allowed: list[_Choice] = []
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
        self.choices: Sequence[_Choice] = ()  # of the entry that is being changed
        self.chosen = 0

    def close(self) -> None:
        self.open, self.place, self.choices = False, 0, ()

    def press(self, key: str, listed: Sequence[Entry]) -> Request | None:
        if not self.open:
            self.open = key == "return"
        elif self.choices:
            return self._choose(key)
        elif key in _STEPS:
            self.place = (self.place + _STEPS[key]) % len(listed)
        elif key == "return" and (entry := listed[self.place]).choices:
            self.choices = entry.choices()
            self.chosen = next((i for i, (text, _) in enumerate(self.choices) if text == entry.value), 0)
        else:
            request = listed[self.place].request if key == "return" else None
            self.close()
            return request
        return None

    def _choose(self, key: str) -> Request | None:
        if key in _STEPS:  # without wrapping: a limit must not jump to its other end
            self.chosen = min(max(self.chosen + _STEPS[key], 0), len(self.choices) - 1)
            return None
        request = self.choices[self.chosen][1] if key == "return" else None
        if request and self.choices[0][1] is None:  # an action, whose effect shows on the main page
            self.close()
        self.choices = ()
        return request
