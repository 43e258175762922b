"""The tiles of the fitted measurements, their pages, and typing a blood pressure."""

import pytest

from bedside.appliance.commands import EnterBloodPressure
from bedside.appliance.measurements import LIMITS, MEASUREMENTS
from bedside.ui.screen import fonts
from bedside.ui.screen.oled import numbers
from tests.ui.screen.rig import Rig


def column(rig):
    """As drawn, so that a text which is cut has its dots."""
    labels = [label for label in rig.labels() if rig.screen._layout.numerics.holds(*label.area[:2])]
    return [
        label.text
        + "…" * (fonts.width_px(label.text, max(round(0.7 * label.size_px), 9), label.bold) > label.area.w)
        for label in labels
    ]


@pytest.mark.parametrize("size", ["480x320", "800x480", "1920x1080"])
def test_each_fitted_measurement_has_its_number_and_stays_when_blank(size):
    rig = Rig("sim:probe_off?onset_s=21", size)
    rig.advance(20)
    vitals, texts = rig.screen._memory.vitals, column(rig)
    values = [
        vitals.hr,
        vitals.spo2,
        f"Pulse  {vitals.pulse_rate}",
        vitals.resp_rate,
        vitals.qtc_ms,
        vitals.temp_c,
    ]
    values += [
        f"{vitals.nibp.sys}/{vitals.nibp.dia}",
        "just now",
        *map(MEASUREMENTS["st_mv"].text, vitals.st_mv),
    ]
    assert set(map(str, values)) <= set(texts) and not any("…" in text for text in texts)
    rig.advance(4)
    texts = column(rig)
    assert {"probe off", "-?-"} <= set(texts[texts.index("SpO2") : texts.index("Resp")])


def test_the_pulse_stands_in_for_a_lost_ecg_under_its_own_name():
    rig = Rig("sim:lead_off?signals=all&onset_s=8&length_s=60")
    rig.advance(14)
    assert column(rig)[0] == "Pulse" and "HR" not in column(rig)


def test_a_pulse_with_a_tile_of_its_own_is_shown_once():
    rig = Rig("sim:lead_off?signals=all&onset_s=8&length_s=60", lead=["II", "Pleth"])
    rig.advance(14)
    assert column(rig)[0] == "HR" and column(rig).count("Pulse") == 1


def test_every_limit_and_trend_can_be_reached():
    rig = Rig("sim?signals=all", "480x320")
    rig.advance(6)
    rig.press("l")
    seen = set(rig.texts())
    for tab in ("SpO2", "Resp", "BP", "ST"):
        rig.tap(tab)
        seen |= set(rig.texts())
    assert {limit.label for limit in LIMITS.values()} <= seen
    rig.press("+")
    assert rig.screen._memory.status.limits.st_low_mv == -0.15
    rig.press("t")
    assert rig.texts().count("SpO2") == 2 and rig.texts().count("Temp") == 1
    rig.tap("1/2 ▸")
    assert rig.texts().count("SpO2") == 1 and rig.texts().count("Temp") == 2


def test_a_pressure_is_typed_and_a_slip_is_refused():
    rig = Rig()
    rig.advance(1)
    assert {"BP", "SpO2", "Resp"}.isdisjoint(column(rig))
    rig.tap("Menu", "Enter blood pressure", "1", "3", "Next", "8", "5", "Save")
    assert "Systolic must be from 25 to 300 mmHg." in rig.texts() and not rig.sent
    rig.tap("Systolic")
    rig.press("4", "backspace", "[5]", "return")
    rig.advance(1)
    assert rig.sent == [EnterBloodPressure(135, 85)] and {"135/85", "(102)"} <= set(column(rig))


def test_the_oled_takes_a_pressure_and_lists_every_number():
    rig = Rig("sim?signals=all", display="oled")
    rig.advance(20)
    last, status = rig.screen._memory.vitals.nibp, rig.screen._memory.status
    place = [entry.caption for entry in rig.screen._entries(status)].index("Enter BP")
    rig.press(
        "return", *["tab"] * place, "return", "tab", "tab", "return", "shift+tab", "return", "tab", "return"
    )
    assert rig.sent == [EnterBloodPressure(last.sys + 2, last.dia - 1)]
    vitals, rows = rig.screen._memory.vitals, rig.screen._rows(status)
    text = " ".join(line for page in rig.screen._pages(status) for line in page)
    assert all(f"{row.label} " in text for row in rows[1:]) and f"SpO2 {vitals.spo2}%" in text
    assert numbers.second_row(rows).key == "spo2"
