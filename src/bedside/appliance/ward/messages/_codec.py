"""Messages to bytes and back."""

from typing import Any

import msgspec

from bedside.appliance.ward.messages._commands import BedCommand
from bedside.appliance.ward.messages._replies import Reply
from bedside.appliance.ward.messages._reports import (
    BedAlarms,
    BedEvent,
    BedStatus,
    BedVitals,
    ChannelInfo,
)
from bedside.appliance.ward.topics import Kind, Malformed, Topic
from bedside.appliance.ward.waveform import Wave, decode_wave
from bedside.errors import BedsideError

MAX_BYTES: dict[Kind, int] = {
    "status": 8_192,
    "vitals": 4_096,
    "alarms": 65_536,
    "events": 4_096,
    "wave": 4_096,
    "command": 4_096,
    "reply": 262_144,
}

JsonMessage = BedStatus | BedVitals | BedAlarms | BedEvent | BedCommand | Reply

_DECODERS: dict[Kind, msgspec.json.Decoder[Any]] = {
    "status": msgspec.json.Decoder(BedStatus),
    "vitals": msgspec.json.Decoder(BedVitals),
    "alarms": msgspec.json.Decoder(BedAlarms),
    "events": msgspec.json.Decoder(BedEvent),
    "command": msgspec.json.Decoder(BedCommand),
    "reply": msgspec.json.Decoder(Reply),
}


def encode(message: JsonMessage) -> bytes:
    if isinstance(message, BedStatus):
        told = (
            c if c.kind in ("ecg", "pcg") else ChannelInfo(c.name, "pcg", c.kind) for c in message.channels
        )
        message = msgspec.structs.replace(message, channels=tuple(told))
    return msgspec.json.encode(message, enc_hook=lambda number: number.item())  # numpy's scalars


def decode(topic: Topic, payload: bytes) -> JsonMessage | Wave:
    """Raises Malformed. Unknown fields pass, for the sake of later versions, except in a command."""
    if len(payload) > MAX_BYTES[topic.kind]:
        raise Malformed(f"{topic.kind}: {len(payload)} bytes are more than {MAX_BYTES[topic.kind]}")
    if topic.kind == "wave":
        wave = decode_wave(payload)
        if wave.trace.channel != topic.channel:
            raise Malformed(f"wave: channel {wave.trace.channel} came on the topic of {topic.channel}")
        return wave
    try:
        message: JsonMessage = _DECODERS[topic.kind].decode(payload)
    except (msgspec.DecodeError, UnicodeError, RecursionError, BedsideError) as error:
        raise Malformed(f"{topic.kind}: {ascii(str(error))[1:-1][:200]}") from None
    if isinstance(message, BedStatus):
        meant = tuple(ChannelInfo(c.name, c.signal or c.kind) for c in message.channels)
        return msgspec.structs.replace(message, channels=meant)
    return message
