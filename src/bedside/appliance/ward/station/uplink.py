"""The station's connection to the broker, and the proof that it is alive."""

import logging
import queue
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from bedside.appliance.ward import link
from bedside.appliance.ward.messages import BedCommand, JsonMessage, decode, encode
from bedside.appliance.ward.station.views import Counts
from bedside.appliance.ward.topics import ROOT, BedName, Malformed, parse_topic, subscription
from bedside.appliance.ward.waveform import Wave

# Shorter than a bed's silence, so that a frozen broker is one alarm and not one for each bed.
UNANSWERED_S = 2.9
_PROBE_EVERY_S = 0.5
_PROBE = f"{ROOT}/probe"
_MOST_WAITING = 5000  # when full, reading stops: nothing is dropped, and the late probe raises the alarm
_COMPLAIN_EVERY_S = 60

_log = logging.getLogger(__name__)
_topic = lru_cache(maxsize=8192)(parse_topic)


@dataclass(frozen=True)
class Received:
    name: BedName
    message: JsonMessage | Wave
    retained: bool


@dataclass(frozen=True)
class _LinkEvent:
    """Of the connection itself."""

    fault: str | None = None
    subscribed: bool = False


class Uplink:
    """paho's thread decodes and queues; all else happens in the caller's.

    The probe is an UNSUBSCRIBE, which every broker answers and no access rule forbids. Its answer waits
    in line with the beds' messages, so it also shows when those arrive late.
    """

    def __init__(self, url: str, credentials: link.Credentials | None, ward: str | None, counts: Counts):
        self._address = link.parse_url(url)
        self.is_private = self._address.is_private
        self._filter, self._counts = subscription(ward), counts
        self._client = link.make_client(url, credentials, f"station-{secrets.token_hex(6)}")
        self._inbox: queue.Queue[Received | _LinkEvent] = queue.Queue(_MOST_WAITING)
        self._wake: Callable[[], object] = lambda: None
        self._closing = self._accepted = self._refused = self._subscribed = self._probing = False
        self._probed_s = self._proven_s = 0.0
        self._complained_s = float("-inf")
        self.linked_since_s: float | None = None
        self.fault: str | None = None  # neither this nor linked while the first connection is being made

    def start(self, now_s: float, wake: Callable[[], object]) -> None:
        """`wake` is called from another thread when something urgent has come."""
        self._wake, self._proven_s = wake, now_s
        client = self._client
        client.on_connect = lambda _client, _data, _flags, reason, _more: self._on_connect(reason)
        client.on_subscribe = lambda _client, _data, _id, reasons, _more: self._on_subscribe(reasons[0])
        client.on_connect_fail = lambda *_: self._put(_LinkEvent(link.why_unreachable(self._address)))
        client.on_disconnect = lambda *_: self._on_disconnect()
        client.on_unsubscribe = lambda *_: self._put(_LinkEvent(), urgent=False)
        client.on_message = self._on_message
        client.loop_start()

    def close(self) -> None:
        self._closing = True
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, name: BedName, command: BedCommand) -> None:
        self._client.publish(name.topic("command"), encode(command), qos=1)

    def drain(self, now_s: float) -> Iterator[Received]:
        for _ in range(self._inbox.qsize()):
            item = self._inbox.get_nowait()
            if isinstance(item, Received):
                yield item
            else:
                self._take(item, now_s)
        if now_s - self._proven_s > UNANSWERED_S:
            self._fail(self.fault or link.why_unreachable(self._address, TimeoutError()))
        elif self._subscribed and self.linked_since_s is None:
            if self.fault:
                _log.warning("the broker at %s answers again", self._address)
            self.linked_since_s, self.fault = now_s, None
        if self._subscribed and not self._probing and now_s - self._probed_s >= _PROBE_EVERY_S:
            self._probing, self._probed_s = True, now_s
            self._client.unsubscribe(_PROBE)

    def _take(self, event: _LinkEvent, now_s: float) -> None:
        self._probing = False
        if event.fault:
            self._subscribed = False
            self._fail(event.fault)
        elif event.subscribed:
            self._subscribed, self._proven_s = True, now_s
        else:
            self._proven_s = self._probed_s

    def _fail(self, fault: str) -> None:
        if fault != self.fault:
            _log.warning("%s", fault)
        self.linked_since_s, self.fault = None, fault

    # The rest runs on paho's thread.

    def _on_connect(self, reason: ReasonCode) -> None:
        self._accepted, self._refused = not reason.is_failure, reason.is_failure
        if reason.is_failure:
            self._put(_LinkEvent(link.why_refused(self._address, reason)))
        else:
            self._client.subscribe(self._filter, qos=1)

    def _on_subscribe(self, reason: ReasonCode) -> None:
        refusal = f"{self._address} does not let this user read {self._filter}; check its access rules"
        self._put(_LinkEvent(refusal) if reason.is_failure else _LinkEvent(subscribed=True))

    def _on_disconnect(self) -> None:
        if self._accepted:
            self._put(
                _LinkEvent(f"the connection to {self._address} broke; check the network and the broker")
            )
        elif not self._refused:
            self._put(_LinkEvent(link.why_dropped(self._address)))
        self._accepted = False

    def _on_message(self, _client: Client, _data: object, packet: MQTTMessage) -> None:
        try:
            topic = _topic(packet.topic)
            if topic.kind == "command" or not packet.payload:  # ours, or a retained one being cleared
                return
            heard = Received(topic.name, decode(topic, bytes(packet.payload)), bool(packet.retain))
        except (Malformed, UnicodeError) as error:
            self._counts.malformed += 1
            if time.monotonic() - self._complained_s > _COMPLAIN_EVERY_S:
                self._complained_s = time.monotonic()
                _log.warning("dropped a malformed message (%d so far): %s", self._counts.malformed, error)
            return
        self._counts.received += 1
        self._put(heard, urgent=topic.kind not in ("wave", "vitals"))

    def _put(self, item: Received | _LinkEvent, urgent: bool = True) -> None:
        while not self._closing:
            with suppress(queue.Full):
                self._inbox.put(item, timeout=0.1)
                if urgent:
                    self._wake()
                return
