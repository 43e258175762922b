"""A serial port or a radio as a live source."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bedside.drivers.device import Check, Health
from bedside.drivers.link._budget import budget
from bedside.drivers.link._commands import STOP, lead_name, require_lead
from bedside.drivers.link._port import Port
from bedside.drivers.link._receiver import Receiver
from bedside.drivers.link._settings import LinkSettings
from bedside.drivers.source import Block, Channel, SourceInfo

_POLL_S = 0.02
_CHECK_S = 7.0  # an Arduino restarts for 2 s when its port is opened, and a rate takes 3 s to measure
_ECG_SWING_MV = (0.05, 25.0)  # outside this the line is flat, or counts_per_mv is far out


class LinkSource:
    def __init__(self, settings: LinkSettings) -> None:
        if settings.rate_given or settings.format != "framed":  # otherwise the rate is the sender's affair
            budget(settings, settings.rate_hz, settings.channels).require(settings, spare=False)
        names = ["ECG"] if settings.channels == 1 else [f"ECG {n + 1}" for n in range(settings.channels)]
        if settings.lead:
            names[0] = lead_name(settings.lead)
        self.info = SourceInfo(settings.rate_hz, tuple(map(Channel, names)), demo=settings.demo)
        self.health = Health()
        self.lead_sent: str | None = None
        self._settings = settings
        self._port = Port(settings.port, settings.baud)
        self._command = settings.lead
        self._closed = threading.Event()
        self._lock = threading.Lock()  # `close` comes from another thread than the reads

    @property
    def pins(self) -> Mapping[int, str]:
        return self._port.pins

    def select_lead(self, lead: str | None) -> None:
        """Ask the front end for one of the 12 leads, or with None to stop. Any thread may call it."""
        self._command = STOP if lead is None else require_lead(lead)

    def blocks(self, size: int) -> Iterator[Block]:
        receiver = Receiver(self._settings, time.monotonic())
        while not self._closed.wait(_POLL_S):
            for block in self._poll(receiver):
                for start in range(0, block.samples.shape[1], size):
                    yield replace(
                        block, start=block.start + start, samples=block.samples[:, start : start + size]
                    )

    def check(self) -> list[Check]:
        settings, began_s = self._settings, time.monotonic()
        receiver, blocks = Receiver(settings, began_s), []
        while receiver.true_rate_hz is None and time.monotonic() < began_s + _CHECK_S:
            time.sleep(_POLL_S)
            blocks += self._poll(receiver)
            if self._port.fault:
                return [Check("port", False, self._port.fault)]
        self._port.close()
        checks = [Check("port", True, f"{settings.port} opens at {settings.baud} baud")]
        if trouble := self.health.fault or self.health.strain:
            return [*checks, Check("link", False, trouble)]
        if blocks and blocks[-1].lead_off:
            return [*checks, Check("signal", False, "a lead is off: check the electrodes")]
        if receiver.true_rate_hz is None:
            return [*checks, Check("link", False, "too little arrives to measure its rate: check the sender")]
        rate = f"{receiver.true_rate_hz:.0f} Hz"
        text = f"samples come at {rate}; {self.health.note.removesuffix(f', {rate}')}"
        return [*checks, Check("link", True, text), _check_size(blocks)]

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._port.close()

    def _poll(self, receiver: Receiver) -> list[Block]:
        with self._lock:
            if self._closed.is_set():
                return []
            data, now_s = self._port.read(time.monotonic()), time.monotonic()
            blocks = receiver.feed(data, now_s)
            if words := receiver.speak(self._command, now_s):
                self._port.write(words)
        if self._port.fault:
            receiver.unplugged()
        self.health = Health(self._port.fault) if self._port.fault else receiver.health(now_s)
        self.lead_sent = receiver.lead_sent
        return blocks


def _check_size(blocks: list[Block]) -> Check:
    first_lead = np.concatenate([block.samples[0] for block in blocks])
    valid = first_lead[np.isfinite(first_lead)]
    swing_mv = float(np.ptp(valid)) if len(valid) else 0.0
    if _ECG_SWING_MV[0] <= swing_mv <= _ECG_SWING_MV[1]:
        return Check("signal", True, f"it swings by {swing_mv:.2f} mV")
    return Check(
        "signal", False, f"it swings by {swing_mv:.3g} mV, unlike an ECG: check the electrodes and the gain"
    )
