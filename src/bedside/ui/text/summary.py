"""What `analyze` prints for people."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import click

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.events import Vitals
from bedside.appliance.results import AlarmSpan, Run, WholeBeat
from bedside.drivers.source import SourceInfo

_CLASSES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced or unknown",
}
_STARTS_SHOWN = 4


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def _median(counts: Counter[int]) -> int:
    return sorted(counts.elements())[counts.total() // 2]


def _alarm_line(spans: list[AlarmSpan], end_s: float) -> str:
    rule = RULES[spans[0].name]
    total_s = sum((end_s if span.end is None else span.end) - span.start for span in spans)
    starts = ", ".join(clock(span.start) for span in spans[:_STARTS_SHOWN]) + ", ..." * (
        len(spans) > _STARTS_SHOWN
    )
    return f"{rule.text} ({rule.priority}): {len(spans)}×, {clock(total_s)} in all, at {starts}"


def summarise(
    file: str, info: SourceInfo, run: Run, findings: Iterable[WholeBeat | Vitals], formula: str
) -> str:
    labels: Counter[str] = Counter()
    reasons: Counter[str | None] = Counter()
    values: defaultdict[str, Counter[int]] = defaultdict(Counter)
    for finding in findings:
        if isinstance(finding, WholeBeat):
            labels[finding.label] += 1
            measured = (
                {"PR": finding.waves.pr_ms, "QRS": finding.waves.qrs_ms} if finding.label != "V" else {}
            )
        else:
            reasons[finding.qt_reason] += 1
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
        known = f"known {values['QT'].total() / seconds:.0%} of the time"
        rows.append(
            (
                "QT",
                f"{_median(values['QT'])} ms, QTc {_median(values['QTc'])} ms ({formula.title()}); {known}",
            )
        )
    else:
        rows.append(("QT", f"-?- ({reasons.most_common(1)[0][0] if reasons else 'too short'})"))
    groups = ([span for span in run.alarms if span.name == name] for name in RULES)
    alarms = [_alarm_line(spans, run.duration_s) for spans in groups if spans] or ["none"]
    rows += [("" if i else "Alarms", line) for i, line in enumerate(alarms)]
    leads = ", ".join(info.channels[channel].name for channel in info.leads)
    title = f"{click.format_filename(file)}: {clock(run.duration_s)} of {leads} at {info.rate_hz:g} Hz"
    return "\n".join([title, *(f"  {name:<12}{text}" for name, text in rows)])
