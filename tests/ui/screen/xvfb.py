"""A real X server."""

import subprocess

import pytest


@pytest.fixture(scope="module")
def xvfb(program):
    """Its name, for DISPLAY."""
    command = [program("Xvfb", "xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    screen = ["-screen", "0", "800x480x24"]
    with subprocess.Popen(command + screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()
