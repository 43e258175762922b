"""Makes processes as slow as on a slower machine, on which each has a core to itself."""

import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

SLOWS_ITSELF = "slows-itself"  # a process of this name is left alone
_STEP_S = 0.002
_SEARCH_EVERY_S = 0.02


def family(pid):
    children = []
    with suppress(OSError):
        children = " ".join(file.read_text() for file in Path(f"/proc/{pid}/task").glob("*/children")).split()
    return [pid, *(each for child in children for each in family(int(child)))]


def cpu_s(pid):
    return time.clock_gettime(~pid << 3 | 2)  # as clock_getcpuclockid(3) names that process's clock


class Throttle:
    """Stops each process, and each of its children, until it has used only 1/factor of the time gone by.

    So it works in bursts of a few milliseconds, with waits between: harder on it than a steadily slow core.
    """

    def __init__(self, factor):
        self._factor, self._roots, self._closing = factor, [], False
        self._accounts = {}  # by pid: the CPU time seen, when that is paid for, and whether it is stopped
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()

    def add(self, pid):
        self._roots.append(pid)

    def _run(self):
        searched_s = 0.0
        while not self._closing:
            time.sleep(_STEP_S)
            now_s = time.monotonic()
            if now_s - searched_s > _SEARCH_EVERY_S:
                searched_s = now_s
                self._search(now_s)
            for pid, (seen_s, paid_s, stopped) in list(self._accounts.items()):
                with suppress(OSError):
                    used_s = cpu_s(pid)
                    paid_s = max(paid_s, now_s - _STEP_S) + self._factor * (used_s - seen_s)
                    self._accounts[pid] = used_s, paid_s, paid_s > now_s
                    if stopped != (paid_s > now_s):
                        os.kill(pid, signal.SIGCONT if stopped else signal.SIGSTOP)
        self._release(set(self._accounts))

    def _search(self, now_s):
        wanted = set()
        for pid in (each for root in self._roots for each in family(root)):
            with suppress(OSError):
                if Path(f"/proc/{pid}/comm").read_text().strip() != SLOWS_ITSELF:
                    wanted.add(pid)
                    self._accounts.setdefault(pid, (0.0, now_s, False))
        self._release(self._accounts.keys() - wanted)

    def _release(self, pids):
        for pid in pids:
            if self._accounts.pop(pid)[2]:
                with suppress(OSError):
                    os.kill(pid, signal.SIGCONT)
