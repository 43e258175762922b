"""A stay's log as episodes: the JSON of `GET /api/episodes`. Add fields, never rename them."""

from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from bedside.appliance.alarms.episodes import Alarm, AlarmList, Episode, Regrouping, episodes_of
from bedside.appliance.events import AlarmChange, AlarmKind, Priority
from bedside.appliance.offline.summary import DatedEpisode
from bedside.appliance.ward.station.records import Entry
from bedside.appliance.ward.station.views import URGENCY, BedView
from bedside.ui.text.episodes import aftermath_of, detail_of, extent_of

_CLOCKS_AGREE_S = 60.0


class Row(msgspec.Struct, frozen=True):
    """An episode, or one of its alarms."""

    id: str
    name: str
    priority: Priority
    kind: AlarmKind
    text: str
    detail: str
    time: float  # in Unix seconds: when an episode's event began, or when an alarm was raised
    length_s: float | None  # None while it goes on, or if the monitor stopped before it ended
    extent: str  # the same in words
    live: bool
    hr: int | None
    acknowledged: bool
    by: str | None
    event: str | None  # whose strip to ask for
    t: float | None  # where on that strip the alarm was raised
    alarms: tuple["Row", ...] = ()


class EpisodeLog(msgspec.Struct, frozen=True):
    episodes: list[Row]  # what goes on first, and then the newest
    actions: list[Entry]  # what staff did, the newest first


def episode_log(entries: Sequence[Entry], bed: BedView | None, lowest: Priority, wall_s: float) -> EpisodeLog:
    """`bed` is where the stay goes on, if it does."""
    rows = [row for run in _runs(entries, bed, wall_s) for row in run.rows(lowest)]
    rows.sort(key=lambda row: (not row.live, URGENCY[row.priority] * row.live, -row.time))
    actions = [entry for entry in entries if entry.state == "done" and lowest == "low"]
    return EpisodeLog(rows, sorted(actions, key=lambda entry: -entry.time))


def dated_episodes(entries: Sequence[Entry], bed: BedView | None, wall_s: float) -> list[DatedEpisode]:
    """The same episodes, for a summary."""
    return [dated for run in _runs(entries, bed, wall_s) for dated in run.dated(wall_s)]


def _runs(entries: Sequence[Entry], bed: BedView | None, wall_s: float) -> Iterator["_Run"]:
    runs: dict[str | None, list[Entry]] = {}
    for entry in entries:
        if entry.state != "done":
            runs.setdefault(entry.run, []).append(entry)
    return (_Run(run, part, bed, wall_s) for run, part in runs.items())


class _Run:
    """The alarms of one run of a monitor, in its signal's time. Those with no run go by the date."""

    def __init__(self, run: str | None, entries: Sequence[Entry], bed: BedView | None, wall_s: float) -> None:
        self._bed = bed if bed and (run is None or (run == bed.run and bed.online)) else None
        self._run = run
        self._now_t = bed.vitals.t or 0 if run and bed else wall_s
        self._raised: dict[tuple[str, float], Entry] = {}
        self._by: dict[tuple[str, float], str | None] = {}
        newest: dict[str, tuple[str, float]] = {}
        alarms, regrouped = AlarmList(), Regrouping()
        for entry in sorted(entries, key=lambda entry: (self._t(entry), _number(entry))):
            if entry.state == "raised":
                newest[entry.name] = key = entry.name, self._t(entry)
                self._raised[key] = entry
            elif entry.state == "acknowledged" and entry.name in newest:
                self._by[newest[entry.name]] = entry.by
            if entry.priority and entry.state != "done":
                words = entry.name, entry.state, entry.priority, entry.kind, entry.text, entry.detail
                span = (entry.began, entry.until) if run else (None, None)
                change = AlarmChange(self._t(entry), *words, entry.hr, *span, entry.severity, entry.episode)
                alarms.note(regrouped(change))
        self._alarms = [self._brought_up_to_date(alarm) for alarm in alarms.alarms]

    def rows(self, lowest: Priority) -> Iterator[Row]:
        for episode in episodes_of(self._alarms):
            if episode.reaches(lowest):
                singles = tuple(self._row(Episode.of([alarm]), alarm.raised_t) for alarm in episode.alarms)
                first = self._single(episode.alarms[0])
                row = self._row(episode, episode.start)
                row = (
                    row
                    if row.event
                    else next((replace(row, event=r.event, t=r.t) for r in singles if r.event), row)
                )
                yield replace(row, id=f"episode-{first.id}", alarms=singles)

    def dated(self, wall_s: float) -> Iterator[DatedEpisode]:
        for episode in episodes_of(self._alarms):
            raised = self._single(episode.gravest)
            zero = raised.time - episode.gravest.raised_t
            if self._run and self._bed:
                # A bed's wrong clock must not put its episodes outside the hours that are handed over.
                began, error_s = wall_s - self._now_t, abs((self._bed.vitals.time or wall_s) - wall_s)
                if max(error_s, began - zero, raised.time - wall_s) > _CLOCKS_AGREE_S:
                    zero = began
            goes_on = any(alarm.until is None and self._is_watched(alarm) for alarm in episode.alarms)
            yield DatedEpisode(episode, zero, self._now_t if goes_on else None, self._run, raised.id)

    def _single(self, alarm: Alarm) -> Entry:
        return self._raised[alarm.name, alarm.raised_t]

    def _t(self, entry: Entry) -> float:
        return entry.t if self._run and entry.t is not None else entry.time

    def _brought_up_to_date(self, alarm: Alarm) -> Alarm:
        """The log hears of an alarm only when it is raised and cleared."""
        shown = self._bed.alarms if self._bed and alarm.cleared_t is None else ()
        detail = next((each.detail for each in shown if each.name == alarm.name), alarm.detail)
        return replace(alarm, detail=detail)

    def _is_watched(self, alarm: Alarm) -> bool:
        """Whether its end, when it comes, will be heard of."""
        if self._bed is None or self._run:
            return self._bed is not None
        return any(each.name == alarm.name and not (each.stale or each.ended) for each in self._bed.alarms)

    def _row(self, episode: Episode, t: float) -> Row:
        alarm, raised = episode.gravest, self._single(episode.gravest)
        live = episode.end is None and self._is_watched(alarm)
        known = live or episode.end is not None
        extent = extent_of(episode, self._now_t) if known else "end not known"
        aftermath = aftermath_of(episode, "goes on" if self._bed else "to the last that was heard")
        return Row(
            raised.id,
            alarm.name,
            alarm.priority,
            alarm.kind,
            alarm.text,
            detail_of(episode),
            time=round(raised.time - (alarm.raised_t - t), 2),
            length_s=None if episode.end is None else round(episode.end - episode.start, 2),
            extent="; ".join(filter(None, (extent, aftermath))),
            live=live,
            hr=episode.hr,
            acknowledged=alarm.acknowledged,
            by=self._by.get((alarm.name, alarm.raised_t)),
            event=raised.id if raised.strip else None,
            t=raised.t,
        )


def _number(entry: Entry) -> tuple[int, str]:
    """A bed's ids end in a count, which orders the events of one moment even if they came out of order."""
    return (len(entry.id), entry.id) if entry.run else (0, "")
