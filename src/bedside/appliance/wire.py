"""Typed messages over a stream socket, as MessagePack behind a length. No call blocks."""

import select
import socket
from collections import deque
from typing import Any, Generic, TypeVar

import msgspec

from bedside.appliance.arrays import array_to_bytes, bytes_to_array

_Out = TypeVar("_Out")
_In = TypeVar("_In")

_LENGTH_BYTES = 4
_READ_BYTES = 1 << 16
MAX_WAITING = 250  # messages: ten seconds of updates


class Wire(Generic[_Out, _In]):
    """One end. When MAX_WAITING messages wait, `send` drops all that have not begun to leave."""

    def __init__(self, connection: socket.socket, incoming: Any) -> None:
        connection.setblocking(False)
        self._socket = connection
        self._poll = select.poll()
        self._poll.register(connection, select.POLLIN)
        self._ready: list[tuple[int, int]] = []  # as `wait` has just found it
        self._encoder = msgspec.msgpack.Encoder(enc_hook=array_to_bytes)
        self._decoder = msgspec.msgpack.Decoder(incoming, dec_hook=bytes_to_array)
        self._waiting: deque[bytes] = deque()
        self._leaving = memoryview(b"")
        self._received = bytearray()
        self.ended = False  # the other end is gone

    @property
    def busy(self) -> bool:
        return bool(self._leaving or self._waiting) and not self.ended

    def send(self, message: _Out) -> bool:
        """False if the queue was full, and so this message and those waiting were dropped."""
        if len(self._waiting) >= MAX_WAITING:
            self._waiting.clear()
            return False
        body = self._encoder.encode(message)
        self._waiting.append(len(body).to_bytes(_LENGTH_BYTES) + body)
        self._flush()
        return True

    def receive(self) -> list[_In]:
        """The whole messages that have come."""
        self._flush()
        # Asking costs less than a `recv` that raises.
        ready, self._ready = self._ready or self._poll.poll(0), []
        try:
            while ready:
                self._received += (chunk := self._socket.recv(_READ_BYTES))
                self.ended |= not chunk
                if not chunk or (len(chunk) < _READ_BYTES and not ready[0][1] & select.POLLHUP):
                    break
        except BlockingIOError:
            pass
        except OSError:
            self.ended = True
        messages = []
        while len(self._received) >= (end := _LENGTH_BYTES + int.from_bytes(self._received[:_LENGTH_BYTES])):
            messages.append(self._decoder.decode(self._received[_LENGTH_BYTES:end]))
            del self._received[:end]
        return messages

    def wait(self, timeout_s: float) -> None:
        """Return once `receive` has work to do, or at the timeout."""
        if self.busy:
            select.select([self._socket], [self._socket], [], timeout_s)
        else:
            self._ready = self._poll.poll(1000 * timeout_s)

    def close(self) -> None:
        self._socket.close()

    def _flush(self) -> None:
        try:
            while self.busy:
                self._leaving = self._leaving or memoryview(self._waiting.popleft())
                self._leaving = self._leaving[self._socket.send(self._leaving) :]
        except BlockingIOError:
            pass
        except OSError:
            self.ended = True
