import itertools
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedside.drivers.device import LiveSource
from bedside.drivers.healthypi import open_healthypi
from bedside.drivers.healthypi._packets import PacketDecoder
from bedside.drivers.sources import open_source
from bedside.drivers.spec import parse_spec
from tests.chips.analog import HR, RESP_RATE, Patient
from tests.chips.healthypi import HealthyPi
from tests.chips.links import Cable
from tests.chips.pins import VirtualClock
from tests.drivers.live import Listener
from tests.drivers.reading import refusal


@pytest.fixture
def plug(monkeypatch):
    def make(firmware="5", options="", **how):
        clock = VirtualClock()
        patient = Patient(clock.now_s)
        board = HealthyPi(patient, clock, firmware, **how).install(monkeypatch)
        source = open_healthypi(parse_spec(f"healthypi:/dev/ttyACM0?{options}"), clock)
        return board, Listener(source, clock, patient)

    return make


def packets(firmware, count):
    return HealthyPi(Patient(0), None, firmware).packets(0, count)


@pytest.mark.parametrize(
    ("firmware", "options", "temp_c"),
    [
        ("4", "", 36.8),
        ("5", "", 36.8),
        ("5", "temperature=false", None),
        ("5 batched", "", None),
        ("5 older", "counts_per_mv=343597384", 36.8),
    ],
)
def test_millivolts_heart_rate_and_temperature_come_out(plug, firmware, options, temp_c):
    _, heard = plug(firmware, options)
    samples = heard.run(12)
    assert heard.error_mv(samples) < 0.08 and np.isfinite(samples[250:]).all()
    vitals = heard.vitals()
    assert (vitals.hr, vitals.temp_c) == (pytest.approx(HR, abs=2), temp_c)
    assert (heard.source.health.fault, heard.source.health.strain) == (None, None)
    assert heard.source.health.note == f"HealthyPi {firmware[0]}, 0% lost"


@pytest.mark.parametrize("firmware", ["4", "5"])
def test_breathing_pleth_and_saturation_come_out(plug, firmware):
    _, heard = plug(firmware)
    heard.run(21)
    assert [channel.kind for channel in heard.source.info.channels] == ["ecg", "resp", "pleth", "spo2"]
    _, resp, pleth, spo2 = np.hstack([block.samples for block in heard.blocks])[:, -20 * 250 :]
    rates = [3 * np.abs(np.fft.rfft(row - row.mean())).argmax() for row in (resp, pleth)]
    assert rates == pytest.approx([RESP_RATE, HR], abs=1.5)
    assert pleth.mean() > np.median(pleth)  # the pulses point up
    assert spo2 == pytest.approx(97)


def test_what_is_not_fitted_is_left_out(plug):
    _, heard = plug("4", "oximeter=false&resp=false")
    heard.run(1)
    assert len(heard.source.info.channels) == len(heard.blocks[-1].samples) == 1


def test_a_board_that_runs_slow_does_not_change_the_heart_rate(plug):
    _, heard = plug("5", clock_ratio=0.95)
    heard.run(25)
    assert heard.vitals().hr == pytest.approx(HR, abs=2) and heard.source.health.fault is None


@given(st.sampled_from(["4", "5"]), st.integers(30, 200), st.integers(1, 10), st.integers(1, 80))
def test_lost_bytes_cost_their_packets_and_move_no_other(firmware, at, lost, cut):
    data = packets(firmware, 12)
    damaged, decoder = data[:at] + data[at + lost :], PacketDecoder()
    samples = [each for n in range(0, len(damaged), cut) for each in decoder.feed(damaged[n : n + cut])]
    whole = PacketDecoder().feed(data)
    assert len(samples) == 12 and 1 <= samples.count(None) <= 2
    assert all(sample in (None, true) for sample, true in zip(samples, whole, strict=True))


def test_a_firmwares_chatter_is_no_sample():
    data = packets("4", 2)
    samples = PacketDecoder().feed(data + b"Starts in v3 mode\r\n" + data)
    assert len(samples) == 4 and None not in samples


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("plugged", False, "check its cable"),
        ("streaming", False, "nothing arrives"),
        ("damage", lambda data: data[::-1], "unreadable data"),
    ],
)
def test_a_fault_shows_within_3_s_stays_and_heals(plug, name, value, words):
    board, heard = plug()
    source, healthy = heard.source, getattr(board, name)
    heard.run(4)
    setattr(board, name, value)
    broke_s = heard.clock.now_s
    heard.run(3, until=lambda: source.health.fault)
    assert heard.clock.now_s - broke_s < 2.5
    before = len(heard.blocks)
    assert (
        np.isnan(heard.run(12, until=lambda: not source.health.fault)).all() and words in source.health.fault
    )
    assert heard.vitals().temp_c is None and all(block.temp_c is None for block in heard.blocks[before:])
    setattr(board, name, healthy)
    assert heard.error_mv(heard.run(6)) < 0.08
    assert (source.health.fault, source.health.strain, heard.vitals().temp_c) == (None, None, 36.8)
    source.close()
    assert not board.is_open


def test_a_poor_cable_is_strain_until_it_is_good(plug):
    board, heard = plug()
    heard.run(2)
    count = itertools.count()
    board.damage = lambda data: data[1:] if next(count) % 10 == 0 else data
    heard.run(6)
    assert "% lost" in heard.source.health.strain and heard.source.health.fault is None
    board.damage = lambda data: data
    heard.run(11)
    assert heard.source.health.strain is None


def test_version_4s_lead_off_is_not_a_flat_line(plug):
    _, heard = plug("4")
    heard.run(2)
    heard.patient.loose.add((0, "+"))
    assert np.isnan(heard.run(4)[50:]).all() and heard.blocks[-1].lead_off == {0, 1}
    assert (heard.source.health.fault, heard.source.health.strain) == (None, None)


def test_another_firmwares_scale_is_refused_and_not_shown(plug):
    _, heard = plug("5 older")
    assert np.isnan(heard.run(4)).all() and "counts_per_mv" in heard.source.health.fault


@pytest.mark.parametrize("centi", [0, -1, 25599])
def test_no_probe_is_no_temperature(plug, centi):
    board, heard = plug()
    board.centi = lambda _: centi
    heard.run(3)
    assert {block.temp_c for block in heard.blocks} == {None}


def test_a_temperature_that_the_firmware_only_repeats_is_dropped(plug, monkeypatch):
    monkeypatch.setattr("bedside.drivers.healthypi._stream._FROZEN_S", 10)
    board, heard = plug()
    heard.run(15)
    assert heard.vitals().temp_c == 36.8
    board.centi = lambda _: 3700
    heard.run(22)
    assert heard.vitals().temp_c is None


def test_the_check_says_what_is_right_and_wrong(plug):
    board, heard = plug("4")
    checks = heard.source.check()
    assert [check.part for check in checks if check.ok] == [
        "HealthyPi 4",
        "sampling",
        "lead ECG",
        "temperature",
    ]
    assert checks[1].text.startswith("125 Hz, 0% lost") and not board.is_open
    assert "36.8" in checks[3].text and "36" not in checks[3].report_text
    [check] = plug("4", "baud=9600")[1].source.check()
    assert not check.ok and "unreadable" in check.text


def test_it_is_read_from_a_real_port(tmp_path):
    cable, began_s, sent, good = Cable(tmp_path / "ttyACM0").plug(), time.monotonic(), 0, []
    board = HealthyPi(Patient(0), None)
    with closing(open_source(f"healthypi:{cable.path}")) as source:
        assert isinstance(source, LiveSource)
        for block in source.blocks(10):
            first, sent = sent, int(128 * (time.monotonic() - began_s)) + 16
            cable.write(board.packets(first, sent))
            good += block.samples[0, np.isfinite(block.samples[0])].tolist()
            assert block.stop < 60 * 250
            if len(good) > 250 and np.ptp(good) > 1:
                break
    cable.unplug()
    assert np.ptp(good) < 1.6


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("healthypi", "name the port"),
        ("healthypi:x?counts_per_mv=0", "counts_per_mv cannot be 0"),
        ("healthypi:x?counts_per_mv=nan", "counts_per_mv cannot be nan"),
        ("healthypi:x?baud=0", "1200 to"),
        ("healthpi:x", "did you mean healthypi?"),
    ],
)
def test_a_bad_setting_gets_one_line(spec, words):
    assert words in refusal(spec)


def test_the_monitor_measures_all_that_the_board_sends(plug):
    _, heard = plug("5")
    heard.run(30)
    vitals = heard.vitals()
    assert (vitals.spo2, vitals.pulse_rate, vitals.resp_rate) == pytest.approx((97, HR, RESP_RATE), abs=1)
