"""Full disclosure: a stay's recorded signal, fetched piece by piece from the beds that hold it."""

import asyncio
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace

from bedside.appliance.events import Trace
from bedside.appliance.ward.messages import (
    SIGNAL_POINTS_PER_S,
    BeatMark,
    FetchSignal,
    FetchSpans,
    RecordedChannel,
    RecordedSpan,
    Reply,
    SignalPiece,
)
from bedside.appliance.ward.station.records import StayRecord, periods_of
from bedside.appliance.ward.station.remote import RemoteBed
from bedside.appliance.ward.station.requests import NoReplyError, Requests, UnavailableError, new_id
from bedside.appliance.ward.topics import MAX_CHANNELS
from bedside.appliance.ward.waveform import decode_wave
from bedside.errors import BedsideError

LONGEST_S = 600.0  # of one request: as JSON, a megabyte for each lead
_MOST_PIECES = 1000  # of one request, whatever a bed answers
_MOST_WAITING = 32  # requests for one bed


class NotRecordedError(BedsideError):
    """The bed answers, and has nothing of this stay."""


@dataclass(frozen=True)
class Signal:
    zero: float  # the date of `t` = 0: when the run began that recorded the first of it
    channels: tuple[RecordedChannel, ...] = ()
    traces: tuple[Trace, ...] = ()
    beats: tuple[BeatMark, ...] = ()


@dataclass(frozen=True)
class Recorded:
    spans: list[RecordedSpan]
    zeros: dict[str, float]  # the date of `t` = 0 in the recording, for each run that goes on
    missing: list[str]  # why a bed in which the patient has been adds nothing


class _Queue:
    def __init__(self) -> None:
        self.lock, self.waiting = asyncio.Lock(), 0


class Disclosure:
    """A bed is asked for one piece at a time, however many pages are open.

    `parts` are a patient's stays, oldest first: there are several after a move.
    """

    def __init__(self, remotes: Iterable[RemoteBed], requests: Requests) -> None:
        self._remotes, self._requests = remotes, requests
        self._queues: WeakKeyDictionary[RemoteBed, _Queue] = WeakKeyDictionary()

    async def recorded(self, parts: Sequence[StayRecord]) -> Recorded:
        found, errors = Recorded([], {}, []), []
        for part, begin, end in periods_of(parts):
            try:
                remote, stay = self._holder(part)
                reply = await self._ask(remote, FetchSpans(id=new_id(), run=remote.run, stay=stay))
                if not reply.spans:
                    raise _nothing()
            except (UnavailableError, NotRecordedError) as error:
                errors.append(error)
                found.missing.append(f"bed {part.bed}: {error}")
            else:
                spans = (replace(s, since=max(s.since, begin), to=min(s.to, end)) for s in reply.spans)
                found.spans.extend(span for span in spans if span.since < span.to)
                found.zeros.update((remote.run, span.zero) for span in reply.spans if span.present)
        if not found.spans:
            raise errors[-1] if errors else _nothing()
        return found

    async def signal(self, parts: Sequence[StayRecord], since: float, to: float) -> Signal:
        """From the first recorded point in the range to the last. What is missing between them is NaN."""
        if not 0 < to - since <= LONGEST_S:
            raise BedsideError(f"to must be later than from, by {LONGEST_S:g} seconds at most")
        ranges = ((part, max(since, begin), min(to, end)) for part, begin, end in periods_of(parts))
        wanted, errors = [each for each in ranges if each[1] < each[2]], []
        pieces: list[Reply] = []
        for part, begin, end in wanted:
            try:
                pieces += await self._pieces(part, begin, end)
            except (UnavailableError, NotRecordedError) as error:
                errors.append(error)
        if len(errors) == len(wanted):  # round a move, a bed that is off must not hide the other's signal
            raise errors[-1]
        return _joined(pieces, since, to)

    async def _pieces(self, part: StayRecord, since: float, to: float) -> list[Reply]:
        (remote, stay), pieces = self._holder(part), []
        for _ in range(_MOST_PIECES):
            command = FetchSignal(id=new_id(), run=remote.run, stay=stay, since=since, to=to)
            reply = await self._ask(remote, command)
            if reply.piece is None:
                raise _nothing()
            pieces.append(reply)
            if not since < reply.piece.to < to - 0.5 / SIGNAL_POINTS_PER_S:
                return pieces
            since = reply.piece.to
        raise UnavailableError("the recording has too many breaks in this range; ask for less of it")

    def _holder(self, part: StayRecord) -> tuple[RemoteBed, str]:
        """The monitor to ask, and its own id for the stay."""
        remotes = list(self._remotes)
        present = [remote for remote in remotes if remote.stay == part.stay]
        # Two copies of one card have the same ids for different patients.
        named = [
            r for r in remotes if (r.name.ward, r.name.bed) == (part.ward, part.bed) and r.owner == r.unit
        ]
        remote = next((each for each in present or named if each.online), None)
        if remote is None or remote.status is None:
            raise UnavailableError("the bed is offline, and only the bed has its recording")
        if remote.status.records is None:
            raise UnavailableError("this bed's version does not send its recording; update it")
        if not remote.status.records:
            raise UnavailableError("this bed does not record; give it a data_dir")
        return remote, (present and remote.status.stay) or part.stay

    async def _ask(self, remote: RemoteBed, command: FetchSpans | FetchSignal) -> Reply:
        queue = self._queues.get(remote) or self._queues.setdefault(remote, _Queue())
        if queue.waiting >= _MOST_WAITING:
            raise UnavailableError("too many requests wait for this bed's recording; try again")
        queue.waiting += 1
        try:
            async with queue.lock:
                return await self._requests.demand(remote, command)
        except NoReplyError:
            raise UnavailableError("the bed is slow to send its recording; try again") from None
        finally:
            queue.waiting -= 1


def _nothing() -> NotRecordedError:
    return NotRecordedError("the bed has no recording of this stay: it is too old, erased, or not yet begun")


def _joined(replies: list[Reply], since: float, to: float) -> Signal:
    """On the first piece's time line. Channels are matched by name, since a restart may change them."""
    rate = SIGNAL_POINTS_PER_S
    filled: list[tuple[SignalPiece, Reply]] = [(r.piece, r) for r in replies if r.piece and r.waves]
    if not filled:
        return Signal(since)
    zero, channels = filled[0][0].zero, list(filled[0][0].channels)
    first, stop = (round((time - zero) * rate) for time in (since, to))
    placed: list[Trace] = []
    beats: list[BeatMark] = []
    for piece, reply in filled:
        shift, taken = round((piece.zero - zero) * rate), set()
        for trace in (decode_wave(packet).trace for packet in reply.waves):
            start = trace.start + shift
            fits = first - 1 <= start <= stop + 1 - len(trace.points) and trace.points_per_s == rate
            if not fits or trace.channel >= len(piece.channels):
                raise UnavailableError("the bed sent other signal than was asked for")
            channel = piece.channels[trace.channel]
            if not (same := [i for i, known in enumerate(channels) if known == channel and i not in taken]):
                same, channels = [len(channels)], [*channels, channel]
            taken.add(same[0])
            placed.append(replace(trace, channel=same[0], start=start))
        beats += (replace(beat, t=round(beat.t + shift / rate, 3)) for beat in reply.beats)
    first, stop = min(t.start for t in placed), max(t.start + len(t.points) for t in placed)
    places = sorted({trace.channel for trace in placed})[:MAX_CHANNELS]
    rows = {place: np.full(stop - first, np.nan, np.float32) for place in places}
    for trace in (trace for trace in placed if trace.channel in rows):
        rows[trace.channel][trace.start - first :][: len(trace.points)] = trace.points
    traces = tuple(Trace(place, first, rate, row) for place, row in rows.items())
    return Signal(zero, tuple(channels), traces, tuple(beats))
