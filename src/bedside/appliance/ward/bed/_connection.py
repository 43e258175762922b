"""One connection to the broker, from its opening to its loss.

Each has a new client, so nothing stale waits in paho's own queues. One thread drives it, callbacks too.
"""

import logging
import select
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from bedside.appliance.ward.bed._mailbox import FIRST_PIECE_BYTES, Mailbox, oldest
from bedside.appliance.ward.bed._outbox import Outbox
from bedside.appliance.ward.link import Address, why_discarded, why_dropped, why_refused, why_unreachable
from bedside.appliance.ward.messages import (
    BedAlarms,
    BedStatus,
    CoreCommand,
    FetchSignal,
    FetchSpans,
    decode,
    encode,
)
from bedside.appliance.ward.topics import BedName, Kind, Malformed, Topic
from bedside.appliance.ward.waveform import Wave, encode_wave
from bedside.errors import BedsideError

REFRESH_S = 60.0  # of what is retained, in case a twin has overwritten it or a bridge has lost it
_ANSWER_WITHIN_S = 10.0  # for a broker that answers pings and takes nothing
_IN_FLIGHT = 10  # unacknowledged messages on one topic
_IDLE_S = 0.5
_PIECE_S = 0.2  # for which a piece of recorded signal may occupy the link
_PIECE_BYTES = 2_000, 42_000  # the larger holds a minute of one lead

_log = logging.getLogger(__name__)


class LinkLost(BedsideError):
    """The message says what to check."""


class Connection:
    def __init__(
        self,
        client: Client,
        address: Address,
        name: BedName,
        will: BedStatus,
        mailbox: Mailbox,
        outbox: Outbox,
    ) -> None:
        self._client, self._address, self._name, self._will = client, address, name, will
        self._mailbox, self._outbox = mailbox, outbox
        self._accepted = False
        self._refusal: ReasonCode | None = None
        self._heard = False
        self._retained: dict[Kind, BedStatus | BedAlarms] = {}
        self._refresh_at = 0.0
        self._in_flight: dict[int, tuple[Kind, str, float]] = {}  # topic, event and when, by message id
        self._piece: tuple[int, int, float] | None = None  # in flight: its message id, its bytes and when
        client.suppress_exceptions = False  # the sender makes an alarm of them, and starts again
        client.will_set(name.topic("status"), encode(will), qos=1, retain=True)
        client.on_connect, client.on_publish = self._on_connect, self._on_publish
        client.on_message = self._on_message

    @property
    def answered(self) -> bool:
        """The broker has taken the status."""
        return self._heard or ("status" in self._retained and not self._flying("status"))

    @property
    def problem(self) -> str | None:
        """None once the bed has heard its own status.

        A broker acknowledges even what its access rules discard, so only that echo proves the link.
        """
        return None if self._heard else why_discarded(self._address)

    @property
    def drained(self) -> bool:
        """The broker has taken all that it will."""
        mailbox = self._mailbox
        if mailbox.status is None:
            return self._accepted
        return self._heard and not (self._in_flight or mailbox.live or self._outbox.waiting(1))

    def open(self) -> None:
        try:
            self._client.reconnect()
        except OSError as error:
            raise LinkLost(why_unreachable(self._address, error)) from None

    def step(self, clock: Callable[[], float]) -> None:
        """Wait a moment for work, and do it. Raises LinkLost."""
        self._exchange(_IDLE_S)
        now = clock()
        if any(now > since + _ANSWER_WITHIN_S for *_, since in self._in_flight.values()):
            raise LinkLost(why_unreachable(self._address))
        if self._accepted:
            self._send(now)

    def say_goodbye(self, clock: Callable[[], float], deadline: float) -> None:
        """An orderly end sends no will, so the bed says itself that it is offline."""
        self._publish("status", encode(replace(self._will, stopped=True)), clock())
        while self._in_flight and (left_s := deadline - clock()) > 0:
            self._exchange(left_s)
        if not self._in_flight:
            self._client.disconnect()

    def close(self) -> None:
        if connection := self._client.socket():
            connection.close()
        self._client.on_connect = self._client.on_publish = self._client.on_message = None

    def _exchange(self, timeout_s: float) -> None:
        """Not paho's `loop`, which cannot wait for the bell, and wakes itself after each message."""
        client, bell = self._client, self._mailbox.bell
        if connection := client.socket():
            decrypted = getattr(connection, "pending", int)()  # which select cannot see
            writing = [connection] if client.want_write() else []
            readable, writable, _ = select.select(
                [connection, bell], writing, [], 0 if decrypted else timeout_s
            )
            if bell in readable:
                self._mailbox.hush()
            result = MQTTErrorCode.MQTT_ERR_SUCCESS
            if decrypted or connection in readable:
                result = client.loop_read()
            if writable:
                result = result or client.loop_write()
            if not (result or client.loop_misc()) and client.socket():
                return
        if self._refusal:
            raise LinkLost(why_refused(self._address, self._refusal))
        raise LinkLost(why_unreachable(self._address) if self._accepted else why_dropped(self._address))

    def _send(self, now: float) -> None:
        mailbox = self._mailbox
        if mailbox.status is None:
            return
        if now >= self._refresh_at:
            self._retained, self._refresh_at = {}, now + REFRESH_S
        # The status goes first: it tells a station whose data the rest is.
        self._retain("status", mailbox.status, now)
        self._retain("alarms", mailbox.alarms, now)
        if self._heard:
            flying = self._flying("events")
            for event in self._outbox.waiting(_IN_FLIGHT):
                if event.id not in flying:
                    self._publish("events", encode(event), now, event.id)
        while not self._client.want_write() and (live := oldest(mailbox.live)):
            if isinstance(live, Wave):
                self._client.publish(self._name.topic("wave", live.trace.channel), encode_wave(live))
            else:
                vitals = replace(live, last_event=self._outbox.newest_sent)
                self._client.publish(self._name.topic("vitals"), encode(vitals))
        while len(self._flying("reply")) < _IN_FLIGHT and (reply := oldest(mailbox.replies)):
            self._publish("reply", encode(reply), now)
        self._send_piece(now)

    def _send_piece(self, now: float) -> None:
        """Only on an idle link, and sized to its speed: an alarm waits for one short piece at most."""
        mailbox = self._mailbox
        if self._piece and self._piece[0] not in self._in_flight:
            (_, size, since), self._piece = self._piece, None
            fitting = size * _PIECE_S / max(now - since, 1e-3)
            if fitting > mailbox.piece_bytes or now - since > _PIECE_S:  # a small one proves no slowness
                mailbox.piece_bytes = min(max(fitting, _PIECE_BYTES[0]), _PIECE_BYTES[1])
        if not (self._in_flight or self._client.want_write()) and (piece := oldest(mailbox.pieces)):
            payload = encode(piece)
            self._piece = self._publish("reply", payload, now), len(payload), now

    def _retain(self, kind: Kind, message: BedStatus | BedAlarms | None, now: float) -> None:
        if message and self._retained.get(kind) is not message and len(self._flying(kind)) < _IN_FLIGHT:
            self._retained[kind] = message
            self._publish(kind, encode(message), now)

    def _flying(self, kind: Kind) -> list[str]:
        return [event_id for of, event_id, _ in self._in_flight.values() if of == kind]

    def _publish(self, kind: Kind, payload: bytes, now: float, event_id: str = "") -> int:
        sent = self._client.publish(self._name.topic(kind), payload, 1, retain=kind in ("status", "alarms"))
        self._in_flight[sent.mid] = kind, event_id, now
        return sent.mid

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        if reason.is_failure:
            self._refusal = reason
            return
        self._accepted = True
        self._mailbox.live.clear()  # old waveform is no news
        self._mailbox.replies.clear()
        self._mailbox.pieces.clear()
        self._mailbox.piece_bytes = FIRST_PIECE_BYTES
        client.subscribe([(self._name.topic("command"), 1), (self._name.topic("status"), 0)])

    def _on_publish(self, _client: Client, _data: Any, mid: int, _reason: ReasonCode, _more: Any) -> None:
        if (flight := self._in_flight.pop(mid, None)) and flight[0] == "events":
            self._outbox.mark_sent(flight[1])

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.topic == self._name.topic("status") and not message.retain:
            self._on_status(bytes(message.payload))
        elif message.topic == self._name.topic("command") and message.payload:
            self._on_command(message)

    def _on_status(self, payload: bytes) -> None:
        try:
            status = decode(Topic(self._name, "status"), payload)
        except Malformed:
            status = None
        if isinstance(status, BedStatus) and status.online:
            self._heard |= status.run == self._will.run
        else:  # the late will of an earlier run, or a twin's: this bed is still here
            self._refresh_at = 0.0

    def _on_command(self, message: MQTTMessage) -> None:
        try:
            if message.retain:
                raise Malformed("it was retained")
            command = decode(Topic(self._name, "command"), bytes(message.payload))
        except Malformed as error:
            _log.warning("remote command ignored: %s", error)
        else:
            if isinstance(command, FetchSpans | FetchSignal):
                self._mailbox.lookups.append(command)
                self._mailbox.looked_up.set()
            elif isinstance(command, CoreCommand):
                self._mailbox.commands.append(command)
