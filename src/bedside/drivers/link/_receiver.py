"""The receiving end without its port: bytes and the time in; blocks, health and bytes to send out."""

import math
from collections.abc import Callable

import numpy as np

from bedside.drivers.device import Health
from bedside.drivers.link._carrier import open_carrier
from bedside.drivers.link._commands import REPEAT_S, STOP, encode_command, lead_name
from bedside.drivers.link._framed import FramedPayload
from bedside.drivers.link._lines import LinesPayload
from bedside.drivers.link._losses import LossCounter
from bedside.drivers.link._raw import RawPayload
from bedside.drivers.link._run import Payload, Run
from bedside.drivers.link._settings import LinkSettings
from bedside.drivers.link._timeline import Timeline
from bedside.drivers.source import Block

SILENCE_S = 2.0  # then it is a fault: an alarm is due within 3 s

_PAYLOADS: dict[str, Callable[[LinkSettings], Payload]] = {
    "framed": FramedPayload,
    "raw": RawPayload,
    "lines": LinesPayload,
}
_RECENT_S = 10.0  # for which another sender is remembered
_OBEY_S = 3 * REPEAT_S
_RATE_SHOWN = 0.01  # a smaller error is not worth the room on the screen


class Receiver:
    def __init__(self, settings: LinkSettings, now_s: float) -> None:
        self._settings = settings
        self._carrier = open_carrier(settings)
        self._payload = _PAYLOADS[settings.format](settings)
        self._timeline = Timeline(
            settings.rate_hz, settings.channels, now_s, numbered=settings.format == "framed"
        )
        self._candidate = settings.address  # whose bytes the payload holds
        self._last: Run | None = None
        self._losses = LossCounter(settings.rate_hz)
        self._command: int | None = None
        self._bytes_s = self._spoke_s = -math.inf
        self._runs_s = self._signal_s = self._obeyed_s = now_s

    @property
    def true_rate_hz(self) -> float | None:
        pace = self._timeline.pace
        return self._last.rate_hz * pace.ratio if self._last and pace.known else None

    @property
    def heard_s(self) -> float | None:
        """When samples last came."""
        return self._runs_s if self._last else None

    @property
    def lead_sent(self) -> str | None:
        return self._last.leads[0] if self._last and self._last.leads else None

    def feed(self, data: bytes, now_s: float) -> list[Block]:
        self._bytes_s = now_s if data else self._bytes_s
        runs = self._decode(data, now_s)
        if runs:
            self._last, self._runs_s = runs[-1], now_s
        if any(run.lead_off or np.isfinite(run.samples_mv).any() for run in runs):
            self._signal_s = now_s
        blocks = self._timeline.advance(runs, now_s)
        if self._fault(now_s):  # it has its own alarm, and must not leave another behind
            self._losses.clear()
        else:
            self._losses.count(blocks, now_s)
        return blocks

    def unplugged(self) -> None:
        """Samples without numbers cannot be joined to those from before."""
        if self._settings.format != "framed":
            self._start_payload()
        self._losses.clear()

    def speak(self, command: int | None, now_s: float) -> bytes:
        """What is due to be written to the port. `command` is a lead's code, STOP, or None for no wish."""
        if command != self._command:
            self._command, self._spoke_s, self._obeyed_s = command, -math.inf, now_s
        if now_s - self._spoke_s < REPEAT_S:
            return b""
        self._spoke_s = now_s
        order = b"" if command is None else self._carrier.pack(encode_command(command))
        return self._carrier.ask_strength() + order

    def health(self, now_s: float) -> Health:
        if fault := self._fault(now_s):
            return Health(fault)
        if self._last is None:
            return Health()
        loss = self._losses.share
        carrier, ratio = self._carrier, self._timeline.pace.ratio
        parts = [
            " ".join(self._last.leads),
            f"radio {carrier.address[-2:].hex().upper()}" if carrier.address else "",
            f"{carrier.rssi_dbm} dBm" if carrier.rssi_dbm else "",
            f"{100 * loss:.0f}% lost",
            f"{self._last.rate_hz * ratio:.0f} Hz" if abs(ratio - 1) > _RATE_SHOWN else "",
        ]
        return Health(None, self._strain(loss, now_s), ", ".join(filter(None, parts)))

    def _decode(self, data: bytes, now_s: float) -> list[Run]:
        runs: list[Run] = []
        for address, piece in self._carrier.receive(data, now_s):
            if self._carrier.address not in (None, address):  # it came in the same read as the lock
                continue
            if address != self._candidate:
                self._candidate = address
                self._start_payload()
            runs += self._payload.feed(piece, now_s)
            if runs:  # a radio that sends no ECG never takes the lock
                self._carrier.address = address
        return [] if self._payload.objection and self._settings.format != "framed" else runs

    def _start_payload(self) -> None:
        self._payload = _PAYLOADS[self._settings.format](self._settings)
        self._timeline.break_off()

    def _fault(self, now_s: float) -> str | None:
        if self._command == STOP:
            return "the front end was told to stop: choose a lead"
        if now_s - self._runs_s > SILENCE_S:
            return self._why_silent(now_s)
        if self._timeline.pace_is_wrong and (true_hz := self.true_rate_hz) and self._last:
            advice = "check the sender" if self._last.leads else f"set rate={true_hz:.0f}"
            return f"samples come at {true_hz:.0f} Hz, not {self._last.rate_hz:g}: {advice}"
        if now_s - self._signal_s > SILENCE_S:
            return "the sender has no signal: check its front end" + " and bits" * (
                self._settings.format == "raw"
            )
        return None

    def _why_silent(self, now_s: float) -> str:
        settings, carrier = self._settings, self._carrier
        if now_s - self._bytes_s < SILENCE_S / 2:
            if self._payload.objection:
                return self._payload.objection
            if carrier.rival and now_s - carrier.rival_s < SILENCE_S:
                return f"only another radio, {carrier.rival.hex().upper()}, is heard: check ours"
            if now_s - self._payload.rival_s < SILENCE_S:
                return "only another sender is heard: check ours, and its id"
        if carrier.failure:
            return f"radio: {carrier.failure}: check the sender and the PAN ID"
        if now_s - self._bytes_s < SILENCE_S / 2 and self._bytes_s > carrier.status_s:
            return f"unreadable data: check baud={settings.baud}, format={settings.format}" + (
                f", api={settings.api}" * (settings.scheme == "xbee")
            )
        return "nothing arrives: check the sender's power and " + (
            "range" if settings.scheme == "xbee" else "cable"
        )

    def _strain(self, loss: float, now_s: float) -> str | None:
        settings, sent = self._settings, self._last.leads[:1] if self._last else ()
        if not self._command or sent in ((), (lead_name(self._command),)):
            self._obeyed_s = now_s
        if self._losses.is_too_high(self._runs_s):
            return f"{100 * loss:.0f}% lost: check the " + ("range" if settings.scheme == "xbee" else "cable")
        if settings.address is None and now_s - self._carrier.rival_s < _RECENT_S:
            return "two radios are heard: set address to this patient's"
        if settings.id is None and now_s - self._payload.rival_s < _RECENT_S:
            return "two senders are heard: set id to this patient's"
        if self._command and now_s - self._obeyed_s > _OBEY_S:
            return f"lead {lead_name(self._command)} was asked for, but {sent[0]} is sent"
        return None
