"""Reads a stay's trends and alarms back after a restart, on a thread, so that monitoring does not wait."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from msgspec.structs import asdict, replace

from bedside.appliance.alarms.episodes import Alarm, AlarmList, Regrouping, episodes_of
from bedside.appliance.events import AlarmChange, AlarmSwitch, BeatLabel, Vitals
from bedside.appliance.measurements import BloodPressure
from bedside.appliance.options import Options
from bedside.appliance.storage.alarm_log import AFTER_ONSET_S, KEPT_NEWEST, MAX_STRIPS, MAX_SWITCHES, Entry
from bedside.appliance.storage.durable.files import Notice
from bedside.appliance.storage.history import HISTORY_S, Strip
from bedside.appliance.storage.memory import Earlier
from bedside.appliance.storage.recording import _format as files
from bedside.appliance.storage.recording._reader import Recording, read_file, read_recordings
from bedside.appliance.storage.recording._store import RecorderSetup
from bedside.appliance.storage.trends import TREND_S, Trends
from bedside.errors import BedsideError

_FIRST_S = 600.0  # the end of a long recording is shown first, since all of it takes a Pi a while
_MOST_ALARMS = 1000
_CHECKED_FILES = 150  # about a day
_SETTLE_S = 1.0  # of signal before a strip, for the filters
_EPISODES_FROM = -1_000_000  # downwards: clear of the live core's numbers, and of Regrouping's

_Placed = list[tuple[Recording, float]]  # each with the `t` of its first sample in this run

_log = logging.getLogger(__name__)


class EarlierReader:
    def __init__(self, setup: RecorderSetup, run: str, notice: Notice) -> None:
        self._setup, self._run, self._notice = setup, run, notice
        self._found: list[Earlier] = []
        self._turn = threading.Lock()
        self._checked = False

    def start(self, stay: str, epoch: float) -> None:
        """`epoch` is the date of this run's first sample."""
        with suppress(RuntimeError):  # no room for a thread
            threading.Thread(target=self._read, args=(stay, epoch), name="earlier", daemon=True).start()

    def take(self) -> Earlier | None:
        """Each one replaces the one before."""
        return self._found.pop(0) if self._found else None

    def _read(self, stay: str, epoch: float) -> None:
        with self._turn:
            try:
                placed = _placed(self._recordings_of(stay), epoch)
                if placed and sum(recording.duration_s for recording, _ in placed) > _FIRST_S:
                    last, t = placed[-1]
                    skipped_s = max(last.duration_s - _FIRST_S, 0)
                    self._found.append(self._earlier(stay, [(last.part(skipped_s), t + skipped_s)]))
                if placed:
                    self._found.append(self._earlier(stay, placed))
                self._check_files()
            except (OSError, BedsideError) as error:
                _log.warning("the trends and alarms from before the restart cannot be read: %s", error)

    def _recordings_of(self, stay: str) -> list[Recording]:
        setup = self._setup
        if not (stay and files.folder_in(setup.data_dir).is_dir()):
            return []
        stored = read_recordings(setup.data_dir, without_run=self._run, gently=True)
        return [r for r in stored if r.stay == stay or (not r.stay and (stay, r.patient) == setup.numbered)]

    def _earlier(self, stay: str, placed: _Placed) -> Earlier:
        trends, switches = Trends(), []
        for recording, t in placed:
            skipped_s = max(-TREND_S - t, 0)
            for stored in recording.part(skipped_s).vitals():
                second = min(round(stored.t + t + skipped_s), -1)
                values: dict[str, Any] = {
                    key: replace(value, t=second - 1) if isinstance(value, BloodPressure) else value
                    for key, value in asdict(stored).items()
                }
                values["t"] = second
                trends.add(Vitals(**values))
        alarms = AlarmList()
        for event in _alarm_events(placed, alarms):
            switches.append(event) if isinstance(event, AlarmSwitch) else alarms.note(event)
        kept = _newest(alarms.alarms, _MOST_ALARMS, lambda alarm: alarm.priority == "high")
        gravest = {episode.gravest for episode in episodes_of(kept)}
        shown = set(
            _newest(kept, MAX_STRIPS, lambda alarm: (alarm in gravest) * (1 + (alarm.priority == "high")))
        )
        entries = tuple(
            Entry(alarm, self._strip(alarm, placed) if alarm in shown else None) for alarm in kept
        )
        return Earlier(stay, trends.saved(), entries, tuple(switches[-MAX_SWITCHES:]))

    def _strip(self, alarm: Alarm, placed: _Placed) -> Strip | None:
        for recording, t in reversed(placed):
            stop_s = alarm.raised_t + AFTER_ONSET_S - t
            if t <= alarm.raised_t <= t + recording.duration_s + AFTER_ONSET_S:
                if recording.info.channels != self._setup.info.channels:  # the screen would misname them
                    return None
                start_s = max(stop_s - HISTORY_S - _SETTLE_S, 0)
                return _as_shown(recording.part(start_s, stop_s), t + start_s, self._setup.options)
        return None

    def _check_files(self) -> None:
        folder = files.folder_in(self._setup.data_dir)
        names = [] if self._checked or not folder.is_dir() else files.names_in(folder)[-_CHECKED_FILES:]
        self._checked = True
        if damaged := next((name for name in names if files.is_damaged(read_file(folder / str(name)))), None):
            self._notice.give(f"part of {folder.name}/{damaged} is damaged: check the card")


def _placed(recordings: list[Recording], epoch: float) -> _Placed:
    """By their dates. One that a wrong clock puts in the future goes just before the one that followed it."""
    placed: _Placed = []
    following_t = 0.0
    for recording in reversed(recordings):
        t = recording.start.timestamp() - epoch
        following_t = t if t + recording.duration_s < 0 else following_t - recording.duration_s - 1
        placed.append((recording, following_t))
    return placed[::-1]


def _alarm_events(placed: _Placed, so_far: AlarmList) -> Iterator[AlarmChange | AlarmSwitch]:
    """In this run's time. An alarm that was on when its run ended is cleared there."""
    regrouped = Regrouping()
    episodes: dict[tuple[str, int], int] = {}
    for recording, t in placed:
        for run, end_s, events in recording.alarm_events():
            for event in events:
                if isinstance(event, AlarmSwitch):
                    yield replace(event, t=event.t + t)
                    continue
                times = {
                    key: at + t for key in ("t", "began", "until") if (at := getattr(event, key)) is not None
                }
                episode = event.episode
                if episode is not None:
                    episode = episodes.setdefault((run, episode), _EPISODES_FROM - len(episodes))
                yield regrouped(replace(event, **times, episode=episode))
            for a in [alarm for alarm in so_far.alarms if alarm.cleared_t is None]:
                words = a.priority, a.kind, a.text, a.detail
                ended = max(end_s + t, a.raised_t)
                yield regrouped(AlarmChange(ended, a.name, "cleared", *words, hr=a.hr, severity=a.severity))


def _newest(alarms: list[Alarm], most: int, worth: Callable[[Alarm], int]) -> list[Alarm]:
    """In their order: the very newest, and of the rest those that are worth most."""
    ranked = sorted(range(len(alarms)), key=lambda i: (i >= len(alarms) - KEPT_NEWEST, worth(alarms[i]), i))
    return [alarms[i] for i in sorted(ranked[-most:])]


def _as_shown(part: Recording, t: float, options: Options) -> Strip | None:
    """Raw samples, through the filters of the live trace."""
    from bedside.appliance.analysis.frontend import FrontEnd  # it loads scipy, which a reader does not need
    from bedside.appliance.traces import Traces

    info, samples, strip = part.info, part.samples(), Strip()
    if part.duration_s <= _SETTLE_S:
        return None
    front = FrontEnd(info.rate_hz, len(info.leads), options.mains)
    traces, step = Traces(info, front, options.band), math.ceil(_SETTLE_S * info.rate_hz)
    for start in range(0, samples.shape[1], step):
        piece = samples[:, start : start + step]
        if info.leads:
            front.feed(piece[list(info.leads)], [])
        made = traces.advance(piece)
        if start == 0:
            traces.set_band(options.band)  # which takes the electrodes' offset from this first piece
            continue
        for trace in made:
            strip = strip.with_trace(replace(trace, start=trace.start + round(t * trace.points_per_s)))
    return replace(strip, labels=tuple(BeatLabel(beat.t + t, beat.label) for beat in part.beats()))
