"""Makes a PDF in a process of its own, at low priority, so that a station's alarms never wait for it."""

import asyncio
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from bedside.errors import BedsideError

_PROGRAM = (sys.executable, "-P", "-m", "bedside.ui.printout.process")
_AT_ONCE = 2  # each takes about 60 MB
_MOST_WAITING = 40  # a whole ward's hand-over
_WITHIN_S = 120.0
_NICENESS = 10

_Job = TypeVar("_Job")
_log = logging.getLogger(__name__)


class PrintError(BedsideError):
    """The station cannot print now."""


class PdfMaker:
    def __init__(self) -> None:
        self._turns, self._waiting = asyncio.Semaphore(_AT_ONCE), 0

    async def make(self, draw: Callable[[_Job], bytes], job: _Job) -> bytes:
        """`draw` must be a function of a module. The job goes through a pipe, and never onto a disk."""
        if self._waiting >= _MOST_WAITING:
            raise PrintError("too many printouts are being made; try again in a minute")
        self._waiting += 1
        try:
            async with self._turns, asyncio.timeout(_WITHIN_S):
                return await _run(pickle.dumps((draw, job)))
        except TimeoutError:
            raise PrintError("the printout took too long; the station may be overloaded") from None
        except OSError as error:
            raise PrintError(f"the printout cannot be made: {error.strerror}") from None
        finally:
            self._waiting -= 1


async def _run(job: bytes) -> bytes:
    pipe, threads = asyncio.subprocess.PIPE, {"OPENBLAS_NUM_THREADS": "1"}
    process = await asyncio.create_subprocess_exec(
        *_PROGRAM, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | threads
    )
    try:
        pdf, complaint = await process.communicate(job)
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    if process.returncode or not pdf.startswith(b"%PDF"):
        _log.warning(
            "a printout failed (%s): %s", process.returncode, complaint[-300:].decode(errors="replace")
        )
        raise PrintError("the printout failed; the station's log says where")
    return pdf


def _main() -> int:
    os.nice(_NICENESS)
    try:
        draw, job = pickle.load(sys.stdin.buffer)
        sys.stdout.buffer.write(draw(job))
    except Exception as error:  # only its place is told, since its message could quote a name
        trace = error.__traceback__
        while trace and trace.tb_next:
            trace = trace.tb_next
        place = f"{trace.tb_frame.f_code.co_filename}:{trace.tb_lineno}" if trace else ""
        sys.stderr.write(f"{type(error).__name__} at {place}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_main())
