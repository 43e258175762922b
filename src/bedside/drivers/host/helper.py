"""Asking `bedside helper` for what only root may do. systemd starts one for each connection."""

import os
import socket
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from bedside.drivers.device import DeviceError

SOCKET = Path("/run/bedside-helper.socket")
MOST_BYTES = 4096  # of a request or a reply
YEARS = range(2025, 2100)  # a DS3231 gets leap years wrong after that

Extent = Literal["hour", "patient", "all"]


class _Request(msgspec.Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


class PowerOff(_Request, frozen=True):
    pass


class SetDate(_Request, frozen=True):
    unix_s: int


class ExportToStick(_Request, frozen=True):
    extent: Extent  # the latest patient's last hour, all of that patient, or every patient
    bed: Annotated[str, Meta(max_length=40)] = ""  # for the folder's name


HelperRequest = PowerOff | SetDate | ExportToStick


class Reply(msgspec.Struct, frozen=True):
    ok: bool
    text: str  # for the screen


def has_helper() -> bool:
    return os.access(SOCKET, os.W_OK)


def ask_helper(request: HelperRequest, patience_s: float) -> str:
    """Wait for its answer. A refusal is a DeviceError."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(patience_s)
            connection.connect(str(SOCKET))
            connection.sendall(msgspec.json.encode(request) + b"\n")
            with connection.makefile("rb") as answer:
                reply = msgspec.json.decode(answer.readline(MOST_BYTES), type=Reply)
    except (OSError, msgspec.DecodeError):
        raise DeviceError("the system's helper gave no answer: see journalctl -u 'bedside-helper*'") from None
    if not reply.ok:
        raise DeviceError(reply.text)
    return reply.text
