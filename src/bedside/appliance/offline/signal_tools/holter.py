"""The summary of a long recording: a file as the monitor analyses it, or what a bed measured at the time."""

from collections.abc import Callable, Iterator, Sequence

from msgspec.structs import asdict

from bedside.appliance.alarms.episodes import AlarmList, Regrouping, episodes_of
from bedside.appliance.events import AlarmSwitch, Vitals
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.monitor_run import Run
from bedside.appliance.offline.summary import Change, DatedEpisode, Summary, VitalsGrid
from bedside.appliance.options import Options
from bedside.appliance.storage.recording import Action, Recording
from bedside.drivers.source import Source

_LONGEST_S = 62 * 86400  # a stay that seems longer was dated by a wrong clock
_FROM_STATION = " (from the station)"


def summary_of_source(
    source: Source, options: Options, zero: float, on_block: Callable[[float], None] = lambda _: None
) -> Summary:
    """`zero` is the date of its first sample. It must have an end."""
    info = source.info
    grid, run = (
        VitalsGrid(zero, zero + (info.duration_s or 0)),
        Run(source, Monitor(info, options, traces=False)),
    )
    for finding in run.findings(on_block):
        if isinstance(finding, Vitals):
            grid.add(zero + finding.t - 0.5, finding)  # it tells of the second that has just ended
        else:
            grid.add_beat(zero + finding.t, finding.label)
    return Summary(
        grid,
        [DatedEpisode(episode, zero, run.duration_s) for episode in run.episodes],
        leads=tuple(info.channels[place].name for place in info.leads),
        limits=asdict(options.limits[options.patient]),
        alarms_off=tuple(options.alarms_off),
        notes=[f"Analysed as at the bedside. QTc by {options.qtc_formula.title()}."],
    )


def summary_of_stay(recordings: Sequence[Recording]) -> Summary:
    """Of one stay's recordings, oldest first."""
    last = recordings[-1]
    end = last.start.timestamp() + last.duration_s
    kept = [r for r in recordings if r is last or end - _LONGEST_S <= r.start.timestamp() <= end]
    since = min(recording.start.timestamp() for recording in kept)
    summary = Summary(
        VitalsGrid(since, end),
        leads=tuple(last.info.channels[place].name for place in last.info.leads),
        notes=[f"As the bed measured and logged it at the time. QTc by {last.qtc_formula.title()}."],
    )
    if left_s := sum(r.duration_s for r in recordings if r not in kept):
        summary.notes.append(f"{left_s / 3600:.1f} h are left out, because the bed's date was far off then.")
    first = kept[0].spans()[0]
    if first.since - first.zero > 1 and not any(
        a.text.startswith("Admit") for a in kept[0].part(-1, 1).actions()
    ):
        summary.notes.append("What was done to the alarms before this recording begins is not known.")
    for recording in kept:
        zero = recording.start.timestamp()
        for vitals in recording.vitals():
            summary.vitals.add(zero + vitals.t - 0.5, vitals)
        for beat in recording.beats():
            summary.vitals.add_beat(zero + beat.t, beat.label)
        summary.changes += (change for action in recording.actions() for change in _changes(action, zero))
        _add_alarms(summary, recording, zero)
    return summary


def _add_alarms(summary: Summary, recording: Recording, zero: float) -> None:
    for run, end_s, events in recording.alarm_events():
        alarms, regrouped = AlarmList(), Regrouping()
        for event in events:
            if isinstance(event, AlarmSwitch):
                summary.changes.append(Change(zero + event.t, "off" if event.off else "on", event.name))
            else:
                alarms.note(regrouped(event))
        summary.episodes += (DatedEpisode(each, zero, end_s, run) for each in episodes_of(alarms.alarms))


def _changes(action: Action, zero: float) -> Iterator[Change]:
    """The recording has them only in words, which version 0.1 wrote too."""
    time, text = zero + action.t, action.text.removesuffix(_FROM_STATION)
    by = "station" if text != action.text else None
    if text.startswith("Limits: ") and text != "Limits: no change":
        yield Change(time, "limits", text.removeprefix("Limits: "), by)
    elif text in ("Standby", "Resume"):
        yield Change(time, "standby" if text == "Standby" else "resume")
