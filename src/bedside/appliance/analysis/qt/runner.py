"""Finds a QT algorithm by its name, and keeps a plug-in in a process of its own."""

import os
import select
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import entry_points
from pathlib import Path

import msgspec

from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.analysis.qt.laguna import laguna
from bedside.appliance.analysis.qt.learned import Learned
from bedside.appliance.analysis.qt.outcome import Inline, Outcome, QtRunner
from bedside.appliance.analysis.qt.protocol import AveragedBeat
from bedside.appliance.analysis.qt.worker import ENTRY_POINTS
from bedside.errors import BedsideError

BUILT_IN = ("default", "laguna")

_ANSWER_S = 3.0
_LOADING_S = 57.0  # more for the first answer: on a Pi Zero, importing scipy takes 20 s


class PluginProcess:
    """Whatever the plug-in does, it can only cost its own process, which is then started afresh."""

    def __init__(self, kind: str, target: str, *, wait: bool, patience: float = 1.0) -> None:
        self._command = [sys.executable, "-P", "-m", f"{__package__}.worker", kind, target]
        self._wait, self._patience = wait, patience
        self._process: subprocess.Popen[bytes] | None = None
        self._deadline: float | None = None
        self._answer = b""

    def submit(self, beat: AveragedBeat) -> None:
        if self._deadline is not None:  # the last beat's answer is no longer wanted
            self.close()
        allowed_s = _ANSWER_S if self._process else _ANSWER_S + _LOADING_S
        if not self._process:
            # A session of its own, so that Ctrl-C reaches only us.
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,
            )
        self._deadline, self._answer = time.monotonic() + allowed_s * self._patience, b""
        leads = {name: mv.tolist() for name, mv in beat.leads_mv.items()}
        request = (beat.samples_mv.tolist(), beat.rate_hz, beat.qrs_s, beat.rr_s, leads)
        assert self._process.stdin
        # One request is smaller than a pipe's buffer, so this cannot block.
        with suppress(BrokenPipeError):  # poll() will find the process gone
            self._process.stdin.write(msgspec.json.encode(request) + b"\n")

    def poll(self) -> Outcome | None:
        assert self._process and self._process.stdout and self._deadline is not None
        while not self._answer.endswith(b"\n"):
            left_s = max(self._deadline - time.monotonic(), 0)
            if not select.select([self._process.stdout], [], [], left_s if self._wait else 0)[0]:
                return None if left_s and not self._wait else self._fail("it gave no answer in time")
            more = os.read(self._process.stdout.fileno(), 4096)
            if not more:
                return self._fail("its process ended")
            self._answer += more
        self._deadline = None
        return msgspec.json.decode(self._answer, type=Outcome)

    def close(self) -> None:
        if self._process:
            with self._process:
                self._process.kill()
        self._process = self._deadline = None

    def _fail(self, fault: str) -> Outcome:
        self.close()
        return Outcome(fault=fault)


@contextmanager
def open_runner(algorithm: str, *, wait: bool, weights: Path = WEIGHTS) -> Iterator[QtRunner]:
    """`algorithm` names a built-in, an entry point or a file. Files `wait` for it; a bedside never does."""
    if algorithm in BUILT_IN:
        yield Inline(Learned(weights) if algorithm == "default" else laguna)
        return
    installed = entry_points(group=ENTRY_POINTS).names
    if algorithm not in installed and not Path(algorithm).is_file():
        known = ", ".join([*BUILT_IN, *sorted(installed)])
        raise BedsideError(
            f"no QT algorithm '{algorithm}': name one of {known}, or give a Python file's path"
        )
    with closing(
        PluginProcess("entry" if algorithm in installed else "file", algorithm, wait=wait)
    ) as runner:
        yield runner
