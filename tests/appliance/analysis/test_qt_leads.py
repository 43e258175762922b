import pytest

from bedside.appliance.analysis.nets.waves import BEFORE, LENGTH
from bedside.appliance.analysis.qt.combine import CombinedQt, combine_leads
from tests.signals import simulated


def one_beat():
    """Both leads of a clean beat, its ST-T's samples, and its true QT."""
    mv, truth = simulated(seconds=6, hr=60, noise_mv=0)
    start = round(truth[2].t * 250) - BEFORE
    st_t = slice(round(truth[2].qrs_off * 250) - start, round(truth[2].t_off * 250) + 2 - start)
    return mv[:, start : start + LENGTH].copy(), st_t, truth[2].qt_ms


def test_a_lead_with_no_t_wave_takes_the_end_from_one_that_has():
    mv, st_t, qt_ms = one_beat()
    mv[0, st_t] = 0
    found = combine_leads(mv, 1.0)
    assert found.is_reliable
    assert found.qt_ms == pytest.approx(qt_ms, abs=15)


def test_with_no_t_wave_in_any_lead_there_is_no_qt():
    mv, st_t, _ = one_beat()
    mv[:, st_t] = 0
    assert combine_leads(mv, 1.0) is None


@pytest.mark.parametrize(("qt_ms", "shown"), [(450, False), (560, False), (620, True)])
def test_a_doubtful_qt_is_shown_only_if_it_is_long_either_way(qt_ms, shown):
    assert CombinedQt(0.4, 0.4 + qt_ms / 1000, 80, "").is_reliable == shown
