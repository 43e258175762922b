"""The ward's part of `bedside doctor`. A running monitor is not disturbed."""

import os
import time
from collections.abc import Sized
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from bedside.appliance.ward.link import (
    CONNECT_WITHIN_S,
    Credentials,
    make_client,
    parse_url,
    why_discarded,
    why_dropped,
    why_refused,
    why_unreachable,
)
from bedside.appliance.ward.topics import BedName
from bedside.drivers.device import Check
from bedside.errors import BedsideError


def check_broker(url: str, credentials: Credentials, name: BedName) -> Check:
    """The access rules are tried with an empty status that is not retained, which stations pass over."""
    try:
        address, client = parse_url(url), make_client(url, credentials)
    except BedsideError as error:
        return Check("broker", False, str(error))
    answers: list[ReasonCode] = []
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    echoes: list[bool] = []
    client.on_message = lambda _client, _data, message: None if message.retain else echoes.append(True)

    def probe(*_: object) -> None:
        client.publish(name.topic("status"))

    client.on_subscribe = probe
    try:
        client.reconnect()
    except OSError as error:
        return Check("broker", False, why_unreachable(address, error))
    _wait_for(answers, client)
    client.subscribe(name.topic("status"))
    _wait_for(echoes, client)
    client.disconnect()
    if not answers:
        return Check("broker", False, why_dropped(address))
    if answers[0].is_failure:
        return Check("broker", False, why_refused(address, answers[0]))
    if not echoes:
        return Check("broker", False, why_discarded(address))
    how = "over TLS, with a verified certificate" if address.tls else "without TLS, so unencrypted"
    return Check("broker", True, f"{address} accepts this bed, {how}")


def _wait_for(found: Sized, client: Client) -> None:
    deadline = time.monotonic() + CONNECT_WITHIN_S
    while not found and client.socket() and time.monotonic() < deadline:
        client.loop(0.1)


def check_outbox(data_dir: Path) -> Check:
    folder = data_dir.absolute() / "outbox"
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
        return Check("outbox", True, f"events wait for the broker in {folder}")
    return Check("outbox", False, f"cannot write in {nearest}; give data_dir a folder that this user owns")
