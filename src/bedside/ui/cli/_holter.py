"""`bedside report --holter`: the summary of a long file, or of a stay in a bed's folder."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bedside.appliance.config import Settings
from bedside.appliance.dsp.wander import SETTLING_S, without_wander_and_hum
from bedside.appliance.offline.signal_tools.holter import summary_of_source, summary_of_stay
from bedside.appliance.offline.summary import STEP_S, Line, Summary
from bedside.appliance.options import Mains
from bedside.appliance.storage.recording import read_recordings
from bedside.drivers.files import FileSource
from bedside.drivers.source import Samples, SourceInfo
from bedside.errors import BedsideError
from bedside.ui.cli import _tools
from bedside.ui.cli._shared import Progress
from bedside.ui.printout.content import AS_RECORDED, Clock, Heading, Lane, Strip
from bedside.ui.printout.summary import STRIP_S, caption_of, summary_pdf
from bedside.ui.text.summary import clock

_TITLE = "Holter report"
_MOST_STRIPS = 14  # of episodes: the first page's, and two pages more
_AROUND_S = STRIP_S + SETTLING_S


@dataclass(frozen=True)
class _Wanted:
    caption: str
    time: float
    onset: float | None = None  # of an episode, whose alarm was raised at `time`


def holter_of_file(file: str, settings: Settings, name: str, number: str) -> bytes:
    """It is read twice, so that none of it need be held: once to analyse it, and once for the strips."""
    options = settings.options()
    with closing(_tools.open_leads(file, settings)) as source, closing(Progress()) as progress:
        if (total_s := source.info.duration_s) is None:
            raise BedsideError(f"{file} has no end; give it one, as in 'sim:vt?duration_s=600'")
        patient, taken = _tools.identity_of(source)
        zero = datetime.fromisoformat(taken).replace(tzinfo=UTC).timestamp() if taken else 0.0
        summary = summary_of_source(
            source, options, zero, lambda t: progress.show(f"{file}: {clock(t)}, {min(t / total_s, 1):.0%}")
        )
        is_file = isinstance(source, FileSource)
        summary.notes += (
            f"Of the file: {note}." for note in (source.notes if isinstance(source, FileSource) else ())
        )
    heading = Heading(
        _TITLE,
        Clock(UTC, names_zone=False, elapsed=not taken),
        name or patient.name,
        number or patient.id,
        place=(Path(file).name if is_file else file).encode(errors="replace").decode(),
        patient=options.patient + ", paced" * options.paced,
        demo=_tools.is_demo(source),
    )
    wanted = list(_wanted(summary, heading))
    with closing(_tools.open_leads(file, settings)) as source:
        stretches = _tools.read_stretches(
            source, [each.time - zero - _AROUND_S for each in wanted], 2 * _AROUND_S
        )
    strips = [
        _strip(each, raw, source.info, summary, options.mains)
        for each, raw in zip(wanted, stretches, strict=True)
    ]
    return summary_pdf(heading, summary, strips, whole=True)


def holter_of_folder(folder: str, settings: Settings, stay: int | None, name: str, number: str) -> bytes:
    """`stay` is its number in the folder; by default the latest."""
    if not (stored := read_recordings(Path(folder))):
        raise BedsideError(f"{folder} holds no bed's recording; name a file, or a bed's data folder")
    if not (recordings := [each for each in stored if each.patient == (stay or stored[-1].patient)]):
        numbers = ", ".join(str(number) for number in dict.fromkeys(each.patient for each in stored))
        raise BedsideError(f"{folder} has no stay {stay}; it holds {numbers}")
    last, summary = recordings[-1], summary_of_stay(recordings)
    heading = Heading(
        _TITLE,
        Clock(),
        name or last.identity.name,
        number or last.identity.number,
        place=f"{last.ward}, bed {last.bed}" if last.ward else f"Bed {last.bed}",
        patient=f"stay {last.patient} of this bed",
        demo=last.info.demo,
    )
    strips = []
    for each in _wanted(summary, heading):
        for recording in reversed(recordings):
            if -STEP_S <= (t := each.time - recording.start.timestamp()) <= recording.duration_s + STEP_S:
                raw = recording.padded(t - _AROUND_S, t + _AROUND_S)
                strips.append(_strip(each, raw, recording.info, summary, settings.options().mains))
                break
    return summary_pdf(heading, summary, strips, whole=True)


def _wanted(summary: Summary, heading: Heading) -> Iterator[_Wanted]:
    """The gravest episodes, and then the fastest and the slowest rate."""
    for dated in summary.gravest()[:_MOST_STRIPS]:
        alarm = dated.episode.gravest
        yield _Wanted(caption_of(dated, heading), dated.zero + alarm.raised_t, dated.zero + alarm.began)
    if (rates := summary.vitals.lines.get(Line("hr"))) is not None:
        beating = np.where(rates > 0, rates, np.nan)
        for words, row, find in (("highest", beating[2], np.nanargmax), ("lowest", beating[0], np.nanargmin)):
            if not np.isnan(row).all():
                step = int(find(row))
                time = summary.vitals.first + (step + 0.5) * STEP_S
                yield _Wanted(f"Near the {words} rate, {row[step]:.0f} bpm: {heading.clock.full(time)}", time)


def _strip(wanted: _Wanted, raw: Samples, info: SourceInfo, summary: Summary, mains: Mains) -> Strip:
    """`raw` reaches equally far on both sides of the wanted time."""
    lanes = tuple(
        Lane(info.channels[place].name, "ecg", wanted.time - _AROUND_S, info.rate_hz, mv)
        for place in info.leads
        for mv in [without_wander_and_hum(raw[place], info.rate_hz, mains)]
    )
    since, to = (
        max(wanted.time - STRIP_S, summary.vitals.since),
        min(wanted.time + STRIP_S, summary.vitals.to),
    )
    strip = Strip(wanted.caption, lanes, since, to, AS_RECORDED)
    if wanted.onset is None:  # a rate is told some beats after them
        return replace(strip, to=min(max(wanted.time + 2, since + STRIP_S), to))
    return replace(strip, alarm=wanted.time, onset=wanted.onset)
