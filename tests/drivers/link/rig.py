"""Both ends of a link on a made-up clock."""

from collections import deque
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bedside.drivers.link._receiver import Receiver
from bedside.drivers.link._sender import Sender
from bedside.drivers.link._settings import read_settings
from bedside.drivers.simulator import Simulator
from bedside.drivers.spec import parse_spec
from tests.drivers.reading import samples_of

FRAMED = "serial:x?rate=250"
LINES = "serial:x?format=lines&rate=250&counts_per_mv=225&zero=512"
RAW = "serial:x?format=raw&counts_per_mv=225&zero=512"


def settings(spec):
    return read_settings(parse_spec(spec))


@cache
def ecg(seconds, rate_hz=250, **options):
    return samples_of(Simulator(duration_s=seconds, rate_hz=rate_hz, **options))[0]


def sender(spec="serial:x", *, sender=1, stream=1, demo=False, rate_hz=250):
    return Sender(settings(spec), replace(Simulator(rate_hz=rate_hz).info, demo=demo), sender, stream)


def frames(seconds, end=None, *, start_s=0, rate_hz=250, **options):
    """What our own sender writes, and when."""
    end, source = end or sender(rate_hz=rate_hz), Simulator(duration_s=seconds, rate_hz=rate_hz, **options)
    return [
        (start_s + block.stop / rate_hz, frame)
        for block in source.blocks(end.frame_samples)
        for frame in end.pack(block, 0)
    ]


def stalled(writes, start_s, stop_s):
    return [(stop_s if start_s <= t < stop_s else t, data) for t, data in writes]


def without(writes, start_s, stop_s):
    return [(t, data) for t, data in writes if not start_s <= t < stop_s]


@dataclass
class Heard:
    blocks: list
    healths: dict
    rate_hz: float

    @property
    def mv(self):
        assert [block.start for block in self.blocks] == [0, *(block.stop for block in self.blocks[:-1])]
        return np.concatenate([block.samples[0] for block in self.blocks])

    def health(self, t):
        return self.healths[round(t * 50)]

    def gaps_s(self, after_s=0.5):
        """(start, length) of each."""
        edges = (
            np.flatnonzero(np.diff(np.isnan(self.mv), prepend=False, append=False)).reshape(-1, 2)
            / self.rate_hz
        )
        return [(a, b - a) for a, b in edges.tolist() if a > after_s]

    def peaks_s(self):
        return peaks_s(self.mv, self.rate_hz)

    def error_mv(self, truth):
        """The worst, at the one small shift that fits best."""
        mv, most = self.mv[: len(truth)], round(0.1 * self.rate_hz)
        middle = mv[most:-most]
        return min(np.nanmax(np.abs(middle - truth[i : i + len(middle)])) for i in range(2 * most))


def peaks_s(mv, rate_hz):
    return np.flatnonzero((mv[1:] > 0.6) & (mv[:-1] <= 0.6)) / rate_hz


def hear(spec, writes, until_s=None):
    link, waiting = settings(spec), deque(sorted(writes, key=lambda write: write[0]))
    receiver, heard = Receiver(link, 0), Heard([], {}, link.rate_hz)
    for tick in range(1, round((until_s or waiting[-1][0]) * 50) + 1):
        data = b""
        while waiting and waiting[0][0] <= tick / 50 + 1e-9:
            data += waiting.popleft()[1]
        heard.blocks += receiver.feed(data, tick / 50)
        heard.healths[tick] = receiver.health(tick / 50)
    return heard
