"""A serial port or a radio as a live source."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

from bedside.drivers.device import Check, Health
from bedside.drivers.link import _xbee
from bedside.drivers.link._budget import budget
from bedside.drivers.link._commands import STOP, lead_name, require_lead
from bedside.drivers.link._port import Port
from bedside.drivers.link._receiver import Receiver
from bedside.drivers.link._settings import LinkSettings
from bedside.drivers.signal_check import check_lead, longest_wait
from bedside.drivers.source import Block, Channel, SourceInfo

_POLL_S = 0.02
_CHECK_S = 7.0  # an Arduino restarts for 2 s when its port is opened, and a rate takes 3 s to measure
_RADIO_S = 1.0  # for our own radio to answer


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
        receiver, blocks, arrivals_s = Receiver(settings, began_s), [], []
        while receiver.true_rate_hz is None and time.monotonic() < began_s + _CHECK_S:
            time.sleep(_POLL_S)
            blocks += self._poll(receiver)
            arrivals_s.append(receiver.heard_s)
            if self._port.fault:
                return [Check("port", False, self._port.fault)]
        checks = [Check("port", True, f"{self._port.path} opens at {settings.baud} baud")]
        if settings.api and self.health.fault:
            checks.append(self._check_radio())
        self._port.close()
        if trouble := self.health.fault or self.health.strain:
            return [*checks, Check("link", False, trouble)]
        if blocks and blocks[-1].lead_off:
            return [*checks, Check("signal", False, "a lead is off: check the electrodes")]
        if receiver.true_rate_hz is None:
            return [*checks, Check("link", False, "too little arrives to measure its rate: check the sender")]
        rate = f"{receiver.true_rate_hz:.0f} Hz"
        text = f"samples come at {rate}; {self.health.note.removesuffix(f', {rate}')}"
        link = Check("link", True, f"{text}; {longest_wait(arrivals_s)}")
        return [*checks, link, check_lead("signal", blocks, 0, self.info.rate_hz)]

    def close(self) -> None:
        self._closed.set()
        with self._lock:
            self._port.close()

    def _check_radio(self) -> Check:
        """Tells a radio that is not set up, as a new one is not, from one that hears nothing."""
        settings, decoder = self._settings, _xbee.ApiDecoder(escaped=False)
        self._port.write(_xbee.wrap(_xbee.ASK_MODE, escaped=False))
        end_s = time.monotonic() + _RADIO_S
        while (now_s := time.monotonic()) < end_s:
            time.sleep(_POLL_S)
            for message in map(_xbee.parse, decoder.feed(self._port.read(now_s))):
                if isinstance(message, _xbee.Mode):
                    fix = f": set it to {settings.api}" * (message.api != settings.api)
                    return Check("radio", not fix, f"ours answers, with AP={message.api}{fix}")
        return Check(
            "radio",
            False,
            f"ours does not answer: check its power, DIN and DOUT, and set AP={settings.api} "
            f"and {settings.baud} baud in XCTU (a new radio has AP=0 and 9600)",
        )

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
