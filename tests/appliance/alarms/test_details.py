"""What an alarm says of its event is true."""

import numpy as np
import pytest

from bedside.appliance.events import AlarmChange, Annunciation, Vitals
from tests.signals import pulses, simulated, steady, watch


def logged(seen, name):
    return [change for change in seen.of(AlarmChange) if change.name == name]


@pytest.mark.parametrize("bpm", [130, 170, 200])
@pytest.mark.parametrize("seed", range(2))
def test_a_vt_is_logged_with_its_own_rate_and_length(bpm, seed):
    mv, truth = simulated("vt", 45, hr=bpm, length_s=8, seed=seed)
    run = [beat.t for beat in truth if beat.label == "V"]
    raised, cleared = logged(watch(mv), "vt")
    for change in (raised, cleared):
        assert change.hr == pytest.approx(bpm, rel=0.04)
        assert change.detail == f"{change.hr} bpm"
    assert (cleared.began, cleared.until) == pytest.approx((run[0], run[-1]), abs=1)


def test_a_standstill_is_logged_with_its_whole_length():
    times = steady(70, 15)
    seen = watch(pulses(np.r_[times, steady(70, 40, times[-1] + 12)], 40), 500)
    _, cleared = logged(seen, "asystole")
    assert cleared.detail == "no beat for 12 s"
    assert (cleared.began, cleared.until) == pytest.approx((times[-1], times[-1] + 12), abs=0.1)
    shown = [a.detail for each in seen.of(Annunciation) for a in each.alarms if a.name == "asystole"]
    assert list(dict.fromkeys(shown)) == [f"no beat for {s} s" for s in range(4, 13)]


def test_fibrillation_is_logged_from_its_onset():
    _, cleared = logged(watch(simulated("vf", 50, length_s=15)[0]), "vf")
    assert (cleared.began, cleared.until) == pytest.approx((20, 35), abs=1.5)
    assert cleared.hr is None


def test_the_banner_never_quotes_another_rate_than_the_one_beside_it():
    fast = steady(135, 20)
    seen = watch(pulses(np.r_[fast, steady(55, 40, fast[-1] + 1.1)], 40), 500)
    details, banner, fastest = set(), (), max(filter(None, seen.rates()))
    assert fastest == pytest.approx(135, abs=1)
    for event in seen.events:
        if isinstance(event, Annunciation):
            banner = event.alarms
        elif isinstance(event, Vitals) and banner:
            assert banner[0].detail in (f"{event.hr}, limit 120", f"up to {fastest}, limit 120")
            details.add(banner[0].detail)
    assert details >= {"135, limit 120", f"up to {fastest}, limit 120"}
