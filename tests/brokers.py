"""A real Mosquitto on loopback, and a client that keeps what it hears.

Import the fixture to use it: `from tests.brokers import mosquitto  # noqa: F401`.
"""

import getpass
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from bedside.appliance.ward.link import make_client
from bedside.appliance.ward.messages import decode
from bedside.appliance.ward.topics import parse_topic, subscription


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, timeout_s=15):
    """Return the condition's value once it is true."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


class Mosquitto:
    """Without a `config` of its own it is open to all, and forgets everything when it is killed."""

    def __init__(self, executable, folder, config=None, port=None):
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.log = folder / "mosquitto.log"
        if config is None:
            config = folder / "mosquitto.conf"
            config.write_text(
                f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
                f"user {getpass.getuser()}\n"
            )
        self._command = [executable, "-c", str(config)]
        self._process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        wait_until(self._listens)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def freeze(self):
        """Stall, with every connection left open."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def reload(self):
        self._process.send_signal(signal.SIGHUP)

    def _listens(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def mosquitto(program, tmp_path):
    with Mosquitto(program("mosquitto", "mosquitto"), tmp_path) as broker:
        yield broker


@contextmanager
def tap(port):
    """A relay for one connection. Yields its URL, the sizes of all that goes to the broker, and a cutter."""

    def relay(source, sink, sizes):
        with suppress(OSError):
            while data := source.recv(65536):
                sizes.append(len(data))
                sink.sendall(data)

    def serve():
        with server, server.accept()[0] as bed:
            threading.Thread(target=relay, args=(broker, bed, []), daemon=True).start()
            relay(bed, broker, sizes)

    sizes = []
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(("127.0.0.1", port)) as broker,
    ):
        threading.Thread(target=serve, daemon=True).start()
        yield f"mqtt://127.0.0.1:{server.getsockname()[1]}", sizes, lambda: broker.shutdown(socket.SHUT_RDWR)


class Subscriber:
    """Subscribed by the time it is entered, and again after the broker comes back."""

    def __init__(self, url, credentials=None, topic=None):
        self.heard = []  # paho's messages
        self.subscriptions = 0
        self._client = make_client(url, credentials)
        self._client.on_connect = lambda client, *_: client.subscribe(topic or subscription(), 1)
        self._client.on_subscribe = lambda *_: setattr(self, "subscriptions", self.subscriptions + 1)
        self._client.on_message = lambda _client, _data, message: self.heard.append(message)

    def __enter__(self):
        self._client.loop_start()
        wait_until(lambda: self.subscriptions)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, 1, retain).wait_for_publish(5)

    def all(self, kind):
        """The decoded messages of one kind so far."""
        topics = ((parse_topic(message.topic), message) for message in list(self.heard))
        return [decode(topic, message.payload) for topic, message in topics if topic.kind == kind]

    def first(self, kind, wanted=lambda _: True):
        """Wait for such a message."""
        return wait_until(lambda: next(filter(wanted, self.all(kind)), None))
