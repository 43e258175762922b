"""Cuts the display traces into waveform packets, as often as the byte budget allows."""

from collections import Counter

import numpy as np

from bedside.appliance.events import Trace
from bedside.appliance.ward.topics import BedName
from bedside.appliance.ward.waveform import HEADER_BYTES, POINT_BYTES, Wave

BUDGET_BYTES_PER_S = 800  # for one lead and all else, with MQTT's framing
_LEAD_BYTES_PER_S = 125 * POINT_BYTES
_VITALS_BYTES = 240  # with a reason for a missing QT
_RESERVE_BYTES_PER_S = 50  # for status, alarms, events and pings
_FRAMING_BYTES = 5
_PACKETS_PER_S = 1.0, 4.0
_MOST_POINTS = 1000  # when a fast replay brings more at once


def packet_length_s(name: BedName) -> float:
    """A quarter of a second, or more under a long name, since every packet repeats the topic."""
    overhead = len(name.topic("wave").encode()) + _FRAMING_BYTES
    spare = BUDGET_BYTES_PER_S - _LEAD_BYTES_PER_S - _VITALS_BYTES - overhead - _RESERVE_BYTES_PER_S
    return 1 / float(np.clip(spare / (overhead + HEADER_BYTES), *_PACKETS_PER_S))


class Packets:
    def __init__(self, unit: str, run: str, length_s: float) -> None:
        self._unit, self._run = unit, run
        self._length_s = length_s
        self._held: dict[int, Trace] = {}
        self._sequences: Counter[int] = Counter()

    def add(self, new: Trace) -> list[Wave]:
        done: list[Wave] = []
        if held := self._held.pop(new.channel, None):
            if held.start + len(held.points) == new.start:
                new = Trace(
                    new.channel, held.start, new.points_per_s, np.concatenate((held.points, new.points))
                )
            else:
                done = self._cut(held)
        if len(new.points) >= self._length_s * new.points_per_s:
            return done + self._cut(new)
        self._held[new.channel] = new
        return done

    def forget(self) -> None:
        """What is held belongs to the patient before."""
        self._held.clear()

    def _cut(self, trace: Trace) -> list[Wave]:
        waves = []
        for i in range(0, len(trace.points), _MOST_POINTS):
            part = Trace(
                trace.channel, trace.start + i, trace.points_per_s, trace.points[i : i + _MOST_POINTS]
            )
            waves.append(Wave(self._unit, self._run, self._sequences[trace.channel], part))
            self._sequences[trace.channel] += 1
        return waves
