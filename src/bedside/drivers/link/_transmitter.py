"""Sends a source out of a port, in real time."""

import logging
import math
import random
import socket
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

from bedside.drivers.device import DeviceError, LiveSource
from bedside.drivers.link._port import Port
from bedside.drivers.link._sender import Sender
from bedside.drivers.link._settings import LinkSettings
from bedside.drivers.source import Source

_BLOCK_S = 0.02  # much less than a frame, so that each leaves as soon as it is full
_QUIET_S = 5.0  # between two reports, so that a link at the edge of its range does not flood the log

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sent:
    frames: int
    lost: int  # dropped at the port, or reported undelivered by the radio


class Transmitter:
    def __init__(self, settings: LinkSettings, source: Source) -> None:
        self._settings, self._source = settings, source
        self._id = _machine_id() if settings.id is None else settings.id
        self._sender = Sender(settings, source.info, self._id, random.getrandbits(16))
        self._port = Port(settings.port, settings.baud)
        self._stopping = False
        self._frames = self._dropped = 0
        self._trouble: str | None = None
        self._reported_s = -math.inf

    @property
    def load(self) -> str:
        return f"{self._sender.budget.arithmetic} of {self._settings.baud}"

    @property
    def receiver_spec(self) -> str:
        """The source to give at the other end."""
        settings, info = self._settings, self._source.info
        options = [f"baud={settings.baud}", f"rate={round(info.rate_hz, 1):g}", f"id={self._id}"]
        options += [f"channels={settings.channels}"] * (settings.channels > 1)
        options += [f"api={settings.api}"] * (settings.scheme == "xbee")
        options += ["address=THIS_RADIO"] * bool(settings.api)
        options += ["demo=true"] * (info.demo or settings.demo)
        return f"{settings.scheme}:PORT?{'&'.join(options)}"

    def connect(self) -> None:
        """Open the port, or say why not."""
        self._port.read(time.monotonic())
        if self._port.fault:
            raise DeviceError(self._port.fault)

    def close(self) -> None:
        self._port.close()

    def stop(self) -> None:
        """Make `run` return. A signal handler may call it."""
        self._stopping = True

    def run(self, duration_s: float | None = None) -> Sent:
        """Send until stopped or the signal ends. A port that goes is waited for."""
        source, sender, port = self._source, self._sender, self._port
        live = source if isinstance(source, LiveSource) else None
        origin_s = time.monotonic()
        for block in source.blocks(round(_BLOCK_S * source.info.rate_hz)):
            due_s = origin_s + block.stop / source.info.rate_hz
            while not live and not self._stopping and (early_s := due_s - time.monotonic()) > 0:
                time.sleep(min(early_s, 0.1))  # in steps, since a file's gap can last for hours
            now_s = time.monotonic()
            sender.listen(port.read(now_s), now_s)
            full = not self._write(sender.pack(block, now_s))
            self._report(live.health.fault if live else None, full, now_s)
            if self._stopping or (duration_s and block.stop >= duration_s * source.info.rate_hz):
                break
        self._write(sender.flush())
        return Sent(self._frames, self._dropped + sender.carrier.undelivered)

    def _write(self, frames: list[bytes]) -> bool:
        dropped = sum(not self._port.write(frame) for frame in frames)
        self._frames += len(frames)
        self._dropped += dropped
        return not dropped

    def _report(self, source_fault: str | None, full: bool, now_s: float) -> None:
        trouble = source_fault or self._port.fault
        if self._sender.is_stopped(now_s):
            trouble = trouble or "stopped by the receiver"
        if failure := self._sender.carrier.failure:
            trouble = trouble or f"radio: {failure}: check the address, the PAN ID and the range"
        if full:
            trouble = trouble or "the port takes no more: check the other end"
        if trouble != self._trouble and now_s - self._reported_s >= _QUIET_S:
            self._trouble, self._reported_s = trouble, now_s
            _log.warning("%s", trouble or "sending again")


def _machine_id() -> int:
    """The same after a restart, so that a receiver can tell one from another patient's sender."""
    path = Path("/etc/machine-id")
    return zlib.crc32(socket.gethostname().encode() + (path.read_bytes() if path.is_file() else b"")) & 0xFFFF
