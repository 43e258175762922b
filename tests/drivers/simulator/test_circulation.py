import numpy as np
import pytest

from bedside.drivers.simulator import Simulator
from tests.drivers.reading import samples_of

PLETH, RESP, SPO2 = 3, 4, 5


def signals(scenario, seconds, **options):
    return samples_of(Simulator(scenario, signals="all", duration_s=seconds, **options))


def swing(row, start_s, stop_s):
    return np.ptp(row[round(250 * start_s) : round(250 * stop_s)])


@pytest.mark.parametrize("scenario", ["normal", "lead_off", "noise", "vf"])
def test_the_other_signals_are_an_option_that_leaves_the_ecg_alone(scenario):
    plain = samples_of(Simulator(scenario, duration_s=40))
    assert len(plain) == 3
    np.testing.assert_array_equal(signals(scenario, 40)[:3], plain)


@pytest.mark.parametrize("scenario", ["vf", "asystole", "pea"])
def test_an_arrest_has_no_pulse_and_soon_no_saturation(scenario):
    rows = signals(scenario, 45, onset_s=20)
    assert swing(rows[PLETH], 10, 20) > 40
    assert swing(rows[PLETH], 23, 45) < 2
    assert rows[SPO2, 250 * 19] >= 96
    assert np.isnan(rows[SPO2, 250 * 29 :]).all()
    assert (swing(rows[0], 30, 45) > 0.8) == (scenario != "asystole")


def test_a_pvc_gives_a_weak_pulse():
    pleth, rises = signals("pvc", 60)[PLETH], {"N": [], "V": []}
    for beat in Simulator("pvc").true_beats(58):
        foot = round(250 * (beat.t + 0.22))
        rises[beat.label].append(pleth[foot : foot + 60].max() - pleth[foot])
    assert 0 < max(rises["V"]) < 0.4 * min(rises["N"])


@pytest.mark.parametrize("rate", [8, 14.4, 55])
def test_the_breathing_rate(rate):
    resp = signals("normal", 240, resp_rate=rate)[RESP]
    spectrum = np.abs(np.fft.rfft(resp - resp.mean()))
    assert spectrum.argmax() / 4 == pytest.approx(rate, abs=0.3)


def test_apnoea_leaves_the_hearts_ripple_and_the_saturation_follows():
    rows = signals("apnoea", 140, onset_s=20, length_s=80)
    assert 0.05 < swing(rows[RESP], 25, 95) / swing(rows[RESP], 0, 20) < 0.15
    assert rows[SPO2, 250 * 40] >= 96
    assert rows[SPO2, 250 * 99] < 80
    assert rows[SPO2, -1] >= 96


def test_a_probe_that_is_off_says_so():
    blocks = [b for b in Simulator("probe_off", duration_s=60).blocks(250) if b.lead_off]
    assert (blocks[0].start, blocks[-1].stop) == (250 * 20, 250 * 50)
    assert all(b.lead_off == {PLETH, SPO2} and np.isnan(b.samples[[PLETH, SPO2]]).all() for b in blocks)


@pytest.mark.parametrize("st_mv", [0.3, -0.2])
def test_the_st_shift_is_exact(st_mv):
    shift = signals("st_elevation", 45, onset_s=5, st_mv=st_mv)[:2] - signals("normal", 45)[:2]
    for beat in Simulator().true_beats(44)[-5:]:
        assert shift[:, round(250 * (beat.qrs_off + 0.06))] == pytest.approx(st_mv)
        assert not shift[:, round(250 * beat.qrs_on)].any()


def test_the_cuff_reads_only_where_there_is_a_pulse():
    ((systolic, diastolic, mean),) = [
        block.nibp for block in Simulator("pea", duration_s=320).blocks(250) if block.nibp
    ]
    assert 60 < diastolic < mean < systolic < 140
