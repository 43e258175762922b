"""The strap's frames, decoded by bleakheart, on a virtual clock."""

import random

import numpy as np
import pytest
from bleakheart import PolarMeasurementData

from bedside.drivers import polar
from bedside.drivers.polar._stream import Frame
from bedside.drivers.spec import parse_spec
from tests.chips.analog import HR, Patient
from tests.chips.pins import VirtualClock
from tests.chips.polar import FRAME, START, Strap
from tests.drivers.live import Listener
from tests.drivers.reading import refusal


class Air:
    """In place of the connection: each frame is up to 0.1 s late, and `drop` frames are lost."""

    fault, doing = None, "silent"

    def __init__(self, strap, clock):
        self.strap, self.drop = strap, 0
        self._clock, self._chance, self._next_s = clock, random.Random(0), 0
        strap.control(START)

    def take(self):
        if self._clock.now_s < self._next_s:
            return []
        self._next_s, frames = self._clock.now_s + self._chance.uniform(0, 0.1), []
        for data in self.strap.frames(self._clock.now_s):
            if self.drop:
                self.drop -= 1
            else:
                microvolts = PolarMeasurementData(None)._decode_ecg_data(data)
                frames.append(Frame(1, int.from_bytes(data[1:9], "little"), microvolts))
        return frames

    def close(self):
        pass


@pytest.fixture
def wear(monkeypatch):
    def make(spec="polar", **how):
        clock = VirtualClock()
        air = Air(Strap(patient := Patient(clock.now_s), **how), clock)
        monkeypatch.setattr(polar, "Connection", lambda _: air)
        return air, Listener(polar.open_polar(parse_spec(spec), clock), clock, patient)

    return make


@pytest.mark.parametrize("rate_hz", [129.94, 130.3])
def test_millivolts_and_heart_rate_come_out_evenly_and_without_a_gap(wear, rate_hz):
    _, heard = wear(rate_hz=rate_hz)
    heard.run(3)
    settled = len(heard.blocks)
    samples = heard.run(40)
    assert np.isfinite(samples).all() and heard.error_mv(samples, 1) < 0.1
    assert np.diff(heard.times_s[settled:]).max() < 0.1
    assert heard.vitals().hr == pytest.approx(HR, abs=3)
    assert (heard.source.health.fault, heard.source.health.strain) == (None, None)


def test_a_sensor_worn_upside_down_can_be_inverted(wear):
    _, heard = wear("polar?counts_per_mv=-1000")
    assert heard.error_mv(-heard.run(5), 1) < 0.1


def test_a_lost_frame_is_a_gap_of_its_length_and_moves_nothing(wear):
    air, heard = wear()
    heard.run(6)
    air.drop = 1
    samples = heard.run(4)
    assert FRAME <= np.isnan(samples).sum() <= FRAME + 20 and heard.error_mv(samples, 3.9) < 0.15
    assert heard.source.health.fault is None


def test_out_of_range_is_a_fault_within_3_s_that_heals(wear):
    air, heard = wear()
    heard.run(6)
    air.drop = 30
    heard.run(2.6)
    assert heard.source.health.fault == "silent"
    assert np.isnan(heard.run(10)).all()
    assert heard.error_mv(heard.run(10), 1) < 0.1
    assert (heard.source.health.fault, heard.source.health.strain) == (None, None)


def test_the_check_gives_rate_and_size(wear):
    checks = wear()[1].source.check()
    assert [check.part for check in checks if check.ok] == ["Polar H10", "sampling", "lead ECG"]
    assert checks[1].text.startswith("130 Hz, 0% lost")


def test_a_bad_setting_or_a_missing_extra_gets_one_line(monkeypatch):
    assert "printed on the sensor" in refusal("polar:mine")
    assert "leave out --rate" in refusal("polar", rate_hz=250)
    assert "-1000 to invert" in refusal("polar?counts_per_mv=0")
    monkeypatch.setattr(polar, "find_spec", lambda _: None)
    assert 'pip install ".[polar]"' in refusal("polar")
