"""Taking an ECG lead by lead. Like the monitor, it has no clock: time is the sample count."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np

from bedside.appliance.dsp.filters import Filter, band_sections
from bedside.appliance.dsp.mains import MainsFilter
from bedside.appliance.dsp.repair import GapBridge
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.appliance.offline.diagnostic_ecg import STANDARD_LEADS, Lead, complete
from bedside.appliance.offline.workstation.tracing import lead_names
from bedside.appliance.options import Mains
from bedside.drivers.source import LARGEST_MV, Block, Samples, SourceInfo
from bedside.errors import BedsideError

TAKE_S = 6.0
_SETTLE_S = 1.0  # for a front end to obey, and for its amplifier to recover from the switch
_LEAST_WHOLE = 0.95  # a radio loses the odd frame, and must not make a take impossible
_FLAT_MV = 0.03  # from peak to trough
_FLAT_S = 3.0
_ABSENT_S = 0.5  # a shorter gap is only drawn


class State(msgspec.Struct, frozen=True):
    lead: str
    choice: int  # rises with each choice of a lead
    trouble: str | None  # why there is nothing to save
    doubt: str | None  # why what is saved may be wrong
    ready: float  # the share of a take of this lead that has come: at 1 it can be saved
    all_ready: float


@dataclass(frozen=True)
class Shown:
    """A stretch of the chosen lead, without its wander. NaN is a gap."""

    start: int
    trace_mv: Samples
    with_hum_mv: Samples  # for the spectrum, where hum is worth seeing


class Exam:
    """A lead is one of the source's channels, follows from them, or is put on a channel.

    That is done by `command` where the front end has one, and by hand where no channel names its lead.
    """

    def __init__(
        self, info: SourceInfo, command: Callable[[str], None] | None = None, mains: Mains = "auto"
    ) -> None:
        self._rate_hz, self._places, self._command, self._mains = info.rate_hz, info.leads, command, mains
        self.channels = lead_names(info)
        unit = np.eye(len(self.channels))
        leads = complete(
            [Lead(name, row, info.rate_hz) for name, row in zip(self.channels, unit, strict=True)]
        )
        self._weights = {lead.name: lead.samples_mv for lead in leads}
        named = any(name in STANDARD_LEADS for name in self.channels)
        self.by: Literal["command", "channel", "hand"] = (
            "command" if command else "channel" if named else "hand"
        )
        offered = self._weights if self.by == "channel" else [*STANDARD_LEADS, *self.channels]
        self.leads = tuple(dict.fromkeys(offered))
        self._size = round(TAKE_S * info.rate_hz)
        self._buffer = SampleBuffer(len(self.channels), self._size)
        self._off: set[int] = set()
        self._sent: str | None = None
        self._counts_from = 0  # no earlier sample is of this lead
        self._choice = 0
        self._mix = unit[0]
        self.choose("II" if "II" in self.channels else self.channels[0])

    def choose(self, lead: str) -> None:
        if lead not in self.leads:
            raise BedsideError(f"this source has no lead {lead!r:.40}; choose from {', '.join(self.leads)}")
        self._lead, self._choice = lead, self._choice + 1
        if self._command and lead in STANDARD_LEADS:
            self._command(lead)
            self._mix = self._weights[self.channels[0]]
        else:
            self._mix = self._weights.get(lead, self._mix)
        if self.by != "channel":
            self._counts_from = self._buffer.stop + round(_SETTLE_S * self._rate_hz * (self.by == "command"))
        self._bridge = GapBridge(self._rate_hz, 1)
        wander, noise = (
            band_sections("monitor", self._rate_hz)[:1],
            band_sections("diagnostic", self._rate_hz)[1:],
        )
        self._band, self._hum = (
            Filter(np.vstack([wander, noise]), 1),
            MainsFilter(self._mains, self._rate_hz, 1),
        )

    def feed(self, block: Block, sent: str | None = None) -> Shown:
        """`sent` is the lead that the front end says it is sending, if it says."""
        if sent in STANDARD_LEADS and self._lead not in STANDARD_LEADS and self._choice == 1:
            self.choose(sent)
        self._sent = sent
        if lost := min(block.start - self._buffer.stop, self._size):
            self._buffer.write(np.full((len(self.channels), max(lost, 0)), np.nan))
        samples = block.samples[list(self._places)]
        samples[~(np.abs(samples) < LARGEST_MV)] = np.nan
        self._off = {row for row, place in enumerate(self._places) if place in block.lead_off}
        samples[list(self._off)] = np.nan
        self._buffer.write(samples)
        if self._is_another_lead():
            self._counts_from = self._buffer.stop + round(_SETTLE_S * self._rate_hz)
        lead = self._mixed(samples)
        lead[: max(self._counts_from - (self._buffer.stop - len(lead)), 0)] = np.nan
        gaps = np.isnan(lead)
        wide = self._band(self._bridge(lead[None], gaps[None]))
        return Shown(block.start, *(np.where(gaps, np.nan, each[0]) for each in (self._hum(wide), wide)))

    def state(self) -> State:
        recent = self._recent()
        lead, trouble, doubt = self._mixed(recent), None, None
        if self._is_another_lead():
            trouble = f"waiting for lead {self._lead}: the front end still sends {self._sent}"
        elif self._off & set(self._rows()):
            trouble = "lead off: check the electrodes"
        elif _ends_in(lead, _ABSENT_S * self._rate_hz, lambda end: np.isnan(end).all()):
            trouble = "no signal"
        elif _ends_in(lead, _FLAT_S * self._rate_hz, lambda end: np.ptp(end) < _FLAT_MV):
            doubt = "flat line: check the patient and the electrodes"
        elif self.by == "command" and self._lead in STANDARD_LEADS and self._sent != self._lead:
            doubt = f"the front end does not confirm lead {self._lead}: check its switch"
        ready, all_ready = (0.0 if trouble else self._ready(each) for each in (lead[None], recent))
        return State(self._lead, self._choice, trouble, doubt, ready, all_ready * (not self._off))

    def take(self, lead: str | None) -> list[Lead]:
        """The last seconds, unfiltered: of the lead being watched, or with None of every channel.

        A derived lead is taken as the channels that it follows from.
        """
        state = self.state()
        if lead is None and self.by != "channel":
            raise BedsideError("this source gives one lead at a time; save them one by one")
        if lead not in (None, self._lead):
            raise BedsideError(f"lead {self._lead} has been chosen on another page; choose yours again")
        if (state.ready if lead else state.all_ready) < 1:
            raise BedsideError(state.trouble or f"there are not yet {TAKE_S:g} s of unbroken signal; wait")
        recent = self._recent().copy()
        if lead and self.by != "channel":
            return [Lead(lead, self._mixed(recent), self._rate_hz)]
        rows = self._rows() if lead else range(len(self.channels))
        return [Lead(self.channels[row], recent[row], self._rate_hz) for row in rows]

    def _is_another_lead(self) -> bool:
        return self._lead in STANDARD_LEADS and self._sent in STANDARD_LEADS and self._sent != self._lead

    def _rows(self) -> list[int]:
        rows: list[int] = np.flatnonzero(self._mix).tolist()
        return rows

    def _mixed(self, samples: Samples) -> Samples:
        rows = self._rows()  # a gap in another channel is no gap in this lead
        mixed: Samples = self._mix[rows] @ samples[rows]
        return mixed

    def _recent(self) -> Samples:
        stop = self._buffer.stop
        return self._buffer.read(min(max(stop - self._size, self._counts_from), stop), stop)

    def _ready(self, samples: Samples) -> float:
        whole = int(np.isfinite(samples).sum(axis=1).min()) / _LEAST_WHOLE
        return min(samples.shape[1], whole) / self._size


def _ends_in(samples: Samples, count: float, test: Callable[[Samples], object]) -> bool:
    return len(samples) >= count and bool(test(samples[-round(count) :]))
