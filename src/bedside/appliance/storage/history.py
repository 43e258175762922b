"""The last 32 seconds of every channel, with the classes of the beats and the pacing pulses in them."""

import msgspec
import numpy as np

from bedside.appliance.events import BeatLabel, PacingPulse, Trace

HISTORY_S = 32  # 4000 points of a lead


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


def trace_end_s(trace: Trace) -> float:
    return (trace.start + len(trace.points)) / trace.points_per_s
