"""The recorder, as the supervisor sees it. It gathers a second at a time, and never waits for the disk."""

import time
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from bedside.appliance import commands
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import (
    AlarmChange,
    Annunciation,
    BeatLabel,
    Event,
    QtBeat,
    ShownAlarm,
    Status,
    Vitals,
)
from bedside.appliance.storage.recording._actions import described
from bedside.appliance.storage.recording._format import Action, Change, StoredBeat, StoredVitals
from bedside.appliance.storage.recording._state import saved
from bedside.appliance.storage.recording._store import Batch, RecorderSetup
from bedside.appliance.storage.recording._writer import Writer
from bedside.drivers.source import Block

BATCH_S = 1.0  # what a kill can cost
_JUMP_S = 2.0  # of the wall clock against the monotonic one


def _clock_offset() -> float:
    """The largest of a few tries, since a thread can be held up between two readings."""
    return max(time.time() - time.monotonic() for _ in range(3))


class Recorder:
    """Raises BedsideError for a store of a newer format. Any other trouble is a `fault`, and is retried.

    `clock_offset` gives the wall clock less the monotonic one.
    """

    def __init__(self, setup: RecorderSetup, clock_offset: Callable[[], float] = _clock_offset) -> None:
        self._setup = setup
        self._writer = Writer(setup)
        self._clock_offset = clock_offset
        self._offset = clock_offset()
        self._began_at: float | None = None  # of sample 0, on the monotonic clock
        self._position = 0
        self._batch = Batch(0, 0)
        self._status: Status | None = None
        self._baseline: QtBeat | None = None
        self._latched: tuple[ShownAlarm, ...] = ()
        self._state = b""

    @property
    def restore(self) -> commands.Restore | None:
        """Apply this to the core first, to go on with the patient of the last run."""
        return self._writer.restore

    @property
    def fault(self) -> str | None:
        """What to check."""
        return self._writer.fault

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
        self.take(events)
        if self._position - self._batch.start >= BATCH_S * rate_hz:
            self._check_clock()
            self._hand_over()

    def applied(self, command: commands.Command, events: Sequence[Event], *, remote: bool = False) -> None:
        """The core was given this command, and gave these events."""
        text = described(command, self._status)
        if isinstance(command, commands.Discharge):  # the last thing in the old patient's record
            self.note("Discharge")
            text = None
        if isinstance(command, commands.ResetQtBaseline):
            self._baseline = None
            self._save_state()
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
        changed = False
        for event in events:
            match event:
                case Vitals() if not (self._status and self._status.standby):
                    self._batch.vitals.append(
                        StoredVitals(
                            event.t, event.hr, event.qt_ms, event.qtc_ms, event.temp_c, event.pvc_per_min
                        )
                    )
                case BeatLabel():
                    self._batch.beats.append(StoredBeat(event.t, event.label))
                case AlarmChange():
                    self._batch.changes.append(Change(*(getattr(event, f) for f in Change.__struct_fields__)))
                    self._batch.urgent = True
                case QtBeat(baseline=True):
                    self._baseline, changed = event, True
                case Annunciation():
                    latched = (a for a in event.alarms if RULES[a.name].latches and not a.acknowledged)
                    before, self._latched = self._latched, tuple(replace(a, detail="") for a in latched)
                    changed |= self._latched != before
                case Status():
                    self._take_status(event)
                    changed = True
        if changed:
            self._save_state()

    def _take_status(self, status: Status) -> None:
        before, self._status = self._status, status
        if before and status.admission != before.admission:
            self._hand_over()
            self._batch.admissions += 1
            self._baseline, self._latched = None, ()

    def _save_state(self) -> None:
        if self._status:
            status = replace(self._status, t=0, learning=False, mains_hz=None)
            state = saved(commands.Restore(status, self._baseline, self._latched), self._setup.options)
            self._batch.urgent |= state != self._state
            self._state = state

    def _check_clock(self) -> None:
        if abs(jump_s := self._clock_offset() - self._offset) > _JUMP_S:
            self._offset += jump_s
            self.note(f"Clock set by {jump_s:+.0f} s")

    def _hand_over(self) -> None:
        batch, self._batch = self._batch, Batch(self._position, self._batch.admissions)
        if batch.samples or batch.urgent or batch.vitals or batch.beats:
            began_at = time.monotonic() if self._began_at is None else self._began_at
            batch.epoch, batch.state = began_at + self._offset, self._state
            self._writer.add(batch)
