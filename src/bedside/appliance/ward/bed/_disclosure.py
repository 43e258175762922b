"""Full disclosure: serves a stay's recording to stations, on a thread that the core never waits for."""

import logging
import math
import threading
from collections import deque
from contextlib import suppress

import numpy as np
from msgspec.structs import replace

from bedside.appliance.dsp.wander import SETTLING_S, for_display
from bedside.appliance.events import Trace
from bedside.appliance.storage.recording import Recording, RecordingBrowser, Span
from bedside.appliance.ward.bed import _slow_waves
from bedside.appliance.ward.bed._mailbox import Mailbox, oldest
from bedside.appliance.ward.messages import (
    MAX_BEATS,
    MAX_SPANS,
    SIGNAL_POINTS_PER_S,
    BeatMark,
    FetchSignal,
    FetchSpans,
    RecordedChannel,
    RecordedSpan,
    Reply,
    SignalPiece,
    fitted,
)
from bedside.appliance.ward.topics import MAX_CHANNELS
from bedside.appliance.ward.waveform import MAX_POINTS, Wave, encode_deflated_wave
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_BYTES_PER_POINT = 0.9  # as a rule, deflated and in base64; a piece that turns out larger is cut
_WAVEFORMS = ("ecg", "pcg", *_slow_waves.KINDS)
_IDLE_S = 30.0
_KEPT_IDS = 100

_Reader = tuple[RecordingBrowser, _slow_waves.UsualSwings]

_log = logging.getLogger(__name__)


class Disclosure:
    """With no `browser` the bed does not record, and says so."""

    def __init__(self, unit: str, run: str, mailbox: Mailbox, browser: RecordingBrowser | None) -> None:
        self._unit, self._run, self._mailbox, self._browser = unit, run, mailbox, browser
        self._ids: deque[str] = deque(maxlen=_KEPT_IDS)
        self._swings = _slow_waves.UsualSwings()
        self._closing = False
        with suppress(RuntimeError):  # no room for a thread: stations then get no reply
            threading.Thread(target=self._serve, name="disclosure", daemon=True).start()

    def close(self) -> None:
        self._closing = True
        self._mailbox.looked_up.set()

    def _serve(self) -> None:
        mailbox = self._mailbox
        while not self._closing:
            if not mailbox.looked_up.wait(_IDLE_S) and self._browser:
                self._browser.forget_signal()
            mailbox.looked_up.clear()
            while not self._closing and (command := oldest(mailbox.lookups)):
                if command.run == self._run and command.id not in self._ids:
                    self._ids.append(command.id)
                    mailbox.pieces.append(self._reply(command))
                    mailbox.ring()

    def _reply(self, command: FetchSpans | FetchSignal) -> Reply:
        status = self._mailbox.status
        admission = (status and status.admission) or 0
        reply = Reply(unit=self._unit, run=self._run, id=command.id, ok=True, admission=admission)
        try:
            if not (browser := self._browser):
                raise BedsideError("this bed does not record; give it a data_dir")
            recordings = browser.recordings(command.stay, getattr(command, "to", math.inf))
            spans = [(each, span) for each in recordings for span in each.spans()]
            if isinstance(command, FetchSpans):
                told = (RecordedSpan(s.since, s.to, s.zero, s.run == browser.run) for _, s in spans)
                return replace(reply, spans=tuple(told)[-MAX_SPANS:])
            if not spans:
                return reply
            return _with_piece(reply, command, spans, (browser, self._swings), self._mailbox.piece_bytes)
        except Exception as error:  # whatever a damaged file does, the next request is served
            if not isinstance(error, BedsideError):
                _log.warning("the recording cannot be read: %r", error)
            why = str(error) if isinstance(error, BedsideError) else "the bed cannot read its recording"
            return replace(reply, ok=False, error=fitted(why))


def _with_piece(
    reply: Reply,
    command: FetchSignal,
    spans: list[tuple[Recording, Span]],
    reader: _Reader,
    most_bytes: float,
) -> Reply:
    """The first signal in the range. Of two runs to which a wrong clock gave one date, the later counts."""
    rate = SIGNAL_POINTS_PER_S
    within = [
        (max(command.since, span.since), recording, span)
        for recording, span in reversed(spans)
        if _index(max(command.since, span.since), span) < _index(min(command.to, span.to), span)
    ]
    if not within:
        return replace(reply, piece=SignalPiece(to=command.to))
    since, recording, span = min(within, key=lambda each: each[0])
    channels = recording.info.channels[:MAX_CHANNELS]
    places = [place for place, channel in enumerate(channels) if channel.kind in _WAVEFORMS]
    first = _index(since, span)
    most_points = min(int(most_bytes / _BYTES_PER_POINT) // max(len(places), 1), MAX_POINTS)
    stop = min(_index(min(command.to, span.to), span), first + most_points)
    offset_s = span.zero - recording.start.timestamp()  # from the run's time to the recording's
    rows = _points(recording, offset_s, (first, stop), places, reader)
    while True:
        traces = (Trace(p, first, rate, row[: stop - first]) for p, row in zip(places, rows, strict=True))
        waves = tuple(encode_deflated_wave(Wave(reply.unit, reply.run, 0, trace)) for trace in traces)
        if (size := sum(map(len, waves)) * 4 / 3) <= most_bytes or stop - first == 1:
            break
        stop = first + max(int(0.9 * (stop - first) * most_bytes / size), 1)
    part = recording.part(offset_s + first / rate, offset_s + stop / rate)
    beats = tuple(BeatMark(round(beat.t + first / rate, 3), beat.label) for beat in part.beats())
    told = tuple(RecordedChannel(fitted(channel.name)[:40], channel.kind) for channel in channels)
    piece = SignalPiece(to=span.zero + stop / rate, zero=span.zero, channels=told)
    return replace(reply, waves=waves, beats=beats[:MAX_BEATS], piece=piece)


def _index(time: float, span: Span) -> int:
    """Of the point at that date, counted from the run's beginning."""
    return round((time - span.zero) * SIGNAL_POINTS_PER_S)


def _points(
    recording: Recording,
    offset_s: float,
    wanted: tuple[int, int],
    places: list[int],
    reader: _Reader,
) -> Samples:
    """Filtered with a margin on both sides, so that the pieces join."""
    rate, (first, stop) = SIGNAL_POINTS_PER_S, wanted
    # A whole second of the run lies on both grids, the source's and the points'.
    from_s = max(math.floor(first / rate - SETTLING_S), 0)
    raw = recording.padded(offset_s + from_s, offset_s + stop / rate + SETTLING_S)
    (browser, swings), info, rows = reader, recording.info, []
    for place in places:
        browser.rest()
        is_ecg = info.channels[place].kind == "ecg"
        row = for_display(raw[place], info.rate_hz, rate, browser.setup.options.mains if is_ecg else None)
        if info.channels[place].kind in _slow_waves.KINDS:
            row = _slow_waves.scaled(row, rate, swings.near(recording, offset_s + first / rate)[place])
        rows.append(row[first - from_s * rate : stop - from_s * rate])
    return np.array(rows, np.float32)
