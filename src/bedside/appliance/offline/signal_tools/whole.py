"""A recording held in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from msgspec.structs import replace as changed

from bedside.appliance.monitor import Monitor
from bedside.appliance.offline.diagnostic_ecg import Lead
from bedside.appliance.offline.monitor_run import Result, Run, WholeBeat
from bedside.appliance.options import Options
from bedside.drivers.files import best_leads
from bedside.drivers.source import LARGEST_MV, Block, Samples, Source, SourceInfo
from bedside.errors import BedsideError

MOST_SAMPLES = 100_000_000  # 800 MB: a day of three leads at 360 Hz
_DEFAULTS = Options()


@dataclass(frozen=True)
class WholeSignal:
    """A Source that can be read again and again."""

    info: SourceInfo
    samples: Samples  # [channel, sample]; NaN in gaps and where a lead is off

    @classmethod
    def read(cls, source: Source, *, sounds: bool = False) -> "WholeSignal":
        """The ECG leads of a source, and with `sounds` its other channels too."""
        info = source.info
        if info.duration_s is None:
            raise BedsideError("this source has no end; give it one, as in 'sim:vt?duration_s=60'")
        places = list(range(len(info.channels)) if sounds else info.leads)
        length = round(info.duration_s * info.rate_hz)
        if length * len(places) > MOST_SAMPLES:
            raise BedsideError(
                f"{length * len(places):,} samples are more than the {MOST_SAMPLES:,} that a tool can hold; "
                "choose one --lead, or a shorter file"
            )
        samples = np.full((len(places), length), np.nan)
        for block in source.blocks(1 << 16):
            part = block.samples[places, : max(length - block.start, 0)]
            part[~(np.abs(part) < LARGEST_MV)] = np.nan
            part[[place in block.lead_off for place in places]] = np.nan
            samples[:, block.start : block.start + part.shape[1]] = part
        return cls(replace(info, channels=tuple(info.channels[place] for place in places)), samples)

    @property
    def duration_s(self) -> float:
        return int(self.samples.shape[1]) / self.info.rate_hz

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.info.channels]

    def only(self, *channels: int) -> "WholeSignal":
        info = replace(self.info, channels=tuple(self.info.channels[place] for place in channels))
        return WholeSignal(info, self.samples[list(channels)])

    def leads(self, from_s: float, to_s: float) -> list[Lead]:
        """That stretch, to be measured as a resting ECG."""
        part = slice(round(from_s * self.info.rate_hz), round(to_s * self.info.rate_hz))
        return [Lead(self.names[i], self.samples[i, part], self.info.rate_hz) for i in self.info.leads]

    def blocks(self, size: int) -> Iterator[Block]:
        for start in range(0, self.samples.shape[1], size):
            yield Block(start, self.samples[:, start : start + size])

    def close(self) -> None:
        """Nothing is open."""

    def analyse(
        self, options: Options = _DEFAULTS, on_block: Callable[[float], None] = lambda _: None
    ) -> Result:
        """What the monitor finds in it, or in three of many leads. `on_block` is told the seconds done."""
        places = best_leads(self.names, self.info.leads)
        seen = self if len(places) == len(self.info.leads) else self.only(*places)
        run = Run(seen, Monitor(seen.info, options, traces=False))
        found = list(run.findings(on_block))
        beats = [each for each in found if isinstance(each, WholeBeat)]
        if seen is not self:
            beats = [changed(beat, waves=changed(beat.waves, lead=places[beat.waves.lead])) for beat in beats]
        vitals = [each for each in found if not isinstance(each, WholeBeat)]
        return Result(run.duration_s, beats, vitals, run.alarms)
