"""What lies between the port and the payload: nothing, or a radio in API mode."""

import math

from bedside.drivers.link import _xbee
from bedside.drivers.link._settings import LinkSettings


class Wire:
    """A cable, or radios in transparent mode, which tell nothing of who sent what."""

    def __init__(self) -> None:
        self.address: bytes | None = None  # the one radio that is listened to
        self.rssi_dbm: int | None = None
        self.rival: bytes | None = None  # the last other radio that was heard
        self.rival_s = -math.inf
        self.failure: str | None = None  # why the radio could not deliver, or has no network
        self.undelivered = 0
        self.status_s = -math.inf  # when the radio last spoke for itself, which shows that we can read it

    def receive(self, data: bytes, now_s: float) -> list[tuple[bytes | None, bytes]]:
        """Pieces of payload, each with its sender's address."""
        return [(None, data)] if data else []

    def pack(self, data: bytes) -> bytes:
        return data

    def ask_strength(self) -> bytes:
        return b""


class Radio(Wire):
    def __init__(self, settings: LinkSettings) -> None:
        super().__init__()
        self.address = settings.address
        self._legacy = settings.legacy
        self._escaped = settings.api == 2
        self._decoder = _xbee.ApiDecoder(escaped=self._escaped)
        self._ours_last = False

    def receive(self, data: bytes, now_s: float) -> list[tuple[bytes | None, bytes]]:
        pieces: list[tuple[bytes | None, bytes]] = []
        for body in self._decoder.feed(data):
            if not isinstance(message := _xbee.parse(body), _xbee.Packet):
                self.status_s = now_s
            match message:
                case _xbee.Packet() if self.address in (None, message.address):
                    pieces.append((message.address, message.data))
                    self._legacy, self._ours_last, self.failure = message.legacy, True, None
                    self.rssi_dbm = message.rssi_dbm or self.rssi_dbm
                case _xbee.Packet():
                    self.rival, self.rival_s, self._ours_last = message.address, now_s, False
                case _xbee.Strength() if self._ours_last:  # it is that of the last packet from anyone
                    self.rssi_dbm = message.rssi_dbm
                case _xbee.Delivery():
                    self.failure = message.failure
                    self.undelivered += message.failure is not None
                case _xbee.Membership():
                    self.failure = None if message.joined else "not joined to a network"
        return pieces

    def pack(self, data: bytes) -> bytes:
        """Nothing while no address is known: a broadcast would reach other patients' front ends."""
        if self.address is None:
            return b""
        return _xbee.wrap(
            _xbee.transmit_request(self.address, data, legacy=self._legacy), escaped=self._escaped
        )

    def ask_strength(self) -> bytes:
        """Zigbee frames do not carry it."""
        return (
            _xbee.wrap(_xbee.ASK_STRENGTH, escaped=self._escaped)
            if self._ours_last and not self._legacy
            else b""
        )


def open_carrier(settings: LinkSettings) -> Wire:
    return Radio(settings) if settings.api else Wire()
