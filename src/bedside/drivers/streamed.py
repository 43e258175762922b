"""A device that streams samples by its own clock, over a cable or a radio, as a live source."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from bedside.drivers.device import Check, Health
from bedside.drivers.gpio import Clock
from bedside.drivers.link import LossCounter, Run, Timeline
from bedside.drivers.signal_check import check_lead, longest_wait
from bedside.drivers.source import Block, SourceInfo

_POLL_S = 0.02
_SILENCE_S = 2.0  # then it is a fault: an alarm is due within 3 s
_CHECK_S = 5.0  # of signal


@dataclass(frozen=True)
class Delivery:
    """How a kind of device delivers its samples."""

    numbered: bool  # a loss shows in their count, and not only in their lateness
    start_s: float  # the longest from being opened to the first of them


class Stream(Protocol):
    """The device's own part. No method waits or raises."""

    @property
    def name(self) -> str: ...

    @property
    def pins(self) -> Mapping[int, str]: ...

    @property
    def fault(self) -> str | None:
        """Why no samples can come, if that is known."""

    def poll(self, now_s: float) -> list[Run]:
        """What has come, with a row for each channel. The device is opened if need be."""

    def why_silent(self, now_s: float) -> str: ...

    def temperature(self, now_s: float) -> float | None:
        """°C if there is a new reading."""

    def close(self) -> None:
        """Let go of the device, until the next `poll`."""


class StreamedSource:
    def __init__(self, info: SourceInfo, stream: Stream, delivery: Delivery, clock: Clock = time) -> None:
        self.info, self.pins, self.health = info, stream.pins, Health()
        self._stream, self._delivery, self._clock = stream, delivery, clock
        self._closed = False
        self._lock = threading.Lock()  # `close` comes from another thread than the reads

    def blocks(self, size: int) -> Iterator[Block]:
        reception = self._begin()
        while not self._closed:
            for block in self._poll(reception):
                for at in range(0, block.samples.shape[1], size):
                    yield replace(block, start=block.start + at, samples=block.samples[:, at : at + size])

    def check(self) -> list[Check]:
        reception, stream = self._begin(), self._stream
        blocks: list[Block] = []
        heard_s: list[float] = []
        end_s = self._clock.monotonic() + self._delivery.start_s
        while self._clock.monotonic() < (heard_s[0] + _CHECK_S if heard_s else end_s) and not self._closed:
            blocks += self._poll(reception)
            heard_s += [reception.heard_s] if reception.last else []
            if stream.fault and not heard_s:
                break
        stream.close()
        if self.health.fault or not heard_s:
            return [Check(stream.name, False, self.health.fault or stream.why_silent(end_s))]
        rate = f"{reception.true_rate_hz:.0f} Hz" if reception.true_rate_hz else "an uneven rate"
        pace = f"{rate}, {100 * reception.losses.share:.0f}% lost; {longest_wait(heard_s)}"
        checks = [
            Check(stream.name, True, "answers"),
            Check("sampling", not self.health.strain, "; ".join(filter(None, [pace, self.health.strain]))),
            *(
                check_lead(f"lead {self.info.channels[n].name}", blocks, n, self.info.rate_hz)
                for n in self.info.leads
            ),
        ]
        if readings := [block.temp_c for block in blocks if block.temp_c is not None]:
            checks.append(
                Check("temperature", True, f"its probe reads {readings[-1]:.1f} °C", "its probe answers")
            )
        return checks

    def close(self) -> None:
        self._closed = True
        with self._lock:
            self._stream.close()

    def _begin(self) -> "_Reception":
        return _Reception(self.info, self._stream, self._delivery, self._clock.monotonic())

    def _poll(self, reception: "_Reception") -> list[Block]:
        self._clock.sleep(_POLL_S)
        with self._lock:
            if self._closed:
                return []
            runs = self._stream.poll(self._clock.monotonic())
        blocks, self.health = reception.take(runs, self._clock.monotonic())
        return blocks


class _Reception:
    """Runs and the time in; blocks on our own clock, and their health, out."""

    def __init__(self, info: SourceInfo, stream: Stream, delivery: Delivery, now_s: float) -> None:
        self._rate_hz, self._stream, self._delay_s, self._origin_s = (
            info.rate_hz,
            stream,
            info.delay_s,
            now_s,
        )
        self._timeline = Timeline(info.rate_hz, len(info.channels), now_s, numbered=delivery.numbered)
        self._waiting: deque[Block] = deque()
        self.losses = LossCounter(info.rate_hz)
        self.last: Run | None = None
        self.heard_s = now_s

    @property
    def true_rate_hz(self) -> float | None:
        pace = self._timeline.pace
        return self.last.rate_hz * pace.ratio if self.last and pace.known else None

    def take(self, runs: list[Run], now_s: float) -> tuple[list[Block], Health]:
        if runs:
            self.last, self.heard_s = runs[-1], now_s
        self._waiting += self._timeline.advance(runs, now_s)
        blocks = self._due(now_s)
        if blocks:
            blocks[-1] = replace(blocks[-1], temp_c=self._stream.temperature(now_s))
        if fault := self._fault(now_s):  # it has its own alarm, and must not leave another behind
            self.losses.clear()
            return blocks, Health(fault)
        self.losses.count(blocks, now_s)
        share, strained = f"{100 * self.losses.share:.0f}% lost", self.losses.is_too_high(self.heard_s)
        strain = f"{share}: check the {self._stream.name}'s connection" if strained else None
        return blocks, Health(None, strain, f"{self._stream.name}, {share}" if self.last else "")

    def _due(self, now_s: float) -> list[Block]:
        stop = (now_s - self._origin_s - self._delay_s) * self._rate_hz if self._delay_s else math.inf
        blocks = []
        while self._waiting and self._waiting[0].start + 1 <= stop:
            block = self._waiting.popleft()
            if block.stop > stop:
                cut = int(stop) - block.start
                self._waiting.appendleft(replace(block, start=int(stop), samples=block.samples[:, cut:]))
                block = replace(block, samples=block.samples[:, :cut])
            blocks.append(block)
        return blocks

    def _fault(self, now_s: float) -> str | None:
        if self._stream.fault:
            return self._stream.fault
        if now_s - self.heard_s > _SILENCE_S:
            return self._stream.why_silent(now_s)
        if self._timeline.pace_is_wrong and self.last:
            return (
                f"samples come at {self.true_rate_hz:.0f} Hz, not {self.last.rate_hz:g}: check the firmware"
            )
        return None
