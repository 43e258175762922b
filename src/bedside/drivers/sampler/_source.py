"""The sampler's reports as a LiveSource."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Protocol

from bedside.drivers.adc import Converter
from bedside.drivers.device import Check, Health
from bedside.drivers.gpio import Clock
from bedside.drivers.sampler._grid import Grid
from bedside.drivers.sampler._meter import Meter, Timing
from bedside.drivers.sampler._process import SLOW_START_S
from bedside.drivers.sampler._reports import Report
from bedside.drivers.signal_check import check_lead
from bedside.drivers.source import Block

_POLL_S = 0.06  # a little more than from one report to the next
_OVERDUE_S = 0.5  # a sample this late is given up, so that the monitor's time goes on
_AHEAD_S = 0.2  # more than a right clock gains before its rate is known
_CHECK_S = 5.0
_FAULT_SHOWN_S = 3.0  # of a fault that lasts, before the check gives up


class Sampler(Protocol):
    def start_early(self) -> None: ...

    def wait_started(self, timeout_s: float) -> None: ...

    def receive(self, timeout_s: float) -> list[Report]: ...

    def close(self) -> None: ...


class SampledSource:
    """Sample n lies n / rate_hz after the first on the monotonic clock, whatever the converter's pace."""

    def __init__(self, converter: Converter, start: Callable[[], Sampler], clock: Clock = time) -> None:
        self.info, self.pins = converter.info, converter.pins
        self.health = Health()
        self._name, self._start, self._clock = converter.name, start, clock
        self._meter = Meter(self.info.rate_hz)
        self._sampler: Sampler | None = None
        self._early: Sampler | None = None
        self._lock = threading.Lock()  # `close` may come from another thread
        self._closed = False
        self._flowing = False

    @property
    def timing(self) -> Timing:
        return self._meter.timing()

    def start(self) -> None:
        """A Pi takes seconds to load the sampler, which would be a `no_signal` alarm at every start."""
        self._sampler = self._early = self._start()
        self._early.start_early()

    def wait_started(self, timeout_s: float) -> None:
        if self._early:
            self._early.wait_started(timeout_s)

    def blocks(self, size: int) -> Generator[Block, None, None]:
        grid = Grid(self.info.rate_hz, len(self.info.channels))
        self._sampler = sampler = self._early or self._start()
        self._early = None
        self._flowing, began_s = False, self._clock.monotonic()
        try:
            while True:
                with self._lock:
                    if self._closed:
                        return
                    reports = [self._believable(report) for report in sampler.receive(_POLL_S)]
                blocks = [block for report in reports for block in self._take(report, grid)]
                # Readings in hand may be old ones with more behind them, if our own reader was held up.
                overdue_s = self._clock.monotonic() - _OVERDUE_S
                if overdue_s > began_s and not any(report.readings for report in reports):
                    blocks += self._counted(grid.give_up(overdue_s))
                for block in blocks:
                    for at in range(0, block.stop - block.start, size):
                        yield Block(block.start + at, block.samples[:, at : at + size], block.lead_off)
        finally:
            with self._lock:
                sampler.close()

    def check(self) -> list[Check]:
        heard: list[Block] = []
        rate_hz, end_s = self.info.rate_hz, self._clock.monotonic() + SLOW_START_S + _CHECK_S
        with closing(self.blocks(round(rate_hz))) as blocks:
            for block in blocks:
                heard += [block] if self._flowing else []
                if self.health.fault:
                    end_s = min(end_s, self._clock.monotonic() + _FAULT_SHOWN_S)
                if self.timing.samples >= _CHECK_S * rate_hz or self._clock.monotonic() > end_s:
                    break
        if self.health.fault or not heard:
            return [Check(self._name, False, self.health.fault or "no samples came: check the CPU's load")]
        timing, channels = self.timing, self.info.channels
        pace = (
            f"{timing.delivered_hz:.1f} Hz, {timing.lost} of {timing.samples} samples lost; "
            f"jitter {1000 * timing.late_p99_s:.2f} ms at the 99th percentile, "
            f"{1000 * timing.late_most_s:.2f} ms at most"
        )
        return [
            Check(self._name, True, "answers"),
            Check("sampling", not self.health.strain, "; ".join(filter(None, [pace, self.health.strain]))),
            *(check_lead(f"lead {channels[lead].name}", heard, lead, rate_hz) for lead in self.info.leads),
        ]

    def close(self) -> None:
        self._closed = True
        with self._lock:
            if self._sampler:
                self._sampler.close()

    def _believable(self, report: Report) -> Report:
        """A chip on far too fast a clock stamps the future until it is found out; the stream must not."""
        latest_s = self._clock.monotonic() + _AHEAD_S
        return Report([reading for reading in report.readings if reading.time_s < latest_s], report.fault)

    def _take(self, report: Report, grid: Grid) -> list[Block]:
        if report.fault:
            self._flowing, self.health = False, Health(report.fault)
            self._meter.interrupt()
        if not report.readings:
            return []
        gap = [] if self._flowing else grid.give_up(report.readings[0].time_s)
        self._flowing = True
        self._meter.count_readings(report.readings)
        return gap + self._counted(grid.take(report.readings))

    def _counted(self, blocks: list[Block]) -> list[Block]:
        if self._flowing:
            meter = self._meter
            for block in blocks:
                meter.count_samples(block)
            strain = "samples are being lost: lower the rate or the CPU's load" if meter.strained else None
            self.health = Health(None, strain, f"{meter.lost} samples lost" if meter.lost else "")
        return blocks
