"""The real bleak and bleakheart, over a real D-Bus. The tests wait for things to happen."""

import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from bedside.drivers.polar import _connection
from bedside.drivers.sources import open_source
from tests.chips.analog import Patient
from tests.chips.polar import BlueZ, Strap, private_bus, serving

OTHER = {"name": "Polar H10 0BADCAFE", "address": "A0:9E:1A:00:00:02"}


class Laptop:
    def __init__(self, stack, address):
        self._stack, self._address = stack, address

    def start(self, spec, straps=None, **how):
        if straps is not None:
            self.bluez = self._stack.enter_context(serving(BlueZ(straps, **how), self._address))
        self.source = self._stack.enter_context(closing(open_source(spec)))
        self._blocks = self.source.blocks(10)

    def wait(self, done):
        deadline_s, good = time.monotonic() + 60, []
        for block in self._blocks:
            good += block.samples[np.isfinite(block.samples)].tolist()
            if done(good, self.source.health.fault):
                return good
            assert time.monotonic() < deadline_s, self.source.health
        raise AssertionError("a live source never ends")

    def ecg(self):
        return self.wait(lambda good, fault: not fault and len(good) > 60 and np.ptp(good) > 1)

    def fault(self, words):
        self.wait(lambda _, fault: words in (fault or ""))


@pytest.fixture
def laptop(program, monkeypatch):
    for name in ("_SURVEY_S", "_SEARCH_S", "_RETRY_S"):
        monkeypatch.setattr(_connection, name, 0.3)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # a socket's path must be short
        address = stack.enter_context(private_bus(program("dbus-daemon", "dbus-daemon"), folder))
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield Laptop(stack, address)


def test_the_one_strap_is_found_kept_to_and_stopped(laptop):
    ours, other = Strap(Patient(0)), Strap(Patient(0), **OTHER)
    laptop.start("polar", [ours, Strap(Patient(0), "Headphones", "11:22:33:44:55:66")])
    assert np.ptp(laptop.ecg()) < 1.6
    ours.worn = False
    laptop.bluez.straps.append(other)
    laptop.fault("no Polar H10 A1B2C3D4")
    ours.worn = True
    laptop.ecg()
    laptop.source.close()
    assert not (ours.streaming or ours.connected or other.connected)


@pytest.mark.parametrize("target", ["0badcafe", "a0:9e:1a:00:00:02"])
def test_a_named_strap_is_taken_even_if_it_was_left_streaming(laptop, target):
    other, ours = Strap(Patient(0)), Strap(Patient(0), **OTHER)
    ours.streaming = True
    laptop.start(f"polar:{target}", [other, ours])
    laptop.ecg()
    assert ours.connected and not other.connected


@pytest.mark.parametrize(
    ("spec", "straps", "how", "words"),
    [
        ("polar", None, {}, "install bluez"),
        ("polar", [], {"powered": False}, "Bluetooth is off"),
        ("polar", [], {}, "no Polar H10: wear it"),
        ("polar", [{}, OTHER], {}, "of 0BADCAFE, A1B2C3D4"),
        ("polar:A0:9E:1A:00:00:01", [{"name": "Polar H9 1"}], {}, "Polar H9 1 gives no ECG"),
    ],
)
def test_each_fault_says_what_to_do(laptop, spec, straps, how, words):
    laptop.start(spec, straps and [Strap(Patient(0), **each) for each in straps], **how)
    laptop.fault(words)
