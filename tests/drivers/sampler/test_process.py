"""The sampler as a real process. The tests wait for things to happen, and never for a fixed time."""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from bedside.drivers.sampler import open_converter
from bedside.drivers.sampler._process import SamplerProcess
from bedside.drivers.spec import parse_spec
from tests.brokers import wait_until
from tests.chips.bench import PROGRAM
from tests.chips.pins import VirtualClock

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the converters need Linux")

# It reports its own process id as a reading, after a line of a library's chatter, and then hangs.
HANGS = [
    sys.executable,
    "-Sc",
    "import os, time; print(f'hello\\n[[[0, [{os.getpid()}]]], null]', flush=True); time.sleep(60)",
]


def next_report(sampler, clock=None):
    deadline_s = time.monotonic() + 30
    while not (reports := sampler.receive(0.01)):
        assert time.monotonic() < deadline_s
        if clock:
            clock.sleep(0.1)
    return reports[0]


def pid_in(report):
    return int(report.readings[0].values[0])


def test_an_ecg_comes_through_the_process_and_closing_ends_the_stream():
    source = open_converter(parse_spec("mcp3208?rate=250"), PROGRAM)
    source.start()
    blocks, good = source.blocks(10), []
    for block in blocks:
        good += block.samples[np.isfinite(block.samples)].tolist()
        assert block.stop < 30 * 250
        if len(good) > 250 and np.ptp(good) > 1:
            break
    assert np.ptp(good) < 1.6 and source.health.fault is None
    closer = threading.Thread(target=source.close)
    closer.start()
    assert len(list(blocks)) < 1000
    closer.join()


def test_a_sampler_that_is_started_early_keeps_no_backlog(tmp_path):
    # It says by a file that it has dropped a report; one that came through would have the time 0.
    script = (
        "import itertools, pathlib, sys, time; from bedside.drivers.sampler import __main__ as sampler\n"
        "def reports(*_):\n"
        "    yield [[[0, [0]]], None]\n"
        f"    pathlib.Path({str(tmp_path / 'dropped')!r}).touch()\n"
        "    while not time.sleep(0.01): yield [[[1, [0]]], None]\n"
        "sampler.reports = reports; sampler.main('mcp3008', '', '250')"
    )
    with closing(SamplerProcess([sys.executable, "-c", script])) as sampler:
        sampler.start_early()
        wait_until((tmp_path / "dropped").exists, 60)
        assert next_report(sampler).readings[0].time_s == 1


def test_a_start_can_be_waited_for_but_not_for_ever(tmp_path):
    script = (
        "import pathlib, time; from bedside.drivers.sampler import __main__ as sampler\n"
        "def reports(*_):\n"
        f"    pathlib.Path({str(tmp_path / 'loaded')!r}).touch()\n"
        "    while not time.sleep(0.01): yield [[], None]\n"
        "sampler.reports = reports; sampler.main('mcp3008', '', '250')"
    )
    with closing(SamplerProcess([sys.executable, "-c", script])) as sampler:
        sampler.start_early()
        sampler.wait_started(3600)
        assert (tmp_path / "loaded").exists()
    with closing(SamplerProcess(["sleep", "3600"])) as hung:
        hung.start_early()
        hung.wait_started(0.01)
        assert hung.receive(0) == []


def test_the_real_program_reports_what_is_missing(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with closing(open_converter(parse_spec("pcm3003"))) as source:
        for block in source.blocks(10):
            assert np.isnan(block.samples).all() and block.stop < 30 * 500
            if "arecord is missing" in (source.health.fault or ""):
                break


def test_a_hung_or_dead_sampler_is_a_fault_and_is_replaced():
    clock = VirtualClock()
    with closing(SamplerProcess(HANGS, clock)) as sampler:
        first = pid_in(next_report(sampler))
        assert "hangs" in next_report(sampler, clock).fault and clock.now_s < 1002.2
        clock.sleep(1)
        second = pid_in(next_report(sampler))
        os.kill(second, signal.SIGKILL)
        assert "died" in next_report(sampler).fault
        clock.sleep(1)
        third = pid_in(next_report(sampler))
    assert len({first, second, third}) == 3
    with pytest.raises(ProcessLookupError):
        os.kill(first, 0)


def test_a_sampler_that_never_speaks_is_given_time_to_load_and_is_then_a_fault():
    clock = VirtualClock()
    with closing(SamplerProcess([sys.executable, "-Sc", "import time; time.sleep(60)"], clock)) as sampler:
        assert "slow to start" in next_report(sampler, clock).fault and 1015 < clock.now_s < 1021


def test_even_a_stopped_sampler_dies_with_its_parent(tmp_path):
    script = (
        "import subprocess, sys;"
        "command = [sys.executable, '-m', 'bedside.drivers.sampler', 'pcm3003', '', '500'];"
        "child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,"
        "start_new_session=True);"
        "child.stdout.readline(); print(child.pid, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=os.environ | {"PATH": str(tmp_path)}, **pipes
    ) as parent:
        os.kill(int(parent.stdout.readline()), signal.SIGSTOP)
        parent.kill()
        # The sampler shares this pipe, so it ends only when both are gone.
        assert select.select([parent.stderr], [], [], 30)[0] and parent.stderr.read() == b""


def test_the_sampler_does_not_load_scipy():
    script = (
        "import sys, bedside.drivers.sampler.__main__; print({'scipy', 'multiprocessing'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
