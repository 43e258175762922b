"""The embedded broker, for a demo or a single machine. It has no login, so it listens on loopback only."""

import asyncio
import logging
import os
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from bedside.errors import BedsideError

_HOST = "127.0.0.1"
_STOP_WITHIN_S = 2.0
_REFUSED = 0x80  # in place of a subscription's QoS
_CONFIG = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[str]:
    """Run a broker in a thread, on a free port unless one is given, and yield its URL."""
    try:
        listener = socket.create_server((_HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise BedsideError(f"no broker can start on port {port}: {cause}; choose another port") from None
    for chatty in ("amqtt", "transitions"):  # they warn of every client that goes away
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    started: Future[None] = Future()
    stop: Future[None] = Future()
    thread = threading.Thread(target=_run, args=(listener, started, stop), name="broker", daemon=True)
    with listener:
        thread.start()
        try:
            started.result()
            yield f"mqtt://{_HOST}:{listener.getsockname()[1]}"
        finally:
            stop.set_result(None)
            thread.join(2 * _STOP_WITHIN_S)


def _run(listener: socket.socket, started: Future[None], stop: Future[None]) -> None:
    try:
        asyncio.run(_serve(listener, started, stop))
    except Exception as error:
        if started.done():
            raise
        started.set_exception(error)


async def _serve(listener: socket.socket, started: Future[None], stop: Future[None]) -> None:
    # Slow to load, and a real ward never needs it.
    from amqtt.broker import Broker  # type: ignore[import-untyped]
    from paho.mqtt.client import topic_matches_sub

    retained: dict[str, tuple[bytes, int]] = {}

    class OwnRetainedMessages(Broker):  # type: ignore[misc]
        """amqtt 0.12 would send a new client what is retained for every other client's filters."""

        async def retain_message(
            self, _: Any, topic: str, data: bytes | None, qos: int | None = None
        ) -> None:
            retained.pop(topic, None)
            if data:
                retained[topic] = bytes(data), qos or 0

        async def add_subscription(self, wanted: tuple[str, int], session: Any) -> int:
            granted: int = await super().add_subscription(wanted, session)
            handler = self.sessions[session.client_id][1]
            await asyncio.gather(
                *(
                    handler.mqtt_publish(topic, data, min(qos, granted), retain=True)
                    for topic, (data, qos) in retained.items()
                    if granted != _REFUSED and topic_matches_sub(wanted[0], topic)
                ),
                return_exceptions=True,  # the client has gone
            )
            return granted

    # amqtt leaves the errors of vanished clients in tasks that nobody awaits.
    asyncio.get_running_loop().set_exception_handler(lambda _loop, _context: None)
    broker = OwnRetainedMessages(_CONFIG)
    await broker.start()
    writers: set[asyncio.StreamWriter] = set()

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            await broker.stream_connected(reader, writer, "default")
        finally:
            writers.discard(writer)
            writer.close()

    server = await asyncio.start_server(attend, sock=listener)
    started.set_result(None)
    await asyncio.wrap_future(stop)
    server.close()
    for writer in list(writers):
        writer.transport.abort()
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), _STOP_WITHIN_S)
