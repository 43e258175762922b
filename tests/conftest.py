import gc
import os
import shutil
from itertools import zip_longest
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # with all the tests and libraries loaded, collections take a tenth of the time
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These mostly wait for other processes. They go first, so that no core is idle at the end.
WAITING = (
    "tests/ui/web/",
    "tests/ui/cli/",
    "tests/deploy/",
    "tests/released/",
    "tests/appliance/supervisor/",
)


def pytest_collection_modifyitems(items):
    """The waiting files take turns with the others."""
    files = {}
    for item in items:
        files.setdefault(item.nodeid.partition("::")[0], []).append(item)
    waiting = [tests for name, tests in files.items() if name.startswith(WAITING)]
    busy = [tests for name, tests in files.items() if not name.startswith(WAITING)]
    items[:] = [test for pair in zip_longest(waiting, busy, fillvalue=()) for tests in pair for test in tests]


@pytest.fixture(scope="session")
def recordings():
    """The folder of labelled recordings, which is not part of the project."""
    folder = Path(os.environ.get("BEDSIDE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no labelled recordings: set BEDSIDE_DATA (see docs/figures.md)")
    return folder


@pytest.fixture(scope="session")
def program():
    """Find a real program, or skip with its install line. In CI a missing one is a failure."""

    def find(name, package):
        if path := shutil.which(name):
            return path
        message = f"{name} is missing: apt-get install {package}"
        return pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)

    return find
