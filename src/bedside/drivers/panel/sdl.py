"""Opening SDL's devices."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_probe() -> Iterator[None]:
    """Hide the lines that ALSA and Wayland print for every device that is not there."""
    stderr = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)
