from itertools import pairwise

import numpy as np
import pytest

from bedside.appliance.analysis.nets.waves import MARKS
from tests.signals import simulated, watch


def errors_ms(seen, truth, mark):
    pairs = zip(seen.waves, truth, strict=True)
    return np.array(
        [1000 * (getattr(w, mark) - getattr(t, mark)) for w, t in pairs if getattr(w, mark) is not None]
    )


def with_t_waves(mv, truth, change):
    mv = mv.copy()
    for beat in truth:
        start, stop = round(beat.qrs_off * 250), min(round(beat.t_off * 250) + 1, len(mv))
        mv[start:stop] = change(mv[start:stop])
    return mv


@pytest.mark.parametrize("rate_hz", [125, 250, 500, 1000])
def test_a_ten_second_record_is_marked_from_its_first_beat(rate_hz):
    mv, truth = simulated(seconds=10, rate_hz=rate_hz)
    seen = watch(mv[0], rate_hz)
    for mark, most_ms in (("p_on", 15), ("p_off", 15), ("qrs_on", 6), ("qrs_off", 12), ("t_off", 10)):
        errors = errors_ms(seen, truth, mark)
        assert len(errors) >= len(truth) - 1
        assert np.abs(errors).mean() < most_ms, mark
    first = seen.waves[0]
    assert all(a <= b for a, b in pairwise(getattr(first, mark) for mark in MARKS))
    assert first.qrs_on <= first.q < first.r < first.s <= first.qrs_off
    assert first.qt_ms == pytest.approx(1000 * (first.t_off - first.qrs_on))
    assert first.pr_ms == pytest.approx(1000 * (first.qrs_on - first.p_on))


def test_amplitudes_count_from_the_pr_level():
    mv, _ = simulated(seconds=10, noise_mv=0)
    waves = watch(mv[0] - 40).waves[5]
    for wave, mark in (("p", "p_peak"), ("q", "q"), ("r", "r"), ("s", "s"), ("t", "t_peak")):
        assert getattr(waves, f"{wave}_mv") == pytest.approx(
            mv[0, round(getattr(waves, mark) * 250)], abs=0.04
        )
    assert waves.r_mv == pytest.approx(mv[0].max(), rel=0.1)


@pytest.mark.parametrize(
    "change",
    [lambda t: -t, lambda t: t * np.tanh(np.linspace(-8, 3, len(t))), lambda t: 2 * t, lambda t: 0.4 * t],
    ids=["inverted", "biphasic", "tall", "low"],
)
def test_other_t_waves_end_in_the_same_place(change):
    mv, truth = simulated(seconds=10, noise_mv=0)
    errors = errors_ms(watch(with_t_waves(mv[0], truth, change)), truth, "t_off")
    assert len(errors) >= len(truth) - 1
    assert abs(np.median(errors)) < 16


def test_a_u_wave_is_not_taken_for_the_t_wave():
    mv, truth = simulated(seconds=10, hr=60)
    t = np.arange(mv.shape[1]) / 250
    u_waves = sum(0.08 * np.exp(-(((t - beat.t_off - 0.1) / 0.045) ** 2)) for beat in truth)
    assert abs(np.median(errors_ms(watch(mv[0] + u_waves), truth, "t_off"))) < 15


def test_waves_that_are_not_there_are_null():
    mv, truth = simulated(seconds=10, noise_mv=0)
    assert {w.t_off for w in watch(with_t_waves(mv[0], truth, lambda t: 0 * t)).waves} == {None}
    in_af = watch(simulated("af", 40, onset_s=0)[0][0]).waves
    assert sum(w.p_on is None and w.pr_ms is None for w in in_af) > 0.7 * len(in_af)


def test_a_pvc_is_wide_and_has_no_p_wave():
    mv, truth = simulated("pvc", 50)
    pvcs = [w for w, beat in zip(watch(mv[0]).waves, truth, strict=True) if beat.label == "V"]
    assert len(pvcs) > 3
    assert all(w.qrs_ms > 120 and w.p_on is None for w in pvcs)


def test_a_t_wave_cut_off_by_the_end_is_not_guessed():
    mv, truth = simulated(seconds=10)
    last = watch(mv[0, : round((truth[8].t + 0.2) * 250)]).waves[-1]
    assert last.qrs_on == pytest.approx(truth[8].qrs_on, abs=0.015)
    assert last.t_off is None
