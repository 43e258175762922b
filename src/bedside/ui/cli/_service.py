"""What `run` needs as a service: its log, and somewhere to say why it cannot start."""

import logging
import os
import queue
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from logging.handlers import QueueListener
from pathlib import Path

from bedside.appliance.config import Settings
from bedside.appliance.supervisor.messages import display_request
from bedside.drivers.systemd import Service, journal_handler
from bedside.ui.screen.terminal import Printer

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_MOST_RECORDS = 1000  # waiting for the journal; new ones are dropped

_log = logging.getLogger(__name__)


@contextmanager
def notices() -> Iterator[None]:
    """Send the log to the journal or to standard error, without ever waiting for either."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if not journal:
                printer.print(f"bedside: {record.getMessage()}")
            elif records.qsize() < _MOST_RECORDS:
                records.put(record)

    with ExitStack() as stack:
        if journal := journal_handler():
            records: queue.Queue[logging.LogRecord] = queue.Queue()
            (listener := QueueListener(records, journal)).start()
            stack.callback(listener.stop)
        else:
            # A copy, since standard error is shut for a moment each time that a missing speaker is tried.
            stderr = open(os.dup(2), "w", closefd=False)  # noqa: SIM115
            printer = stack.enter_context(closing(Printer(stderr, lambda: None)))
        logging.getLogger("bedside").addHandler(handler := Handler())
        stack.callback(logging.getLogger("bedside").removeHandler, handler)
        yield


def stay_with_notice(
    text: str, settings: Settings, service: Service, watched: Path | None = None, *, alarming: bool = True
) -> bool:
    """Show a text whose first line is its title, as a service that is ready and alive.

    Returns True once the file `watched` changes, and False when told to stop.
    """
    from bedside.ui.screen.notice import show_notice  # a monitor that starts has no need of its fonts

    stopped: list[int] = []
    stamp = _stamp(watched)

    def go_on() -> bool:
        service.alive(time.monotonic())
        return not stopped and _stamp(watched) == stamp

    with ExitStack() as stack:
        stack.enter_context(notices())
        for number in STOP_SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, lambda n, _: stopped.append(n)))
        _log.log(
            logging.ERROR if alarming else logging.WARNING, "%s", line := text.strip().replace("\n", ": ", 1)
        )
        service.status(line)
        show_notice(text, display_request(settings), go_on, alarming=alarming)
    return not stopped


def _stamp(path: Path | None) -> tuple[int, int] | None:
    try:
        return ((stat := path.stat()).st_ctime_ns, stat.st_size) if path else None
    except OSError:
        return None
