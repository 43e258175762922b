"""The station's printouts, from what its log holds. The `*_pdf` functions run in another process."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bedside.appliance.events import Trace
from bedside.appliance.offline.summary import Change, DatedEpisode, Summary
from bedside.appliance.ward.messages import BeatMark, ChannelInfo, RecordedChannel, Reply
from bedside.appliance.ward.station.disclosure import Signal
from bedside.appliance.ward.station.records import Entry, StayRecord
from bedside.appliance.ward.station.trends import Point
from bedside.appliance.ward.waveform import decode_wave
from bedside.ui.printout.content import AS_ON_SCREEN, AS_RECORDED, Clock, Heading, Lane, Strip


@dataclass(frozen=True)
class Handover:
    heading: Heading
    summary: Summary  # its vitals are still empty, since filling them in takes a while
    points: list[Point]
    strips: list[tuple[DatedEpisode | None, Strip]]


def handover_pdf(job: Handover) -> bytes:
    from bedside.ui.printout.summary import caption_of, summary_pdf

    for point in job.points:
        job.summary.vitals.add(point.time, point)
    strips = [replace(s, caption=caption_of(dated, job.heading)) if dated else s for dated, s in job.strips]
    return summary_pdf(job.heading, job.summary, strips)


def strip_pdf(job: tuple[Heading, Strip]) -> bytes:
    from bedside.ui.printout import strips

    return strips.strip_pdf(*job)


def heading_of(title: str, stay: StayRecord, clock: Clock, where: StayRecord | None = None) -> Heading:
    """`where` is the patient's stay at an earlier bed, if the signal is from there."""
    where = where or stay
    return Heading(
        title,
        clock,
        stay.name or "",
        stay.number or "",
        stay.name_withheld and f"Name and number withheld: {stay.name_withheld}.",
        f"Bed {where.bed}" if where.ward == "default" else f"{where.ward}, bed {where.bed}",
        ", ".join(filter(None, (stay.patient, "paced" if stay.paced else None))),
        demo=bool(where.demo),
    )


def changes_in(entries: Iterable[Entry]) -> Iterator[Change]:
    for entry in (entry for entry in entries if entry.state == "done"):
        if entry.switched:
            yield Change(entry.time, entry.switched, entry.name, entry.by)
        elif entry.name == "limits_changed":
            yield Change(entry.time, "limits", entry.detail, entry.by)
        elif entry.name in ("standby", "resume"):
            yield Change(entry.time, "standby" if entry.name == "standby" else "resume")


def screen_strip(caption: str, reply: Reply, channels: Sequence[ChannelInfo], zero: float) -> Strip | None:
    """An alarm's strip or the last 32 s. `zero` is the date of the run's `t` = 0."""
    traces = [decode_wave(packet).trace for packet in reply.waves]
    strip = _strip(caption, traces, channels, reply.beats, zero)
    return strip and replace(strip, filtered=AS_ON_SCREEN, pulses=tuple(zero + t for t in reply.pulses))


def recorded_strip(signal: Signal) -> Strip | None:
    return _strip("From the bed's recording", signal.traces, signal.channels, signal.beats, signal.zero)


def _strip(
    caption: str,
    traces: Sequence[Trace],
    channels: Sequence[ChannelInfo | RecordedChannel],
    beats: Sequence[BeatMark],
    zero: float,
) -> Strip | None:
    """None if there is no signal at all."""
    if not any(np.isfinite(trace.points).any() for trace in traces):
        return None
    lanes = []
    for trace in traces:
        known = channels[trace.channel] if trace.channel < len(channels) else None
        # The log of version 0.1 names no channels. Its leads are the traces of 125 points a second.
        guess = f"Channel {trace.channel + 1}", "ecg" if trace.points_per_s == 125 else "pcg"
        name, kind = (known.name, known.kind) if known else guess
        since = zero + trace.start / trace.points_per_s
        lanes.append(Lane(name, kind, since, trace.points_per_s, trace.points.astype(np.float64)))
    labels = tuple((zero + beat.t, "P" if beat.paced else beat.label) for beat in beats)
    since, to = min(lane.since for lane in lanes), max(lane.to for lane in lanes)
    return Strip(caption, tuple(lanes), since, to, AS_RECORDED, labels)
