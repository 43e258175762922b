"""The likeliest sequence of beats, given the evidence for a beat at each moment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.offline.fetal._prepare import WORK_HZ
from bedside.drivers.source import Samples

Beats = NDArray[np.intp]  # sample numbers at the working rate


@dataclass(frozen=True)
class Rhythm:
    """What is expected of a heart. Costs are in the unit of the evidence."""

    shortest_s: float
    longest_s: float
    stiffness: float  # the cost of a change from one interval to the next, per unit of its logarithm
    jump: float  # the most that any change costs, so that a premature beat is not the end of a sequence
    step: int  # samples to a point of the search grid


def track(evidence: Samples, rhythm: Rhythm) -> tuple[Beats, float]:
    """Viterbi search over (time of a beat, interval before it). Returns the beats and their net evidence."""
    cells = evidence[: len(evidence) // rhythm.step * rhythm.step].reshape(-1, rhythm.step)
    gain = cells.max(axis=1).astype(np.float32)
    shortest, longest = (round(s * WORK_HZ / rhythm.step) for s in (rhythm.shortest_s, rhythm.longest_s))
    intervals = np.arange(shortest, longest + 1)
    slope = (rhythm.stiffness * np.log(intervals)).astype(np.float32)
    columns = np.arange(len(intervals))
    score = np.empty((len(gain), len(intervals)), np.float32)
    # onward[longest + t, i]: the best of sequences with a beat at t whose next interval is i.
    onward = np.zeros((longest + len(gain), len(intervals)), np.float32)
    for start in range(0, len(gain), shortest):  # no beat of such a block can follow another of it
        times = np.arange(start, min(start + shortest, len(gain)))
        score[times] = here = gain[times, None] + onward[longest + times[:, None] - intervals, columns]
        slower = np.maximum.accumulate(here + slope, axis=1) - slope
        faster = np.maximum.accumulate((here - slope)[:, ::-1], axis=1)[:, ::-1] + slope
        jumped = here.max(axis=1, keepdims=True) - rhythm.jump
        onward[longest + times] = np.maximum(np.maximum(slower, faster), jumped)
    times = np.arange(len(gain) - longest, len(gain))
    endings = np.where(times[:, None] + intervals >= len(gain), onward[longest + times], -np.inf)
    row, column = np.unravel_index(endings.argmax(), endings.shape)
    time, path = int(times[row]), []
    while time >= 0:
        path.append(time)
        column = (score[time] - np.minimum(np.abs(slope - slope[column]), rhythm.jump)).argmax()
        time -= int(intervals[column])
    points = np.array(path[::-1], np.intp)
    return points * rhythm.step + cells[points].argmax(axis=1), float(endings.max())


def around(leads: Samples, beats: Beats, before: int, after: int) -> Samples:
    """The windows [lead, beat, sample] about each beat, with zeros beyond the ends."""
    padded = np.pad(leads, ((0, 0), (before, after)))
    return padded[:, beats[:, None] + np.arange(before + after + 1)]


def near(beats: Beats, reach: int, length: int) -> Beats:
    """The places [beat, sample] within reach of each beat."""
    places: Beats = np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, length - 1)
    return places
