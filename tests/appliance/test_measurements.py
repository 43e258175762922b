"""The table, and the limit alarms that follow from it."""

import msgspec
import pytest

from bedside.appliance.alarms.rules import RULES
from bedside.appliance.alarms.thresholds import beyond_limits
from bedside.appliance.events import Vitals
from bedside.appliance.limits import DEFAULT_LIMITS, Limits
from bedside.appliance.measurements import LIMITS, MEASUREMENTS, BloodPressure, on_screen, shown_limits


@pytest.mark.parametrize("row", MEASUREMENTS.values(), ids=MEASUREMENTS)
def test_a_row_names_only_what_exists(row):
    assert {field.name: field.type for field in msgspec.structs.fields(Vitals)}[row.key] == row.type | None
    assert {*row.alarms, *(alarm for limit in row.limits for alarm in limit.delays)} <= RULES.keys()
    assert {threshold.limit for threshold in row.thresholds} <= LIMITS.keys()
    assert {row.beside, row.stands_in_for} <= {None, *MEASUREMENTS}


def test_the_released_limits_keep_their_places_and_defaults():
    assert Limits(50, 120, 4, 2, 100, 5, 10, 500, 60, 120, 35, 38.5) == Limits() == DEFAULT_LIMITS["adult"]
    released = (100, 200, 3, 1.5, 150, 5, 5, 460, 60, 120, 36, 38)
    assert msgspec.structs.astuple(DEFAULT_LIMITS["neonatal"])[:12] == released


@pytest.mark.parametrize(
    ("values", "active", "details"),
    [
        ({"spo2": 90, "resp_rate": 30, "temp_c": 38.5}, (), {}),
        ({"spo2": 79}, (), {"spo2_low": "79 %, limit 90", "desat": "79 %, limit 80"}),
        ({"temp_c": 38.4}, ("temp_high",), {"temp_high": "38.4 °C, limit 38.5"}),
        ({"temp_c": 38.3}, ("temp_high",), {}),
        ({"hr": 60, "pulse_rate": 30}, (), {}),
        ({"hr": None, "pulse_rate": 30}, (), {"pulse_low": "30 bpm, limit 50"}),
        ({"nibp": BloodPressure(95, 40, 58, 90)}, (), {"nibp_low": "58 mmHg mean, limit 60"}),
        ({"nibp": BloodPressure(200, 90, 127, 39)}, (), {}),
        ({"nibp": BloodPressure(200, 90, 127, -1)}, (), {}),
    ],
)
def test_values_against_an_adults_limits(values, active, details):
    conditions = beyond_limits(100, values, Limits(), active.__contains__, ["II"])
    assert {name: condition.detail for name, condition in conditions.items()} == details


def test_what_is_not_valid_is_blank():
    spo2, st = MEASUREMENTS["spo2"], MEASUREMENTS["st_mv"]
    assert [spo2.checked(value) for value in (0, 127, float("nan"), 96.6)] == [None, None, None, 97]
    assert (st.checked((9, -0.001)), st.checked((9, None))) == ((None, 0), None)
    assert [st.text(mv) for mv in (-0.001, -0.1, 0.1)] == ["0.00", "−0.10", "+0.10"]


def test_a_unit_shows_what_it_has():
    def tiles(*fitted, ecg=True):
        return [row.key for row in on_screen(fitted, ecg=ecg) if not row.beside]

    assert tiles() == ["hr", "qtc_ms", "temp_c"]
    assert tiles("spo2", "pulse_rate") == ["hr", "spo2", "qtc_ms", "temp_c"]
    assert tiles("pulse_rate") == ["hr", "pulse_rate", "qtc_ms", "temp_c"]
    assert tiles("spo2", "pulse_rate", ecg=False) == ["spo2", "pulse_rate", "temp_c"]
    keys = {limit.key for limit in shown_limits(("spo2", "pulse_rate"), ecg=False)}
    assert {"hr_low", "spo2_low"} <= keys and keys.isdisjoint({"asystole_s", "apnoea_s"})
