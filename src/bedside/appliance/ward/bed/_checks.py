"""The ward's part of `bedside doctor`. It publishes nothing, so a running monitor is not disturbed."""

import os
import time
from pathlib import Path

from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from bedside.appliance.ward.link import (
    CONNECT_WITHIN_S,
    Credentials,
    make_client,
    parse_url,
    why_dropped,
    why_refused,
    why_unreachable,
)
from bedside.drivers.device import Check
from bedside.errors import BedsideError


def check_broker(url: str, credentials: Credentials) -> Check:
    try:
        address, client = parse_url(url), make_client(url, credentials)
    except BedsideError as error:
        return Check("broker", False, str(error))
    answers: list[ReasonCode] = []
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    try:
        client.reconnect()
    except OSError as error:
        return Check("broker", False, why_unreachable(address, error))
    deadline, result = time.monotonic() + CONNECT_WITHIN_S, MQTTErrorCode.MQTT_ERR_SUCCESS
    while not (answers or result) and time.monotonic() < deadline:
        result = client.loop(0.1)
    client.disconnect()
    if not answers:
        return Check("broker", False, why_dropped(address))
    if answers[0].is_failure:
        return Check("broker", False, why_refused(address, answers[0]))
    how = "over TLS, with a verified certificate" if address.tls else "without TLS, so unencrypted"
    return Check("broker", True, f"{address} accepts this bed, {how}")


def check_outbox(data_dir: Path) -> Check:
    folder = data_dir.absolute() / "outbox"
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
        return Check("outbox", True, f"events wait for the broker in {folder}")
    return Check("outbox", False, f"cannot write in {nearest}; give data_dir a folder that this user owns")
