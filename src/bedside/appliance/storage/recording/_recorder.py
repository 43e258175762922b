"""The recorder, as the supervisor sees it. It gathers a second at a time, and never waits for the disk."""

import secrets
import time
from collections.abc import Callable, Sequence

from bedside.appliance import commands
from bedside.appliance.events import (
    AlarmChange,
    AlarmSwitch,
    BeatLabel,
    BloodPressureEntry,
    Event,
    QtCorrection,
    Status,
    Vitals,
)
from bedside.appliance.measurements import shown
from bedside.appliance.stay import Stay
from bedside.appliance.storage.durable.files import Notice
from bedside.appliance.storage.memory import Earlier
from bedside.appliance.storage.recording._actions import described
from bedside.appliance.storage.recording._browser import RecordingBrowser
from bedside.appliance.storage.recording._earlier import EarlierReader
from bedside.appliance.storage.recording._format import Action, Change, StoredBeat, row_of
from bedside.appliance.storage.recording._store import Batch, RecorderSetup
from bedside.appliance.storage.recording._writer import Writer
from bedside.drivers.source import Block

BATCH_S = 1.0  # what a kill can cost
_JUMP_S = 2.0  # of the wall clock against the monotonic one


def _clock_offset() -> float:
    """The largest of a few tries, since a thread can be held up between two readings."""
    return max(time.time() - time.monotonic() for _ in range(3))


class Recorder:
    """Nothing raises. Any trouble is a `fault`, and is retried.

    `clock_offset` gives the wall clock less the monotonic one.
    """

    def __init__(self, setup: RecorderSetup, clock_offset: Callable[[], float] = _clock_offset) -> None:
        self._setup = setup
        self._run, self._notice = secrets.token_hex(4), Notice()
        self._writer = Writer(setup, self._run, self._notice)
        self._earlier = EarlierReader(setup, self._run, self._notice)
        self._read_at_offset: float | None = None
        self._clock_offset = clock_offset
        self._offset = clock_offset()
        self._began_at: float | None = None  # of sample 0, on the monotonic clock
        self._position = 0
        self._batch = Batch(0, Stay("", 0))
        self._status: Status | None = None

    @property
    def fault(self) -> str | None:
        """What to check."""
        return self._writer.fault or self._notice.text

    def browser(self) -> RecordingBrowser:
        """For another thread to read with."""
        return RecordingBrowser(self._setup, self._run)

    def earlier(self) -> Earlier | None:
        """The patient's past from before this run, once it has been read; again if the clock is set."""
        if self._status and self._began_at is not None and self._read_at_offset != self._offset:
            self._read_at_offset = self._offset
            self._earlier.start(self._status.stay, self._began_at + self._offset)
        return self._earlier.take()

    def fed(self, block: Block, events: Sequence[Event]) -> None:
        """The core was fed this block, and gave these events. In standby no signal is kept."""
        rate_hz = self._setup.info.rate_hz
        if self._began_at is None:
            self._began_at = time.monotonic() - block.stop / rate_hz
        if block.start != self._position:
            self._position = block.start
            self._hand_over()
        self._position = block.stop
        if block.stop > block.start and not (self._status and self._status.standby):
            self._batch.samples.append(block.samples)
            self._note_lead_off(block)
        if block.nibp:  # a typed one is noted with its command
            for entry in (event for event in events if isinstance(event, BloodPressureEntry)):
                self._batch.actions.append(Action(entry.t, f"Blood pressure {entry.reading} mmHg"))
        self.take(events)
        if 2 * block.stop - block.start - self._batch.start > BATCH_S * rate_hz:  # with one more such block
            self._check_clock()
            self._hand_over()

    def applied(self, command: commands.Command, events: Sequence[Event], *, remote: bool = False) -> None:
        """The core was given this command, and gave these events."""
        corrections = (f"T end: {e.detail}" for e in events if isinstance(e, QtCorrection) and e.detail)
        text = described(command, self._status) or next(corrections, None)
        if isinstance(command, commands.Discharge):  # the last thing in the old patient's record
            self.note("Discharge")
            text = None
        self._take(events)
        if text:
            self.note(text + " (from the station)" * remote)
        self.take(())

    def take(self, events: Sequence[Event]) -> None:
        self._take(events)
        if self._batch.urgent:
            self._hand_over()

    def note(self, text: str) -> None:
        self._batch.actions.append(Action(self._position / self._setup.info.rate_hz, text))
        self._batch.urgent = True

    def flush(self, timeout_s: float) -> bool:
        """Wait until all so far is written. False at the timeout."""
        self._hand_over()
        return self._writer.flush(timeout_s)

    def close(self) -> None:
        self._hand_over()
        self._writer.close()

    def _take(self, events: Sequence[Event]) -> None:
        for event in events:
            match event:
                case Vitals() if not (self._status and self._status.standby):
                    self._batch.vitals.append(row_of(event, self._batch.measurements))
                case BeatLabel():
                    self._batch.beats.append(StoredBeat(event.t, event.label))
                case AlarmChange():
                    self._batch.changes.append(Change(*(getattr(event, f) for f in Change.__struct_fields__)))
                    self._batch.urgent = True
                case AlarmSwitch():
                    self._batch.switches.append((event.t, event.name, event.off))
                case Status():
                    stay = Stay(event.stay, event.admission)
                    keys = tuple(row.key for row in shown(event.fitted))
                    if self._status and (stay, keys) != (self._batch.stay, self._batch.measurements):
                        self._hand_over()
                    self._batch.measurements, self._batch.patient_kind = keys, event.patient
                    self._status, self._batch.stay, self._batch.identity = event, stay, event.identity

    def _note_lead_off(self, block: Block) -> None:
        """The samples are kept as they came, and such a lead's would pass for a flat line."""
        spans, first = self._batch.lead_off, self._batch.start
        for channel in sorted(block.lead_off):
            before = next((s for s in spans if (s[0], s[2]) == (channel, block.start - first)), None)
            if before:
                spans.remove(before)
            spans.append((channel, before[1] if before else block.start - first, block.stop - first))

    def _check_clock(self) -> None:
        if abs(jump_s := self._clock_offset() - self._offset) > _JUMP_S:
            self._offset += jump_s
            self.note(f"Clock set by {jump_s:+.0f} s")

    def _hand_over(self) -> None:
        batch = self._batch
        self._batch = Batch(
            self._position, batch.stay, batch.identity, batch.measurements, batch.patient_kind
        )
        if self._status and (batch.samples or batch.urgent or batch.vitals or batch.beats):
            began_at = time.monotonic() if self._began_at is None else self._began_at
            batch.epoch = began_at + self._offset
            self._writer.add(batch)
