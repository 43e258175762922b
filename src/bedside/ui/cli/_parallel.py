"""Runs one job for each of several files on every core, and gives the results in order."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, wait
from itertools import islice
from typing import TypeVar

import click

from bedside.errors import BedsideError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_AHEAD = 8  # results for each worker that may wait behind a slow one
_REPORT_S = 0.2

jobs_option = click.option(
    "--jobs",
    type=click.IntRange(1),
    default=lambda: len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1,
    metavar="N",
    help="Work on this many files at once. Default: one for each core.",
)


def in_order(
    work: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int, on_wait: Callable[[int], None]
) -> Generator[_Result, None, None]:
    """`on_wait` is told now and then which item is awaited. Closing the generator ends the workers."""
    if min(jobs, len(items)) < 2:
        for index, item in enumerate(items):
            on_wait(index)
            yield work(item)
        return
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(min(jobs, len(items)), initializer=_start_worker) as pool:
        try:
            submitted = (pool.submit(work, item) for item in items)
            futures = deque(islice(submitted, _AHEAD * jobs))
            for index in range(len(items)):
                on_wait(index)
                while not wait([futures[0]], _REPORT_S).done:
                    on_wait(index)
                yield futures.popleft().result()
                futures.extend(islice(submitted, 1))
        except BrokenExecutor:
            raise BedsideError(
                "a worker process was killed, perhaps for lack of memory; try --jobs 1"
            ) from None
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
