import os

import pytest


@pytest.fixture(scope="session")
def root():
    """Skip unless the tests run as root. In CI that is a failure."""
    if os.geteuid():
        message = "this needs root: sudo .venv/bin/pytest tests/deploy"
        return pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)
    return None
