"""Heart rate variability of a source of any length. Only the beats' times and classes are kept."""

from array import array
from collections.abc import Callable, Iterator

import numpy as np

from bedside.appliance.dsp.gaps import runs
from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.hrv import Hrv, Span, hrv_of_beats, unreadable
from bedside.appliance.offline.monitor_run import Run, WholeBeat
from bedside.appliance.options import Options
from bedside.drivers.source import LARGEST_MV, Block, Source, SourceInfo


class _GapFinder:
    """A source that notes when no lead has a sample. A gap of less than a second can still hide a beat."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.gaps_s: list[Span] = []

    @property
    def info(self) -> SourceInfo:
        return self._source.info

    def blocks(self, size: int) -> Iterator[Block]:
        rate_hz, done = self.info.rate_hz, 0
        for block in self._source.blocks(size):
            live = [place for place in self.info.leads if place not in block.lead_off]
            blind = np.asarray(~(np.abs(block.samples[live]) < LARGEST_MV).any(axis=0))
            for start, stop in [(done, block.start), *(block.start + runs(blind)).tolist()]:
                if start < stop:
                    self.gaps_s.append((start / rate_hz, stop / rate_hz))
            done = block.stop
            yield block

    def close(self) -> None:
        """The source belongs to the caller."""


def variability_of(source: Source, options: Options, on_block: Callable[[float], None]) -> tuple[Hrv, float]:
    """And the source's duration. `on_block` is told how many seconds are done."""
    watched = _GapFinder(source)
    run = Run(watched, Monitor(source.info, options, traces=False))
    times_s, labels = array("d"), []
    for found in run.findings(on_block):
        if isinstance(found, WholeBeat):
            times_s.append(found.t)
            labels.append(found.label)
        else:
            watched.gaps_s += unreadable([found])
    return hrv_of_beats(np.array(times_s), labels, watched.gaps_s, run.alarms, run.duration_s), run.duration_s
