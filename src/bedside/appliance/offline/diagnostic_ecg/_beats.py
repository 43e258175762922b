"""The beats of one take, as the monitor's core finds them."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.events import AlarmChange, BeatLabel, Event, Vitals, Waves
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.diagnostic_ecg._leads import Lead, clearness
from bedside.appliance.options import Options
from bedside.drivers.source import MAX_LEADS, Block, Channel, SourceInfo

_READABLE = {"good", "flat"}
_LONGEST_BRIDGE_S = 0.1  # a longer gap may hide a beat
_AF_VERDICT_S, _AF_MASKED_RR_S = 26.0, 0.5  # the monitor needs this long; a fast rhythm's alarm hides AF
_FEWEST_USUAL = 2
_STANDSTILL = 3.0  # times the median interval; no pause after a premature beat is so long
_SILENCE = 2.0  # times the longest interval: so long without a beat at either end counts against the rate


@dataclass(frozen=True)
class Beats:
    labels: list[BeatLabel]
    seen: NDArray[np.bool_]  # for each interval, whether no beat can have been missed in it
    intervals_s: list[float]  # between beats, where no other can have been missed
    silences_s: list[float]  # before the first beat and after the last
    usual_s: list[float]  # the intervals but for ventricular runs and standstills: what QT has adapted to
    fibrillating: bool = False
    af: bool | None = None  # the monitor's verdict, if it could give one


def _watch(leads: Sequence[Lead]) -> list[Event]:
    info = SourceInfo(leads[0].rate_hz, tuple(Channel(lead.name) for lead in leads))
    monitor = Monitor(info, Options(mains="off"))
    return monitor.feed(Block(0, np.stack([lead.samples_mv for lead in leads]))) + monitor.finish()


def waves_of(lead: Lead, beats: Beats) -> tuple[Waves, ...]:
    """Each beat's marks in this lead alone."""
    return tuple(
        event
        for event in _watch([lead])
        if isinstance(event, Waves) and any(abs(event.t - beat.t) < 0.15 for beat in beats.labels)
    )


def beats_of(take: Sequence[Lead]) -> Beats:
    leads = sorted(take, key=_rank)[:MAX_LEADS]
    events, rate_hz = _watch(leads), leads[0].rate_hz
    alarms = {event.name for event in events if isinstance(event, AlarmChange)}
    if "vf" in alarms:
        return Beats([], np.empty(0, np.bool_), [], [], [], fibrillating=True)
    lost = np.asarray(np.isnan([lead.samples_mv for lead in leads]).all(axis=0))
    for vitals in events:
        if isinstance(vitals, Vitals) and _READABLE.isdisjoint(vitals.quality):
            lost[round((vitals.t - 1) * rate_hz) : round(vitals.t * rate_hz)] = True

    def seen(start_s: float, stop_s: float) -> bool:
        return bool(
            lost[round(start_s * rate_hz) : round(stop_s * rate_hz)].sum() < _LONGEST_BRIDGE_S * rate_hz
        )

    beats = [event for event in events if isinstance(event, BeatLabel)]
    unbroken = np.array([seen(a.t, b.t) for a, b in pairwise(beats)], np.bool_)
    pairs = list(compress(pairwise(beats), unbroken))
    intervals_s = [b.t - a.t for a, b in pairs]
    usual_s = [b.t - a.t for a, b in pairs if not a.label == b.label == "V"]
    usual_s = usual_s if len(usual_s) >= _FEWEST_USUAL else intervals_s
    usual_s = [rr_s for rr_s in usual_s if rr_s <= _STANDSTILL * statistics.median(usual_s)]
    ends = [(0.0, beats[0].t), (beats[-1].t, leads[0].duration_s)] if intervals_s else []
    silences_s = [b - a for a, b in ends if b - a > _SILENCE * max(intervals_s) and seen(a, b)]
    could_tell = sum(intervals_s) >= _AF_VERDICT_S and statistics.mean(intervals_s) > _AF_MASKED_RR_S
    af = True if "af" in alarms else False if could_tell else None
    return Beats(beats if intervals_s else [], unbroken, intervals_s, silences_s, usual_s, af=af)


def _rank(lead: Lead) -> tuple[bool, int]:
    """Leads with signal in at least half of their samples come first."""
    dead = 2 * np.count_nonzero(np.abs(lead.samples_mv) > 1e-6) < len(lead.samples_mv)
    return bool(dead), clearness(lead.name)
