"""Cuts the display traces into waveform packets, as often as the byte budget allows."""

from collections import Counter

import numpy as np
from msgspec.structs import replace

from bedside.appliance.events import Trace
from bedside.appliance.ward.topics import BedName
from bedside.appliance.ward.waveform import HEADER_BYTES, POINT_BYTES, Wave

BUDGET_BYTES_PER_S = 800  # for one lead and all else, with MQTT's framing
_LEAD_BYTES_PER_S = 125 * POINT_BYTES
_VITALS_BYTES = 240  # with a reason for a missing QT
_RESERVE_BYTES_PER_S = 40  # for what is not counted here: connecting, pings, and the retained again
_FRAMING_BYTES = 7  # at most
_PACKETS_PER_S = 1.0, 4.0
_SLACK_S = 0.03  # a quarter of a second holds no whole number of points
_MOST_POINTS = 1000  # when a fast replay brings more at once
_DEBTS = -300, 20_000  # bytes: neither calm nor storm is remembered for long
_REPAY_WITHIN_S = 2.0


class Packets:
    """A packet is a quarter of a second long, and at most a second.

    Each repeats the topic and the header, so longer ones pay for a long name or a burst of alarms.
    Nothing else is ever held back for the budget's sake.
    """

    def __init__(self, unit: str, run: str, name: BedName) -> None:
        self._unit, self._run = unit, run
        self._overhead = len(name.topic("wave").encode()) + _FRAMING_BYTES
        self._debt = 0.0  # bytes beyond the budget; what was saved counts below zero
        self._length_s = self._affordable_s()
        self._held: dict[int, list[Trace]] = {}
        self._sequences: Counter[int] = Counter()

    def spend(self, payload_bytes: int) -> None:
        """Count a message that is no waveform."""
        self._debt += self._overhead + payload_bytes

    def add(self, new: Trace) -> list[Wave]:
        """A gap ends the packet before it."""
        held, done = self._held.pop(new.channel, []), []
        if held and held[-1].start + len(held[-1].points) != new.start:
            held, done = [], self._cut(held)
        held.append(new)
        self._held[new.channel] = held
        return done

    def due(self) -> list[Wave]:
        """The packets that are long enough. Those of all channels leave together, in one wake-up."""
        least_s = self._length_s - _SLACK_S
        long = [
            channel
            for channel, run in self._held.items()
            if run[-1].start + len(run[-1].points) - run[0].start >= least_s * run[0].points_per_s
        ]
        return [wave for channel in long for wave in self._cut(self._held.pop(channel))]

    def forget(self) -> None:
        """What is held belongs to the patient before."""
        self._held.clear()

    def _cut(self, run: list[Trace]) -> list[Wave]:
        trace = replace(run[0], points=np.concatenate([part.points for part in run]))
        waves = []
        for i in range(0, len(trace.points), _MOST_POINTS):
            part = Trace(
                trace.channel, trace.start + i, trace.points_per_s, trace.points[i : i + _MOST_POINTS]
            )
            waves.append(Wave(self._unit, self._run, self._sequences[trace.channel], part))
            self._sequences[trace.channel] += 1
        if trace.channel == 0:
            earned = (BUDGET_BYTES_PER_S - _RESERVE_BYTES_PER_S) * len(trace.points) / trace.points_per_s
            spent = len(waves) * (self._overhead + HEADER_BYTES) + len(trace.points) * POINT_BYTES
            self._debt = min(max(self._debt + spent - earned, _DEBTS[0]), _DEBTS[1])
            self._length_s = self._affordable_s()
        return waves

    def _affordable_s(self) -> float:
        fixed = _LEAD_BYTES_PER_S + _VITALS_BYTES + self._overhead + _RESERVE_BYTES_PER_S
        spare = BUDGET_BYTES_PER_S - fixed - self._debt / _REPAY_WITHIN_S
        return 1 / min(max(spare / (self._overhead + HEADER_BYTES), _PACKETS_PER_S[0]), _PACKETS_PER_S[1])
