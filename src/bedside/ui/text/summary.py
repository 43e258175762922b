"""What `analyze` prints for people."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import get_args

import click

from bedside.appliance.alarms.episodes import Episode
from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import Priority, Vitals
from bedside.appliance.measurements import MEASUREMENTS, BloodPressure, Measurement
from bedside.appliance.offline.monitor_run import Run, WholeBeat
from bedside.appliance.options import Options
from bedside.drivers.source import SourceInfo
from bedside.ui.text.episodes import aftermath_of, detail_of, extent_of

_CLASSES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced or unknown",
}


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def _median(counts: Counter[float]) -> float:
    return sorted(counts.elements())[counts.total() // 2]


class _Others:
    """The measurements that have no line of their own below."""

    _ROWS = tuple(row for row in MEASUREMENTS.values() if row.trend and row.key not in ("hr", "qtc_ms"))

    def __init__(self, info: SourceInfo) -> None:
        self._leads = [info.channels[channel].name for channel in info.leads]
        self._counts: defaultdict[str, defaultdict[str, Counter[float]]] = defaultdict(
            lambda: defaultdict(Counter)
        )
        self._readings: dict[BloodPressure, str] = {}
        self._notes: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def add(self, vitals: Vitals) -> None:
        for row in self._ROWS:
            if isinstance(value := getattr(vitals, row.key), BloodPressure):
                self._readings[value] = row.key
            elif value is not None:
                for name, number in zip(row.names(self._leads), row.numbers(value), strict=True):
                    self._counts[row.key][name].update([] if number is None else [number])
        for key, note in vitals.notes.items():
            self._notes[key][note] += 1

    def lines(self, fitted: Collection[str], seconds: int) -> Iterator[tuple[str, str]]:
        for row in self._ROWS:
            texts = [*self._texts(row, seconds)]
            if not texts and row.key in fitted:
                texts = ["-?-" + "".join(f" ({note})" for note, _ in self._notes[row.key].most_common(1))]
            yield from (("" if i else row.label, text) for i, text in enumerate(texts))

    def _texts(self, row: Measurement, seconds: int) -> Iterator[str]:
        yield from (
            f"{each} {row.unit} at {clock(each.t)}" for each, key in self._readings.items() if key == row.key
        )
        for name, counts in self._counts[row.key].items():
            if counts:
                low, middle, high = map(row.text, (min(counts), _median(counts), max(counts)))
                known = f"known {counts.total() / seconds:.0%} of the time"
                yield f"{name}: " * bool(name) + f"median {middle} {row.unit}, from {low} to {high}; {known}"


def _episode_lines(episode: Episode, end_s: float, singly: bool) -> Iterator[str]:
    alarm = episode.gravest
    facts = ", ".join(filter(None, (detail_of(episode), extent_of(episode, end_s, "to the end"))))
    facts = "; ".join(filter(None, (facts, aftermath_of(episode, "to the end"))))
    yield f"{clock(episode.start):>7}  {alarm.text} ({alarm.priority}): {facts}"
    for each in episode.alarms if singly else ():
        until = "the end" if each.cleared_t is None else clock(each.cleared_t)
        words = f"{each.text} ({each.priority})" + f": {each.detail}" * bool(each.detail)
        yield f"{'':11}{clock(each.raised_t)} to {until}  {words}"


def _episodes(run: Run, lowest: Priority, singly: bool) -> list[str]:
    episodes = run.episodes
    if not episodes:
        return ["none"]
    counts = Counter(episode.gravest.priority for episode in episodes)
    head = ", ".join(f"{counts[priority]} {priority}" for priority in get_args(Priority) if counts[priority])
    alarms = sum(len(episode.alarms) for episode in episodes)
    head += f"; from {alarms} alarm{'s' * (alarms > 1)}" + " (--alarms lists them)" * (not singly)
    chosen = [episode for episode in episodes if episode.reaches(lowest)]
    head += f"; {len(episodes) - len(chosen)} of lower priority not listed" * (len(chosen) < len(episodes))
    return [head, *(line for episode in chosen for line in _episode_lines(episode, run.duration_s, singly))]


def summarise(
    file: str,
    info: SourceInfo,
    run: Run,
    findings: Iterable[WholeBeat | Vitals],
    options: Options,
    *,
    lowest: Priority = "low",
    singly: bool = False,
) -> str:
    """`lowest` is the lowest priority to list, and `singly` adds each episode's alarms."""
    labels: Counter[str] = Counter()
    reasons: Counter[str | None] = Counter()
    values: defaultdict[str, Counter[float]] = defaultdict(Counter)
    others = _Others(info)
    for finding in findings:
        if isinstance(finding, WholeBeat):
            labels[finding.label] += 1
            measured = (
                {"PR": finding.waves.pr_ms, "QRS": finding.waves.qrs_ms} if finding.label != "V" else {}
            )
        else:
            reasons[finding.qt_reason] += 1
            others.add(finding)
            measured = {"hr": finding.hr, "QT": finding.qt_ms, "QTc": finding.qtc_ms}
        for name, value in measured.items():
            if value is not None:
                values[name][round(value)] += 1

    hr, seconds = values["hr"], max(reasons.total(), 1)
    kinds = ", ".join(f"{labels[label]} {word}" for label, word in _CLASSES.items() if labels[label])
    rows = [("Beats", f"{labels.total()}: {kinds}" if labels else "none")]
    rate = (
        f"median {_median(hr)} bpm, from {min(hr)} to {max(hr)}; known {hr.total() / seconds:.0%} of the time"
        if hr
        else ""
    )
    rows.append(("Heart rate", rate or "-?-"))
    # A P wave in a few beats of many is the network's slip, not a PR interval.
    rows += [
        (n, f"{_median(values[n])} ms" if 4 * values[n].total() > labels.total() else "-?-")
        for n in ("PR", "QRS")
    ]
    if values["QT"]:
        formula = options.qtc_formula.title()
        known = f"known {values['QT'].total() / seconds:.0%} of the time"
        rows.append(
            (
                "QT",
                f"{_median(values['QT'])} ms, QTc {_median(values['QTc'])} ms ({formula}); {known}",
            )
        )
    else:
        rows.append(("QT", f"-?- ({reasons.most_common(1)[0][0] if reasons else 'too short'})"))
    rows += others.lines(run.fitted, seconds)
    rows += [("" if i else "Episodes", line) for i, line in enumerate(_episodes(run, lowest, singly))]
    if options.alarms_off:
        rows.append(("Alarms off", ", ".join(RULES[name].text for name in options.alarms_off)))
    leads = ", ".join(info.channels[channel].name for channel in info.leads)
    title = f"{click.format_filename(file)}: {clock(run.duration_s)} of {leads} at {info.rate_hz:g} Hz"
    return "\n".join([title, *(f"  {name:<12}{text}" for name, text in rows)])
