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
        self._readable = select.poll()
        self._readable.register(connection, select.POLLIN)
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
        try:
            while self._readable.poll(0):  # asking costs less than a `recv` that raises
                if not (chunk := self._socket.recv(_READ_BYTES)):
                    self.ended = True
                    break
                self._received += chunk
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
        select.select([self._socket], [self._socket] if self.busy else [], [], timeout_s)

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
