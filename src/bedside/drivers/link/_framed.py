"""The framed payload: which frames are this patient's, and fit to be shown."""

import math
from collections import deque

from bedside.drivers.link._commands import lead_name
from bedside.drivers.link._frames import VERSION, Frame, FrameDecoder
from bedside.drivers.link._run import Run
from bedside.drivers.link._settings import LinkSettings
from bedside.drivers.source import MIN_RATE_HZ

_HANDOVER_S = 0.5  # a new stream is a restart only if the old one has been quiet for this long
_RIVALS_KEPT = 64


class FramedPayload:
    """Keeps to one sender for good, and follows it through its restarts."""

    def __init__(self, settings: LinkSettings) -> None:
        self._settings = settings
        self._decoder = FrameDecoder()
        self._sender = settings.id
        self._stream: int | None = None
        self._heard_s = -math.inf
        self._newcomers: set[int] = set()
        self._rivals: deque[int] = deque(maxlen=_RIVALS_KEPT)
        self.objection: str | None = None
        self.rival_s = -math.inf

    def feed(self, data: bytes, now_s: float) -> list[Run]:
        runs, channels = [], self._settings.channels
        for frame in self._decoder.feed(data):
            if self._sender not in (None, frame.sender):
                self.rival_s = now_s
                continue
            self.objection = self._objection_to(frame)
            if not self.objection and self._follows(frame, now_s):
                leads = tuple(map(lead_name, frame.leads[:channels]))
                off = frame.lead_off & frozenset(range(channels))
                runs.append(
                    Run(frame.sequence, frame.samples_mv[:channels], frame.rate_hz, off, leads, frame.stream)
                )
        if (version := self._decoder.foreign_version) is not None:
            self.objection = f"frames are version {version}, not {VERSION}: update both ends"
        return runs

    def _follows(self, frame: Frame, now_s: float) -> bool:
        if frame.stream in self._rivals:
            self.rival_s = now_s
            return False
        if frame.stream == self._stream:
            # A stream that was heard between two of our frames is no restart, but a twin with our id.
            self._rivals.extend(self._newcomers)
        elif now_s - self._heard_s < _HANDOVER_S:
            self._newcomers.add(frame.stream)
            return False
        self._newcomers.clear()
        self._sender, self._stream, self._heard_s = frame.sender, frame.stream, now_s
        return True

    def _objection_to(self, frame: Frame) -> str | None:
        if frame.demo and not self._settings.demo:
            return "the sender plays a DEMO: add demo=true to see it"
        if frame.rate_hz < MIN_RATE_HZ:
            return f"the sender's {frame.rate_hz:g} Hz is too slow: send {MIN_RATE_HZ:g} or more"
        if frame.rate_hz > round(self._settings.rate_hz, 1):  # slower is interpolated; faster would alias
            return f"the sender is faster: set rate={frame.rate_hz:g}"
        if len(frame.leads) < self._settings.channels:
            return f"fewer leads are sent: set channels={len(frame.leads)}"
        return None
