import random
import time

import numpy as np
import pytest

from bedside.drivers.oximeter import open_oximeter
from bedside.drivers.oximeter._bci import Decoder
from bedside.errors import BedsideError
from tests.chips.berry import Berry


class Bench:
    """The model and the driver on one virtual clock."""

    def __init__(self, path, query="", **model):
        self.model, self.driver, self.now_s = Berry(path, **model), open_oximeter(f"berry:{path}{query}"), 9.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds
        self.model.send_until(self.now_s)
        time.sleep(0.001)  # the kernel passes the bytes on by itself

    def run(self, seconds):
        rows = []
        for _ in range(round(seconds / 0.1)):
            rows.append(self.driver.poll(self.now_s))
            self.sleep(0.1)
        return np.hstack(rows)


@pytest.fixture
def bench(tmp_path):
    benches = []
    yield lambda *query, **model: benches.append(Bench(tmp_path / "tty", *query, **model)) or benches[-1]
    for each in benches:
        each.driver.close()
        each.model.unplug()


def test_a_packet_by_hand():
    samples = Decoder().feed(bytes([0xC5, 0x32, 0x47, 0x16, 0x5D]) * 8)
    assert samples[0][:3] == (50, 93, 150)


def test_it_reads_the_pleth_and_the_numbers(bench):
    pleth, spo2, rate, off = bench(spo2=91, pulse_rate=180).run(3)
    assert len(pleth) == pytest.approx(280, abs=30)
    assert (set(spo2), set(rate), set(off)) == ({91}, {180}, {0})
    assert np.ptp(pleth) > 60


@pytest.mark.parametrize(
    ("state", "off", "fault"),
    [("no finger", 1, None), ("probe unplugged", 1, "its probe is unplugged"), ("searching", 0, None),
     ("no signal", 0, None)],
)  # fmt: skip
def test_no_reading_is_no_number(bench, state, off, fault):
    rig = bench()
    rig.run(1)
    rig.model.state = state
    last = rig.run(1)[:, -1]
    np.testing.assert_array_equal(last, [np.nan if off else 0, np.nan, np.nan, off])
    assert rig.driver.fault == fault


@pytest.mark.parametrize("flags", [(0x90, 0), (0xA0, 0), (0x80, 0x10), (0x80, 0x20)])
def test_a_flag_wins_over_a_number_that_is_still_sent(flags):
    samples = Decoder().feed(bytes([flags[0], 50, flags[1], 72, 97]) * 8)
    assert samples
    assert np.isnan([sample[1:3] for sample in samples]).all()


def test_faults_say_what_to_check_and_heal(bench):
    rig, rng = bench(), random.Random(1)
    rig.run(1)

    def setting(name, value):
        return lambda: setattr(rig.model, name, value)

    for begin, end, words in (
        (rig.model.unplug, rig.model.plug, "check its cable"),
        (setting("state", "silent"), setting("state", "reading"), "is on"),
        (setting("damage", lambda _: rng.randbytes(5)), setting("damage", bytes), "unreadable"),
    ):
        begin()
        rig.run(0.5)
        assert not rig.run(2.5).size
        assert words in rig.driver.fault
        end()
        assert rig.run(1.5)[1, -1] == 97
        assert rig.driver.fault is None


def test_the_wrong_baud_rate_gives_nothing(bench):
    rig = bench("?baud=9600")
    assert not rig.run(3).size
    assert "unreadable" in rig.driver.fault


def test_an_hour_of_random_bytes_gives_no_sample():
    assert not Decoder().feed(random.Random(2).randbytes(500 * 3600))


@pytest.mark.parametrize("size", [1, 3, 64, 10_000])
def test_lost_bytes_do_not_move_what_follows(size):
    data = b"".join(bytes([0x86, n % 100, 0, 72, 97]) for n in range(301))
    data = data[:502] + data[503:1000] + data[1001:]
    decoder = Decoder()
    samples = [s for at in range(0, len(data), size) for s in decoder.feed(data[at : at + size])]
    assert len(samples) == 300
    assert sum(sample.pleth != n % 100 for n, sample in enumerate(samples)) <= 4


@pytest.mark.parametrize(
    ("model", "state", "verdicts", "words"),
    [({}, "reading", [True, True], "reads 97 %"), ({}, "no finger", [True, False], "no finger"),
     ({}, "searching", [True, False], "no pulse"), ({}, "silent", [False], "nothing arrives"),
     ({"clock_ratio": 0.6}, "reading", [False, True], "100 Hz is expected")],
)  # fmt: skip
def test_the_doctors_check(bench, model, state, verdicts, words):
    rig = bench(**model)
    rig.model.state = state
    checks = rig.driver.check(rig)
    assert [check.ok for check in checks] == verdicts
    assert words in " ".join(check.text for check in checks)
    assert "97" not in (checks[-1].report_text or "")


@pytest.mark.parametrize("text", ["berry", "/dev/ttyUSB0", "nonin:/dev/x", "berry:x?baud=0", "berry:x?bad=1"])
def test_a_bad_name_is_refused(text):
    with pytest.raises(BedsideError, match=r"^(oximeter|berry): "):
        open_oximeter(text)
