"""The sending end without its port: blocks and commands in, bytes out."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bedside.drivers.link._budget import budget, samples_a_frame
from bedside.drivers.link._carrier import open_carrier
from bedside.drivers.link._commands import REPEAT_S, STOP, CommandDecoder, lead_code
from bedside.drivers.link._frames import Frame, encode_frame
from bedside.drivers.link._settings import LinkSettings
from bedside.drivers.source import Block, SourceInfo
from bedside.errors import BedsideError

_STOP_LASTS_S = 5 * REPEAT_S  # a monitor that has gone must not leave its successor without a signal


class Sender:
    def __init__(self, settings: LinkSettings, info: SourceInfo, sender: int, stream: int) -> None:
        _check(settings, info)
        self.budget = budget(settings, info.rate_hz, settings.channels)
        self.budget.require(settings, spare=True)
        self.carrier = open_carrier(settings)
        self.frame_samples = samples_a_frame(settings, info.rate_hz, settings.channels)
        self._channels = settings.channels
        self._codes = {place: lead_code(info.channels[place].name) or 0 for place in info.leads}
        self._places = list(info.leads)
        self._blank = Frame(sender, stream, 0, info.rate_hz, (), np.empty(0), demo=info.demo or settings.demo)
        self._commands = CommandDecoder()
        self._waiting: Block | None = None  # too few samples for a frame
        self._stopped_until_s = -math.inf
        if settings.lead and not self._choose(settings.lead):
            names = ", ".join(info.channels[place].name for place in info.leads)
            raise BedsideError(f"{settings.scheme}: the source has no such lead; it has {names}")

    def listen(self, data: bytes, now_s: float) -> None:
        for _, piece in self.carrier.receive(data, now_s):
            for code in self._commands.feed(piece):
                self._stopped_until_s = now_s + _STOP_LASTS_S if code == STOP else -math.inf
                if code != STOP:
                    self._choose(code)

    def is_stopped(self, now_s: float) -> bool:
        return now_s < self._stopped_until_s

    def pack(self, block: Block, now_s: float) -> list[bytes]:
        """The frames that this block completes, ready for the port."""
        frames, waiting = [], self._waiting
        if waiting and (waiting.stop, waiting.lead_off) == (block.start, block.lead_off):
            block = replace(waiting, samples=np.hstack([waiting.samples, block.samples]))
        else:
            frames = self.flush()
        whole = block.samples.shape[1] // self.frame_samples * self.frame_samples
        frames += self._frames(replace(block, samples=block.samples[:, :whole]))
        self._waiting = replace(block, start=block.start + whole, samples=block.samples[:, whole:])
        return [] if self.is_stopped(now_s) else frames

    def flush(self) -> list[bytes]:
        waiting, self._waiting = self._waiting, None
        return list(self._frames(waiting)) if waiting else []

    def _frames(self, block: Block) -> Iterator[bytes]:
        places = self._places[: self._channels]
        for start in range(0, block.samples.shape[1], self.frame_samples):
            frame = replace(
                self._blank,
                sequence=block.start + start,
                leads=tuple(self._codes[place] for place in places),
                samples_mv=block.samples[places, start : start + self.frame_samples],
                lead_off=frozenset(row for row, place in enumerate(places) if place in block.lead_off),
            )
            yield self.carrier.pack(encode_frame(frame))

    def _choose(self, code: int) -> bool:
        """Put that lead first, if the source has it."""
        self._places.sort(key=lambda place: self._codes[place] != code)
        return self._codes[self._places[0]] == code


def _check(settings: LinkSettings, info: SourceInfo) -> None:
    problem = None
    if settings.format != "framed":
        problem = "only frames can mark a gap or a DEMO; leave out format"
    elif settings.rate_given and settings.rate_hz != info.rate_hz:
        problem = f"the source's own {info.rate_hz:g} Hz is sent; leave out rate"
    elif settings.api and settings.address is None:
        problem = "an ECG is not broadcast; give the receiving radio as address=0013A200..."
    elif settings.channels > len(info.leads):
        problem = f"the source has too few leads; set channels={len(info.leads)}"
    if problem:
        raise BedsideError(f"{settings.scheme}: {problem}")
