"""The last 32 seconds of every channel, with the classes of the beats and the pacing pulses in them."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from bedside.appliance.events import BeatLabel, PacingPulse, Trace

HISTORY_S = 32  # 4000 points of a lead
_SPARE_S = 4


class Strip(msgspec.Struct, frozen=True):
    """Up to 32 seconds of signal. It never changes, so keeping one costs no copy."""

    traces: dict[int, Trace] = {}  # by channel
    labels: tuple[BeatLabel, ...] = ()
    pulses_s: tuple[float, ...] = ()

    @property
    def end_s(self) -> float:
        """Where the newest trace ends."""
        return max((trace_end_s(trace) for trace in self.traces.values()), default=0.0)

    def with_trace(self, new: Trace) -> "Strip":
        """This strip, continued. Points that never came stay as a gap of NaN."""
        capacity = round(HISTORY_S * new.points_per_s)
        points = new.points
        if old := self.traces.get(new.channel):
            missing = min(max(new.start - old.start - len(old.points), 0), capacity)
            before = old.points[: max(new.start - old.start, 0)]
            points = np.concatenate((before, np.full(missing, np.nan, np.float32), points))
        points = points[-capacity:]
        joined = Trace(new.channel, new.start + len(new.points) - len(points), new.points_per_s, points)
        return Strip({**self.traces, new.channel: joined}, self.labels, self.pulses_s)

    def with_label(self, new: BeatLabel) -> "Strip":
        """This strip with a beat's class added or corrected."""
        kept = (label for label in self.labels if label.t > new.t - HISTORY_S and label.t != new.t)
        return Strip(self.traces, (*kept, new), self.pulses_s)

    def with_pulse(self, new: PacingPulse) -> "Strip":
        return Strip(self.traces, self.labels, (*(t for t in self.pulses_s if t > new.t - HISTORY_S), new.t))


class TraceAppender:
    """Continues strips as `with_trace` does, but copies the old points only once in a few seconds.

    A strip's points are a view of a longer array, and new ones are written behind every such view.
    """

    def __init__(self) -> None:
        self._newest: dict[
            int, tuple[Trace, NDArray[np.float32], int]
        ] = {}  # with its array, and its end there

    def append(self, strip: Strip, new: Trace) -> Strip:
        old, count = strip.traces.get(new.channel), len(new.points)
        last, array, end = self._newest.get(new.channel) or (None, new.points, 0)
        if old and old is last and new.start == old.start + len(old.points) and end + count <= len(array):
            array[end : end + count] = new.points
            end += count
        else:
            points = strip.with_trace(new).traces[new.channel].points
            array = np.concatenate((points, np.zeros(round(_SPARE_S * new.points_per_s), np.float32)))
            end = len(points)
        kept = min(end, round(HISTORY_S * new.points_per_s))
        joined = Trace(new.channel, new.start + count - kept, new.points_per_s, array[end - kept : end])
        self._newest[new.channel] = joined, array, end
        return Strip({**strip.traces, new.channel: joined}, strip.labels, strip.pulses_s)


def trace_end_s(trace: Trace) -> float:
    return (trace.start + len(trace.points)) / trace.points_per_s
