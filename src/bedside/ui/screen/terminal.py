"""Vitals and alarms as lines of text, for people and for programs."""

import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TextIO

import msgspec

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import AlarmChange, AlarmSwitch, Annunciation, Event, Status, Vitals
from bedside.appliance.measurements import BloodPressure, shown
from bedside.ui.screen.theme import MARKS, minutes
from bedside.ui.text.numbers import age, figure

_MOST_LINES = 20_000  # over five hours of vitals
_DRAIN_S = 5.0


class Printer:
    """Writes from a thread, so that a full pipe never delays an alarm. When full, it drops new lines."""

    def __init__(self, stream: TextIO, on_broken: Callable[[], object]) -> None:
        self._stream = stream
        self._on_broken = on_broken
        self._lines: queue.Queue[str | None] = queue.Queue()
        self._writer = threading.Thread(target=self._write, name="printer", daemon=True)
        self._writer.start()

    def print(self, line: str) -> None:
        if self._lines.qsize() < _MOST_LINES:
            self._lines.put(line)

    def close(self) -> None:
        """Wait for as long as the reader still takes lines."""
        self._lines.put(None)
        waiting = None
        while self._writer.is_alive() and waiting != (waiting := self._lines.qsize()):
            self._writer.join(_DRAIN_S)

    def _write(self) -> None:
        try:
            while (line := self._lines.get()) is not None:
                # Past Python's buffer, whose lock a blocked thread would still hold at exit.
                os.write(self._stream.fileno(), f"{line}\n".encode(self._stream.encoding, "replace"))
        except OSError:
            self._on_broken()


class JsonLines:
    """Each second's vitals, with the names of the alarms whose condition holds, masked or not."""

    def __init__(self, write: Callable[[str], object], demo: bool, note: Callable[[], str] = str) -> None:
        self._write = write
        self._note = note
        self._demo = demo
        self._active: dict[str, None] = {}

    def __call__(self, events: Sequence[Event]) -> None:
        timed = (event for event in events if isinstance(event, AlarmChange | Vitals))
        for event in sorted(timed, key=lambda event: (event.t, isinstance(event, Vitals))):
            if isinstance(event, Vitals):
                line = {**msgspec.structs.asdict(event), "alarms": list(self._active), "demo": self._demo}
                line["source_note"] = self._note() or None
                self._write(msgspec.json.encode(line, enc_hook=lambda value: value.item()).decode())
            elif event.state == "raised":
                self._active[event.name] = None
            elif event.state == "cleared":
                self._active.pop(event.name, None)


class ReadableLines:
    """Every change of an alarm, and the vitals every `every_s`."""

    def __init__(self, write: Callable[[str], object], demo: bool, every_s: int = 1) -> None:
        self._write = write
        self._label = "DEMO " if demo else ""
        self._every_s = every_s
        self._banner = self._off = ""
        self._rows = shown(())

    def __call__(self, events: Sequence[Event]) -> None:
        for event in events:
            match event:
                case Annunciation():
                    self._banner = "  ".join(
                        f"{MARKS[a.priority]} {a.text}" for a in event.alarms if not a.ended
                    )
                case AlarmChange(state="raised"):
                    self._line(event.t, f"ALARM {MARKS[event.priority]} {event.text}  {event.detail}")
                case AlarmChange():
                    self._line(event.t, f"{event.state}: {event.text}  {event.detail}")
                case AlarmSwitch():
                    self._line(event.t, f"switched {'off' if event.off else 'on'}: {RULES[event.name].text}")
                case Status():
                    self._rows = shown(event.fitted)
                    self._off = "".join(f"  ({RULES[name].text} is off)" for name in event.alarms_off)
                case Vitals() if event.t % self._every_s == 0:
                    self._line(event.t, "  ".join([*self._numbers(event), self._banner + self._off]))

    def _numbers(self, vitals: Vitals) -> Iterator[str]:
        for row in self._rows:
            value = getattr(vitals, row.key)
            if isinstance(value, BloodPressure):
                yield f"{row.label} {value} {age(value, vitals.t)}"
            elif row.trend or row.unit:  # a bare count is left to the JSON lines
                texts = [figure(row, number) for number in row.numbers(value) or [None]]
                yield f"{row.label} {' '.join(texts):>{4 if row.decimals else 3}}"

    def _line(self, t: float, text: str) -> None:
        self._write(f"{self._label}{minutes(t):>6}  {text}".rstrip())
