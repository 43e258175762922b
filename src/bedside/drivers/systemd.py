"""The service manager: readiness, the watchdog and the journal. Outside a service, all of it does nothing.

systemd-python needs a compiler. Without it the same datagrams are sent from here, and the log goes to
standard error, which the journal also takes, though without priorities.
"""

import logging
import math
import os
import socket
from collections.abc import Callable
from contextlib import suppress

_FEEDS = 4  # in each of the watchdog's periods


class Service:
    """Call `alive` only from the loop whose progress is to be proved."""

    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        period_us, watched = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID")
        is_watched = period_us.isdecimal() and watched in (None, str(os.getpid()))
        self._every_s = int(period_us) / 1e6 / _FEEDS if is_watched else math.inf
        self._fed_at: float | None = None
        self._notify: Callable[[str], object] = self._send
        with suppress(ImportError):
            if self._address:
                from systemd.daemon import notify

                self._notify = notify

    @property
    def managed(self) -> bool:
        """Whether a manager waits to hear from this process, and would start it again."""
        return bool(self._address)

    @property
    def ready(self) -> bool:
        return self._fed_at is not None

    def alive(self, now: float) -> None:
        """The first call says that the service is ready, and later ones feed the watchdog."""
        if self._fed_at is None or now - self._fed_at >= self._every_s:
            self._tell("READY=1" if self._fed_at is None else "WATCHDOG=1")
            self._fed_at = now

    def status(self, text: str) -> None:
        """For `systemctl status`."""
        self._tell(f"STATUS={' '.join(text.split())}")

    def stopping(self) -> None:
        self._tell("STOPPING=1")

    def _tell(self, message: str) -> None:
        if self._address:
            with suppress(OSError, UnicodeError):
                self._notify(message)

    def _send(self, message: str) -> None:
        address = "\0" + self._address[1:] if self._address.startswith("@") else self._address
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.sendto(message.encode(), socket.MSG_DONTWAIT, address)


def is_journal(descriptor: int) -> bool:
    try:
        stat = os.fstat(descriptor)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stat.st_dev}:{stat.st_ino}"


def journal_handler() -> logging.Handler | None:
    """If standard error leads to the journal, and systemd-python is there. It may wait for the journal."""
    with suppress(ImportError):
        if is_journal(2):
            from systemd.journal import JournalHandler

            handler: logging.Handler = JournalHandler(SYSLOG_IDENTIFIER="bedside")
            return handler
    return None
