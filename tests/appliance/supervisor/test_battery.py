import pytest

from bedside.appliance.supervisor.battery import STALE_AFTER_S, STOP_AFTER_S, BatteryWatch
from bedside.drivers.battery import Charge


class Watched:
    def __init__(self, may_stop=True):
        self.now, self.watch = 0, BatteryWatch(0, may_stop=may_stop)

    def after(self, seconds, reading):
        """The alarms that hold, with their details."""
        for _ in range(int(seconds) // 2):
            self.now += 2
            self.watch.take(reading, self.now)
            faults = self.watch.faults(self.now)
        return {name: text for name, text in faults.items() if text}

    @property
    def stops(self):
        return self.watch.must_stop(self.now, emergency=False)


def test_a_discharge_from_full_to_the_stop():
    unit = Watched()
    assert unit.after(10, Charge(21)) == {}
    assert unit.after(10, Charge(20)) == {"battery_low": "20 %: change the battery or the monitor"}
    assert list(unit.after(10, Charge(22))) == ["battery_low"]  # the load has only eased
    assert list(unit.after(10, Charge(5))) == ["battery_critical"]
    assert unit.after(36, Charge(2)) == {"battery_empty": "switching off in 90 s"}
    unit.after(88, Charge(2))
    assert not unit.stops
    unit.after(2, Charge(2))
    assert unit.stops


@pytest.mark.parametrize("rescue", [Charge(1, True), Charge(1, None, 3.6)], ids=["said", "by its volts"])
def test_a_charger_ends_the_countdown(rescue):
    unit = Watched()
    unit.after(100, Charge(1, None, 3.25))
    assert "battery_empty" not in unit.after(600, rescue)
    assert not unit.stops


def test_a_charger_that_is_too_weak_silences_nothing():
    unit = Watched()
    assert (unit.after(10, Charge(19, True)), unit.watch.charging) == ({}, True)
    assert (list(unit.after(10, Charge(15, True))), unit.watch.charging) == (["battery_low"], False)


def test_volts_count_for_more_than_the_gauges_estimate():
    unit = Watched()
    assert list(unit.after(600, Charge(0, None, 3.7))) == ["battery_critical"]
    assert not unit.stops
    unit.after(STOP_AFTER_S + 10, Charge(45, None, 3.2))
    assert unit.stops


def test_after_an_emergency_the_whole_warning_is_given_again():
    unit = Watched()
    unit.after(STOP_AFTER_S + 10, Charge(1))
    assert not unit.watch.must_stop(unit.now, emergency=True)
    assert "switching off" not in unit.watch.faults(unit.now)["battery_empty"]
    assert not unit.stops
    assert unit.after(2, Charge(1)) == {"battery_empty": "switching off in 120 s"}


def test_a_dip_raises_nothing():
    unit = Watched()
    unit.after(10, Charge(60, None, 3.85))
    assert unit.after(4, Charge(0, None, 3.1)) == {}


def test_a_lost_gauge_shows_no_level_keeps_its_alarm_and_stops_nothing():
    unit = Watched()
    unit.after(20, Charge(1))
    faults = unit.after(STALE_AFTER_S + 2, "no MAX17040")
    assert (list(faults), faults["battery_fault"]) == (["battery_empty", "battery_fault"], "no MAX17040")
    unit.after(600, "no MAX17040")
    assert (unit.watch.percent, unit.stops) == (None, False)
    assert (unit.after(2, Charge(90)), unit.watch.percent) == ({}, 90)


def test_a_unit_that_may_not_stop_promises_no_stop():
    unit = Watched(may_stop=False)
    assert unit.after(600, Charge(0)) == {"battery_empty": "0 %: change the battery or the monitor"}
    assert not unit.stops
