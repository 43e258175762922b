import queue
import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest

from bedside.appliance.offline.diagnostic_ecg import STANDARD_LEADS
from bedside.appliance.offline.workstation.exam import Exam
from bedside.appliance.offline.workstation.live import LiveExam
from bedside.drivers.link._commands import encode_command
from bedside.drivers.source import Block, Channel, SourceInfo
from bedside.drivers.sources import open_source
from bedside.errors import BedsideError
from tests.chips.links import Cable

RATE_HZ = 250


class Bench:
    """Channel n is a sine of n + 1 mV, on an offset."""

    def __init__(self, *names, command=None):
        self.exam = Exam(SourceInfo(RATE_HZ, tuple(map(Channel, names))), command)
        self._gains, self.at = np.arange(1, len(names) + 1)[:, None], 0

    def signal(self, start, stop):
        return 30 + self._gains * np.sin(2 * np.pi * 7 * np.arange(start, stop) / RATE_HZ)

    def run(self, seconds, sent=None, scale=1.0, lead_off=()):
        start, self.at = self.at, self.at + round(seconds * RATE_HZ)
        return self.exam.feed(Block(start, scale * self.signal(start, self.at), frozenset(lead_off)), sent)

    def last(self):
        return self.signal(self.at - 6 * RATE_HZ, self.at)


def test_a_take_is_the_last_six_seconds_unfiltered():
    bench = Bench("V5", "ECG II")
    bench.run(3)
    assert (bench.exam.state().lead, bench.exam.state().ready) == ("II", 0.5)
    with pytest.raises(BedsideError, match="not yet 6 s"):
        bench.exam.take("II")
    assert np.abs(bench.run(4).trace_mv[-250:]).max() == pytest.approx(2, abs=0.05)
    np.testing.assert_array_equal(bench.exam.take("II")[0].samples_mv, bench.last()[1])
    assert [lead.name for lead in bench.exam.take(None)] == ["V5", "II"]
    with pytest.raises(BedsideError, match="another page"):
        bench.exam.take("V5")
    with pytest.raises(BedsideError, match="no lead 'V1'"):
        bench.exam.choose("V1")


def test_a_derived_lead_is_shown_and_taken_as_its_parents():
    bench = Bench("I", "V1", "II")
    bench.exam.choose("aVF")
    assert np.abs(bench.run(7, lead_off=[1]).trace_mv[-250:]).max() == pytest.approx(3 - 1 / 2, abs=0.05)
    assert [lead.name for lead in bench.exam.take("aVF")] == ["I", "II"]
    with pytest.raises(BedsideError):
        bench.exam.take(None)


def test_no_sample_of_the_old_lead_is_shown_or_saved_under_the_new_name():
    orders = []
    bench = Bench("ECG", command=orders.append)
    bench.run(8, "II")
    assert bench.exam.state().lead == "II"
    bench.exam.choose("V1")
    assert orders[-1] == "V1" and np.isnan(bench.run(9, "II").trace_mv).all()
    with pytest.raises(BedsideError, match="still sends II"):
        bench.exam.take("V1")
    bench.run(6.5, "V1", scale=-1)
    assert bench.exam.state().ready < 1  # the amplifier's first second does not count
    bench.run(0.5, "V1", scale=-1)
    np.testing.assert_array_equal(bench.exam.take("V1")[0].samples_mv, -bench.last()[0])
    assert bench.exam.state().doubt is None


def test_a_front_end_that_cannot_confirm_is_doubted():
    bench = Bench("ECG", command=lambda lead: None)
    bench.exam.choose("V2")
    bench.run(7)
    assert "does not confirm lead V2" in bench.exam.state().doubt
    assert bench.exam.take("V2")[0].name == "V2"


def test_an_unnamed_channel_is_named_by_hand_and_counts_afresh():
    bench = Bench("ECG0", "ECG1")
    assert bench.exam.by == "hand" and bench.exam.leads == (*STANDARD_LEADS, "ECG0", "ECG1")
    bench.run(7)
    bench.exam.choose("ECG1")
    bench.exam.choose("V3")
    assert bench.exam.state().ready == 0
    bench.run(6)
    np.testing.assert_array_equal(bench.exam.take("V3")[0].samples_mv, bench.last()[1])
    with pytest.raises(BedsideError, match="one by one"):
        bench.exam.take(None)


@pytest.mark.parametrize(
    ("fault", "words"), [({"lead_off": [0]}, "lead off"), ({"scale": np.nan}, "no signal")]
)
def test_a_blind_exam_says_so_and_saves_nothing(fault, words):
    bench = Bench("II")
    bench.run(7)
    assert np.isnan(bench.run(0.6, **fault).trace_mv).all()
    with pytest.raises(BedsideError, match=words):
        bench.exam.take("II")
    bench.run(1)
    assert bench.exam.state().trouble is None and bench.exam.state().ready < 1


def test_a_lost_frame_stays_a_gap_and_a_flat_line_is_doubted():
    bench = Bench("II")
    bench.run(4)
    bench.at += 25
    bench.run(3)
    assert np.isnan(bench.exam.take("II")[0].samples_mv).sum() == 25
    bench.run(3, scale=0)
    assert "flat" in bench.exam.state().doubt


def test_a_real_port_gets_the_lead_command_and_its_loss_is_told(tmp_path):
    cable, states = Cable(tmp_path / "tty").plug(), queue.SimpleQueue()

    def until(wanted):
        assert any(wanted(states.get(timeout=60)) for _ in range(2000))

    with ExitStack() as stack:
        stack.callback(cable.unplug)
        source = stack.enter_context(closing(open_source(f"serial:{cable.path}")))
        exam = stack.enter_context(closing(LiveExam(source)))
        exam.start(lambda state, shown: states.put(state))
        exam.choose("V4")
        until(lambda state: encode_command(10) in cable.read())
        cable.unplug()
        until(lambda state: state.trouble and state.trouble == source.health.fault)
        with pytest.raises(BedsideError, match="check"):
            exam.take("V4")


def test_a_replay_starts_again_after_a_gap():
    starts, again = [], threading.Event()

    def listen(state, shown):
        starts.extend(each.start for each in shown if np.isfinite(each.trace_mv).any())
        if starts[-1] > 3 * RATE_HZ:
            again.set()

    with closing(LiveExam(open_source("sim?duration_s=2"), speed=5)) as exam:
        exam.start(listen)
        assert again.wait(60)
    assert not [start for start in starts if 2 * RATE_HZ <= start < 2.5 * RATE_HZ]
