"""The receiver's stream stays in true time, whatever the link does."""

import random

import numpy as np
import pytest

from bedside.appliance.events import Vitals
from bedside.appliance.monitor import Monitor
from bedside.drivers.link import open_link
from bedside.drivers.source import Block
from bedside.drivers.spec import parse_spec
from tests.chips.links import arduino, two_bytes
from tests.drivers.link.rig import FRAMED, LINES, RAW, ecg, frames, hear, peaks_s, sender, stalled, without

KINDS = {
    "framed": (FRAMED, lambda: frames(12), 250, 0.00051),
    "lines": (LINES, lambda: arduino(ecg(12), 250), 250, 0.0023),
    "raw": (RAW, lambda: two_bytes(ecg(12, 960), 960), 960, 0.0023),
}


def heart_rate(spec, heard):
    events = Monitor(open_link(parse_spec(spec)).info).feed(Block(0, heard.mv[None]))
    return [event.hr for event in events if isinstance(event, Vitals)][-1]


def off_beat_s(heard, true_s, after_s):
    """How far the R waves after a moment lie from their true times, at worst."""
    late = [t for t in heard.peaks_s() if t > after_s]
    assert len(late) >= 3
    return max(np.abs(true_s - t).min() for t in late)


@pytest.mark.parametrize("kind", KINDS)
def test_millivolts_and_heart_rate(kind):
    spec, writes, rate_hz, half_step_mv = KINDS[kind]
    heard = hear(spec, writes())
    assert heard.error_mv(ecg(12, rate_hz)) < half_step_mv
    assert heard.gaps_s() == []
    assert heart_rate(spec, heard) == pytest.approx(72, abs=2)
    assert heard.health(12).note.endswith("0% lost")


def test_a_slower_sender_is_interpolated_and_a_faster_one_refused():
    heard = hear("serial:x", frames(6, rate_hz=360, noise_mv=0))
    assert heard.error_mv(ecg(6, 500, noise_mv=0)) < 0.02
    assert hear(FRAMED, frames(3, rate_hz=360)).health(2.5).fault == "the sender is faster: set rate=360"


def test_lost_frames_are_gaps_of_their_own_length():
    heard = hear(FRAMED, without(without(frames(12), 3.05, 3.15), 5.05, 8.05))
    np.testing.assert_allclose(heard.gaps_s(), [(3, 0.1), (5, 3)], atol=1e-9)
    assert heard.error_mv(ecg(12)) < 0.00051
    assert "nothing arrives" in heard.health(7.1).fault
    assert heard.health(8.2).fault is None
    assert not any(health.strain for health in heard.healths.values())


def test_repeated_frames_are_dropped():
    writes = frames(6)
    heard = hear(FRAMED, writes + [(t + 0.25, data) for t, data in writes[::3]])
    assert heard.gaps_s() == [] and heard.error_mv(ecg(6)) < 0.00051


def test_heavy_loss_is_a_strain():
    heard = hear(FRAMED, [write for i, write in enumerate(frames(12)) if i % 5 != 2])
    assert heard.health(12).strain == "20% lost: check the cable"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stall_s", [0.5, 2.5])
def test_a_burst_after_a_stall_shifts_nothing(kind, stall_s):
    spec, writes, rate_hz, half_step_mv = KINDS[kind]
    heard = hear(spec, stalled(writes(), 5, 5 + stall_s))
    assert heard.error_mv(ecg(12, rate_hz)) < half_step_mv
    assert sum(length for _, length in heard.gaps_s()) == pytest.approx(max(stall_s - 1.1, 0), abs=0.1)


def test_a_second_at_a_time_loses_nothing():
    heard = hear(LINES, [(np.ceil(t), data) for t, data in arduino(ecg(12), 250)])
    assert heard.gaps_s() == [] and heard.error_mv(ecg(12)) < 0.0023


def test_a_backlog_that_drains_slowly_shifts_nothing():
    writes = [(max(t, 7 + (t - 5) / 2) if t > 5 else t, data) for t, data in arduino(ecg(14), 250)]
    heard = hear(LINES, writes)
    assert off_beat_s(heard, peaks_s(ecg(14), 250), 9.5) < 0.03
    assert heard.health(14).fault is None


@pytest.mark.parametrize("kind", ["lines", "raw"])
@pytest.mark.parametrize("lost_s", [0.3, 2.5])
def test_a_loss_without_numbers_is_found_by_the_clock(kind, lost_s):
    spec, writes, rate_hz, _ = KINDS[kind]
    heard = hear(spec, without(writes(), 5, 5 + lost_s))
    [(start_s, length_s)] = heard.gaps_s()
    assert (start_s, length_s) == pytest.approx((5, lost_s), abs=0.05)
    assert off_beat_s(heard, peaks_s(ecg(12, rate_hz), rate_hz), 8) < 0.03


@pytest.mark.parametrize("stream", [1, 2])
def test_a_restarted_sender_resumes(stream):
    heard = hear(FRAMED, frames(5) + frames(6, sender(stream=stream), start_s=6.5))
    np.testing.assert_allclose(heard.gaps_s(), [(5, 1.5)], atol=0.03)
    assert off_beat_s(heard, peaks_s(ecg(6), 250) + 6.5, 7) < 0.03


def test_an_old_backlog_at_the_start_does_not_run_the_clock_ahead():
    writes = [(max(t - 5, t / 10), data) for t, data in frames(15)]
    assert len(hear(FRAMED, writes).mv) / 250 == pytest.approx(10, abs=0.31)


def test_silence_is_nan_in_real_time():
    heard = hear(LINES, [], 5)
    assert np.isnan(heard.mv).all() and len(heard.mv) == pytest.approx(3.9 * 250, abs=1)
    assert heard.health(2.1).fault == "nothing arrives: check the sender's power and cable"


@pytest.mark.parametrize("true_hz", [230, 243, 270])
def test_a_rate_that_is_a_little_off_is_corrected(true_hz):
    jitter = random.Random(true_hz)
    delays = [jitter.uniform(0, 0.04) for _ in range(500)]
    writes = [
        (np.ceil(t * 20) / 20 + delays[int(np.ceil(t * 20))], d)
        for t, d in arduino(ecg(20, true_hz), true_hz)
    ]
    heard = hear(LINES, writes)
    true_s = peaks_s(ecg(20, true_hz), true_hz)
    assert np.ptp(heard.peaks_s()[-12:]) == pytest.approx(np.ptp(true_s[-12:]), rel=0.007)
    assert heard.gaps_s(after_s=4) == []
    assert not any(health.fault or health.strain for health in heard.healths.values())
    assert heard.health(20).note == f"0% lost, {true_hz} Hz"
    assert heart_rate(LINES, heard) == pytest.approx(72, abs=2)


@pytest.mark.parametrize("true_hz", [125, 192, 500])
def test_a_rate_that_is_far_off_gives_no_signal_and_says_so(true_hz):
    heard = hear(LINES, arduino(ecg(10, true_hz), true_hz))
    assert heard.health(10).fault == f"samples come at {true_hz} Hz, not 250: set rate={true_hz}"
    assert heard.health(3.6).fault and np.isnan(heard.mv[4 * 250 :]).all()
    assert heart_rate(LINES, heard) is None


def test_lead_off_lines():
    mv = ecg(8).copy()
    mv[750:1500] = np.nan
    heard = hear(LINES, arduino(mv, 250))
    off = [block for block in heard.blocks if block.lead_off == {0}]
    assert (off[0].start, off[-1].stop) == (750, 1500)
    assert (heard.health(5.9).fault, heard.health(8).note) == (None, "0% lost")
