import numpy as np
import pytest

from bedside.appliance.dsp.alignment import Alignment


def delays_s(ratio=1.0, burst_s=0.03, seconds=120, ecg_burst_s=0.04, delay_s=0.0, mute=(0, 0), late=(0, 0)):
    """The second device sends the time itself. What it holds back while `late` comes afterwards."""
    alignment, sent, taken, out = Alignment(100, 250, 2, delay_s), 0, 0, []
    for now_s in np.arange(1, 100 * seconds + 1) / 100:
        due = int(now_s // burst_s * burst_s * 100 * ratio)
        if not late[0] < now_s < late[1]:
            if not mute[0] < now_s < mute[1]:
                alignment.put(np.tile(np.arange(sent, due) / 100 / ratio, (2, 1)))
            sent = due
        if count := int(now_s // ecg_burst_s * ecg_burst_s * 250) - taken:
            out.append(alignment.take(count)[0])
            taken += count
    return np.arange(taken) / 250 - np.concatenate(out)


@pytest.mark.parametrize("ratio", [0.88, 0.985, 1.0, 1.0002, 1.015, 1.1])
def test_a_drifting_clock_is_followed(ratio):
    settled = delays_s(ratio)[250 * 70 :]
    assert 0.08 < settled.min() < settled.max() < 0.2
    assert np.abs(settled[2500:] - settled[:-2500]).max() < 0.03  # so a pulse rate is right within 0.3 %


@pytest.mark.parametrize(("burst_s", "ecg_burst_s"), [(0.5, 0.04), (0.03, 0.56), (1.0, 0.04)])
def test_bursts_on_either_side_leave_no_gap(burst_s, ecg_burst_s):
    settled = delays_s(burst_s=burst_s, ecg_burst_s=ecg_burst_s, seconds=60)[250 * 10 :]
    assert settled.max() < burst_s + 0.25


def test_a_delayed_ecg_is_matched():
    assert delays_s(delay_s=0.7, seconds=30)[-1] == pytest.approx(0.83, abs=0.04)


@pytest.mark.parametrize("trouble", ["mute", "late"])
def test_after_a_silence_there_is_a_gap_and_then_the_present(trouble):
    delays = delays_s(seconds=40, **{trouble: (20, 25)})
    assert np.isnan(delays[250 * 21 : 250 * 25]).all()
    assert delays[250 * 26 :].max(initial=0, where=~np.isnan(delays[250 * 26 :])) < 2.5
    assert delays[250 * 30 :].max() < 0.2
