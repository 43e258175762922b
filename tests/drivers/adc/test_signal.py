"""A known ECG goes into each chip's model, and must come out of the source."""

import math
import random

import numpy as np
import pytest
from scipy.signal import lfilter

from bedside.appliance.events import Vitals
from bedside.appliance.monitor import Monitor
from bedside.drivers.source import Block
from tests.chips.analog import HR


def error_mv(bench, samples, lead=0, highpass_hz=0):
    """The largest difference from the patient's ECG in the last 4 s, at the best delay and offset."""
    rate_hz = bench.source.info.rate_hz
    times_s = bench.clock.now_s - np.arange(len(samples))[::-1] / rate_hz
    last = slice(-round(4 * rate_hz), None)

    def error(delay_s):
        truth = bench.patient.trace(lead, times_s - delay_s)
        if highpass_hz:
            truth = lfilter([1, -1], [1, -math.exp(-2 * math.pi * highpass_hz / rate_hz)], truth)
        difference = (samples - truth)[last]
        return np.nanmax(np.abs(difference - np.nanmedian(difference)))

    rough_s = min(np.arange(0, 0.06, 1e-3), key=error)
    return min(map(error, rough_s + np.arange(-1e-3, 1e-3, 2e-5)))


def heart_rate(bench):
    monitor = Monitor(bench.source.info)
    samples = np.concatenate([block.samples for block in bench.blocks], axis=1)
    events = monitor.feed(Block(0, samples))
    return [event.hr for event in events if isinstance(event, Vitals)][-1]


@pytest.mark.parametrize(
    ("spec", "how", "within_mv"),
    [
        ("adc0804?rate=250&cs=4", {"cs": 4}, 0.02),  # one step is 0.018 mV
        ("adc0820?rate=250&gpio=rpi&vref=3.3", {"span_v": 3.3}, 0.015),
        ("mcp3008", {}, 0.006),
        ("mcp3208?channels=0,5&rate=360", {}, 0.012),
        ("ads1115", {"clock_ratio": 0.9}, 0.012),
        (
            "ads1115?channels=3&address=0x4b&rate=360",
            {"input": 3, "address": 0x4B, "clock_ratio": 1.1},
            0.012,
        ),
        ("ads1292r", {"clock_ratio": 1.015}, 0.012),
        ("ads1292r?channels=2,1&gain=12&vref=4.033", {"clock_ratio": 0.985, "offset_mv": -250}, 0.015),
        ("ads1292r?gpio=rpi&rate=250", {"clock_ratio": 0.985}, 0.03),
        ("pcm3003", {"rate_hz": 8020, "whine_mv": 1.0}, 0.03),
    ],
)
def test_millivolts_and_heart_rate_come_out(bench, spec, how, within_mv):
    bench.board.call_s = 1e-5
    source = bench.open(spec, **how)
    samples = bench.run(12)
    corner_hz = source.info.highpass_hz if spec == "pcm3003" else 0
    for lead, row in enumerate(samples):
        assert error_mv(bench, row, lead, corner_hz) < within_mv
    assert heart_rate(bench) == pytest.approx(HR, abs=2)
    assert (source.health.fault, source.health.strain, source.timing.lost) == (None, None, 0)
    assert not source.info.demo


@pytest.mark.parametrize("name", ["adc0804", "adc0820"])
def test_the_fastest_gpio_keeps_the_chips_timing(bench, name):
    bench.board.call_s = 0
    bench.open(f"{name}?gpio=rpi&rate=125")
    assert np.ptp(bench.run(0.3)) < 1.5 and bench.source.health.fault is None


@pytest.mark.parametrize(("ratio", "gpio"), [(1.015, "gpiod"), (0.97, "gpiod"), (1.01, "rpi")])
def test_a_chips_own_clock_is_measured_and_corrected(bench, ratio, gpio):
    source = bench.open(f"ads1292r?rate=125&gpio={gpio}", clock_ratio=ratio)
    bench.board.call_s = 2e-4
    bench.run(20)
    assert source.timing.delivered_hz == pytest.approx(125 * ratio, rel=1e-3)
    assert bench.blocks[-1].stop / 125 == pytest.approx(bench.clock.now_s - 1001.15, abs=0.06)


@pytest.mark.parametrize("spec", ["mcp3208", "ads1115?rate=500", "ads1292r", "ads1292r?gpio=rpi"])
def test_a_late_host_leaves_gaps_and_does_not_bend_the_signal(bench, spec):
    chance = random.Random(1)
    stalls_s = [1006.0, 1007.0]

    def late(now_s):
        if stalls_s and now_s > stalls_s[0]:
            del stalls_s[0]
            return 0.0305
        return chance.uniform(0, 0.0004)

    bench.clock.late, bench.i2c.speed_hz = late, 400_000
    source = bench.open(spec)
    samples = bench.run(9)[0]
    assert source.timing.lost == np.isnan(samples).sum() == pytest.approx(30, abs=2)
    assert error_mv(bench, samples) < 0.03
    assert source.health.note == f"{source.timing.lost} samples lost" and not source.health.strain


def test_lateness_is_measured(bench):
    chance = random.Random(1)
    bench.clock.late = lambda _: chance.uniform(0, 0.0008)
    source = bench.open("mcp3008")
    bench.run(3)
    assert source.timing.late_p99_s == pytest.approx(0.00079, abs=2e-5)
    assert source.timing.delivered_hz == pytest.approx(500, rel=5e-4)


def test_a_slow_bus_is_strain_and_never_takes_the_whole_core(bench):
    bench.board.call_s = 0.0018
    source = bench.open("mcp3008?lo_plus=22")
    bench.run(1)
    assert source.timing.delivered_hz == pytest.approx(250, rel=0.01) and source.health.strain


def test_a_host_that_cannot_keep_up_is_strain_until_it_can(bench):
    source = bench.open("mcp3008?rate=250")
    bench.run(1)
    bench.clock.late = lambda _: 0.004
    assert np.isnan(bench.run(1)).mean() == pytest.approx(0.5, abs=0.03)
    assert "lower the rate" in source.health.strain and source.health.fault is None
    bench.clock.late = lambda _: 0
    bench.run(5.5)
    assert source.health.strain is None


@pytest.mark.parametrize(
    ("spec", "loose", "off"),
    [
        ("adc0820?rate=125&lo_plus=22&lo_minus=23", (0, "-"), {0}),
        ("mcp3008?channels=0&lo_plus=22&gpio=rpi", (0, "+"), {0}),
        ("mcp3008?channels=0,5&lo_plus=22,4", (1, "+"), {1}),
        ("mcp3008?channels=0,5&lo_minus=23", (0, "-"), {0, 1}),
        ("ads1115?lo_plus=22&lo_minus=23", (0, "-"), {0}),
        ("ads1292r", (0, "-"), {0}),
        ("ads1292r", (1, "+"), set()),
        ("ads1292r?channels=2,1", (1, "+"), {1}),
        ("ads1292r?resp=true", (0, "+"), {0, 1}),
    ],
)
def test_a_loose_electrode_flags_its_channel_and_is_no_fault(bench, spec, loose, off):
    source = bench.open(spec)
    bench.run(1.4)
    bench.patient.loose.add(loose)
    bench.run(1.7)
    assert bench.blocks[0].lead_off == set() and bench.blocks[-1].lead_off == off
    assert source.health.fault is None
    bench.patient.loose.clear()
    bench.run(0.1)
    assert bench.blocks[-1].lead_off == set()


def test_the_ads1292r_measures_breathing_beside_the_ecg(bench):
    source = bench.open("ads1292r?resp=true&rate=250")
    bench.run(2)
    ecg, resp = bench.run(7)
    assert [channel.kind for channel in source.info.channels] == ["ecg", "resp"]
    assert [bench.chip.registers[address] for address in (4, 9, 10)] == [0x40, 0xEA, 0x03]
    assert np.ptp(resp) == pytest.approx(1, abs=0.05)
    assert 1 < np.ptp(ecg) < 1.6
    assert not bench.chip.violations


def test_a_chip_without_the_r_cannot_measure_breathing(bench):
    source = bench.open("ads1292r?resp=true", chip_id=0x53)
    bench.run(2)
    assert "leave out resp" in source.health.fault


def test_the_codecs_second_channel_carries_heart_sounds(bench):
    source = bench.open("pcm3003?sounds=true&rate=1000")
    sounds = bench.run(5)[1] * 0.9 / 0.5  # full scale is 0.9 V, and the microphone gives 0.5 V for 1
    truth = bench.patient.trace(2, np.arange(1000, 1005, 1e-3))
    assert [channel.kind for channel in source.info.channels] == ["ecg", "pcg"]
    assert np.std(sounds) == pytest.approx(np.std(truth), rel=0.05)
