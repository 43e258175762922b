"""The sampler's process, seen from its parent: started, heard, and replaced when it hangs or dies."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

import msgspec

from bedside.drivers.gpio import Clock
from bedside.drivers.sampler._reports import Report

_HUNG_S = 2.0  # longer than any silence of a working sampler
SLOW_START_S = (
    20.0  # a Pi Zero loads Python and numpy from its card sooner; until then `no_signal` says it all
)
_START_WITHIN_S = 60.0
_RESTART_S = 0.5
_PIPE_BYTES = 1 << 18  # 6 s at 500 Hz, so that a parent that is held up loses nothing
_DECODER = msgspec.json.Decoder(Report)
# numpy's helper threads would only take time from the one that matters.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}


class SamplerProcess:
    def __init__(self, command: Sequence[str], clock: Clock = time) -> None:
        self._command, self._clock = command, clock
        self._process: subprocess.Popen[bytes] | None = None
        self._pipe: int | None = None
        self._restart_s = self._heard_s = clock.monotonic()
        self._started = False
        self._failed = False
        self._rest = b""

    def start_early(self) -> None:
        """It reads the chip, and drops its reports until the first `receive` closes its standard input."""
        self._start(0, subprocess.PIPE)

    def wait_started(self, timeout_s: float) -> None:
        """Return once it has a report, or has died, or at the timeout."""
        if self._pipe is not None:
            select.select([self._pipe], [], [], timeout_s)

    def receive(self, timeout_s: float) -> list[Report]:
        """The reports that come within the timeout; the process's own failure is one too."""
        if self._pipe is None:
            return self._start(timeout_s)
        if self._process and self._process.stdin and not self._process.stdin.closed:
            self._process.stdin.close()
            self._heard_s = self._clock.monotonic()
        if select.select([self._pipe], [], [], timeout_s)[0]:
            if not (data := os.read(self._pipe, 1 << 16)):
                return self._fail("the sampler has died: check free memory and dmesg")
            *lines, self._rest = (self._rest + data).split(b"\n")
            reports = []
            for line in lines:
                with suppress(msgspec.DecodeError):  # something that a hardware library printed
                    reports.append(_DECODER.decode(line))
                    self._heard_s, self._started, self._failed = self._clock.monotonic(), True, False
            return reports
        silent_s = self._clock.monotonic() - self._heard_s
        if silent_s > (_HUNG_S if self._started else _START_WITHIN_S):
            return self._fail("the sampler hangs: check the converter's bus and dmesg")
        if silent_s > SLOW_START_S and not self._failed:
            return [Report(fault="the sampler is slow to start: check the CPU's load")]
        return []

    def close(self) -> None:
        self._kill()
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_RESTART_S)

    def _start(self, timeout_s: float, stdin: int = subprocess.DEVNULL) -> list[Report]:
        # One that is stuck in the kernel still holds its pins, so it must be gone first.
        if self._clock.monotonic() < self._restart_s or (self._process and self._process.poll() is None):
            time.sleep(timeout_s)
            return []
        try:
            self._process = subprocess.Popen(
                self._command,
                stdin=stdin,
                stdout=subprocess.PIPE,
                pipesize=_PIPE_BYTES,
                env=os.environ | _ENVIRONMENT,
                start_new_session=True,  # Ctrl-C is for the parent, and arecord is killed with the group
            )
        except OSError as error:
            return self._fail(f"the sampler cannot start ({error.strerror}): check free memory")
        assert self._process.stdout is not None
        self._pipe, self._rest = self._process.stdout.fileno(), b""
        self._heard_s, self._started = self._clock.monotonic(), False
        return []

    def _fail(self, fault: str) -> list[Report]:
        self._kill()
        self._restart_s, self._failed = self._clock.monotonic() + _RESTART_S, True
        return [Report(fault=fault)]

    def _kill(self) -> None:
        if self._pipe is not None and self._process and self._process.stdout:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)  # not yet reaped, so the number is still its own
            self._process.stdout.close()
            if self._process.stdin:
                self._process.stdin.close()
        self._pipe = None
