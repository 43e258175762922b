"""What the threads of the core, the network and full disclosure hand each other. None waits for another."""

import socket
import threading
from collections import deque
from contextlib import suppress
from typing import TypeVar

from bedside.appliance.ward.messages import (
    BedAlarms,
    BedStatus,
    BedVitals,
    CoreCommand,
    FetchSignal,
    FetchSpans,
    Reply,
)
from bedside.appliance.ward.waveform import Wave

_MOST_LIVE = 64  # packets and vitals: about 13 s of one lead
_MOST_REPLIES = 8
_MOST_COMMANDS = 32
FIRST_PIECE_BYTES = 16_000  # of recorded signal, until the link's speed is known

_T = TypeVar("_T")


class Mailbox:
    """Of status and alarms only the newest counts. Each queue drops its oldest when it is full."""

    def __init__(self) -> None:
        self.status: BedStatus | None = None
        self.alarms: BedAlarms | None = None
        self.live: deque[BedVitals | Wave] = deque(maxlen=_MOST_LIVE)
        self.replies: deque[Reply] = deque(maxlen=_MOST_REPLIES)
        self.commands: deque[CoreCommand] = deque(maxlen=_MOST_COMMANDS)
        # Full disclosure has queues of its own, so that it cannot push out an acknowledgement.
        self.lookups: deque[FetchSpans | FetchSignal] = deque(maxlen=_MOST_REPLIES)
        self.looked_up = threading.Event()
        self.pieces: deque[Reply] = deque(maxlen=_MOST_REPLIES)
        self.piece_bytes: float = FIRST_PIECE_BYTES
        self.bell, self._button = socket.socketpair()
        self.bell.setblocking(False)
        self._button.setblocking(False)

    def ring(self) -> None:
        """Wake the network's thread."""
        with suppress(OSError):  # it has been rung enough, or is closed
            self._button.send(b"\0")

    def hush(self) -> None:
        with suppress(BlockingIOError):
            self.bell.recv(4096)

    def close(self) -> None:
        self.bell.close()
        self._button.close()


def oldest(queue: deque[_T]) -> _T | None:
    """Take it in one step, since the other thread may clear the queue."""
    try:
        return queue.popleft()
    except IndexError:
        return None
