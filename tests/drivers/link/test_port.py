"""The source itself, over real pseudo-terminals. Only its clock is made up."""

import random
from collections import deque
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest
from digi.xbee.packets.common import ATCommPacket, ATCommResponsePacket

from bedside.appliance.config import load_settings
from bedside.drivers.device import LiveSource
from bedside.drivers.link import _source, open_link, open_transmitter
from bedside.drivers.simulator import Simulator
from bedside.drivers.sources import open_source
from bedside.drivers.spec import parse_spec
from bedside.errors import BedsideError
from tests.chips.links import Cable, arduino, received, two_bytes
from tests.drivers.link.rig import Heard, ecg, frames, peaks_s

ADDRESS = "0013A20040A1B2C3"
EXAMPLES = Path(__file__).parents[3] / "examples" / "settings"


class Bench:
    """Each look at the clock takes 10 ms, in which the far end does what is due."""

    def __init__(self, cable):
        self.cable, self.now_s, self.script = cable, 0.0, deque()

    def monotonic(self):
        self.now_s = round(self.now_s + 0.01, 2)
        while self.script and self.script[0][0] <= self.now_s:
            step = self.script.popleft()[1]
            step() if callable(step) else self.cable.write(step)
        return self.now_s

    def sleep(self, seconds):
        pass

    def open(self, scheme, options, script):
        self.script = deque(sorted(script, key=lambda step: step[0]))
        self.source = open_link(parse_spec(f"{scheme}:{self.cable.path}?{options}"))
        return self.source

    def listen(self, until_s):
        blocks = list(takewhile(lambda _: self.now_s < until_s, self.source.blocks(10)))
        assert all(0 < block.samples.shape[1] <= 10 for block in blocks)
        return Heard(blocks, {}, self.source.info.rate_hz)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(Cable(tmp_path / "ttyACM0").plug())
    monkeypatch.setattr(_source, "time", bench)
    monkeypatch.setattr(_source, "_POLL_S", 0)
    yield bench
    bench.source.close()
    bench.cable.unplug()


def test_the_arduino_example(bench):
    source = bench.open("serial", "format=lines&rate=250&counts_per_mv=225", arduino(ecg(6), 250))
    assert isinstance(source, LiveSource) and not source.info.demo
    assert bench.listen(5).error_mv(ecg(6) + 512 / 225) < 0.0023


@pytest.mark.parametrize("api", [0, 1, 2])
def test_split_dropped_and_corrupted_bytes(bench, api):
    chance, script = random.Random(api), []
    for i, (t, data) in enumerate(frames(7)):
        data = bytearray(received("zigbee", ADDRESS, data, escaped=api == 2) if api else data)
        if i == 20:
            del data[40]
        if i == 40:
            data[50] ^= 0x04
        cut = chance.randrange(len(data))
        script += [(t - 0.03, bytes(data[:cut])), (t, bytes(data[cut:]))]
    bench.open("xbee", f"rate=250&api={api}", script)
    heard = bench.listen(6)
    assert heard.error_mv(ecg(7)) < 0.00051
    np.testing.assert_allclose(heard.gaps_s(), [(2, 0.1), (4, 0.1)], atol=0.02)


def test_raw_with_a_dropped_byte(bench):
    script = two_bytes(ecg(4, 960), 960, "little")
    script[2000] = script[2000][0], script[2000][1][1:]
    bench.open("serial", "format=raw&order=little&bits=10&zero=512&counts_per_mv=225&baud=19200", script)
    heard = bench.listen(3)
    assert heard.error_mv(ecg(4, 960)) < 0.0023 and len(heard.gaps_s()) == 1


@pytest.mark.parametrize(
    ("options", "writes"),
    [
        ("rate=250", lambda: frames(11)),
        ("format=lines&counts_per_mv=225&zero=512", lambda: arduino(ecg(11), 250)),
    ],
)
def test_a_port_that_is_absent_then_plugged_unplugged_and_plugged(bench, options, writes):
    cable, faults = bench.cable, []
    cable.unplug()
    script = [(1, cable.plug), (4, cable.unplug), (6, cable.plug)]
    script += [(t, lambda: faults.append(bench.source.health.fault)) for t in (0.5, 3, 4.1, 7)]
    bench.open("serial", options, writes() + script)
    heard = bench.listen(10)
    assert [fault and "check its cable" in fault for fault in faults] == [True, None, True, None]
    [(start_s, length_s)] = heard.gaps_s()
    assert start_s == pytest.approx(4, abs=0.15) and 2 <= length_s < 2.7
    np.testing.assert_allclose(heard.peaks_s()[-3:], peaks_s(ecg(11)[:2500], 250)[-3:], atol=0.04)


def test_the_lead_command_reaches_the_front_end(bench):
    orders = []
    script = [
        (0.5, lambda: orders.append(bench.cable.read())),
        (0.6, lambda: bench.source.select_lead("avf")),
    ]
    script += [(0.8, lambda: bench.source.select_lead(None)), (1, lambda: orders.append(bench.cable.read()))]
    source = bench.open("serial", "lead=v2", script)
    bench.listen(1.2)
    assert source.info.channels[0].name == "V2"
    assert orders == [b"\xc5\x08\xf7", b"\xc5\x06\xf9\xc5\x00\xff"]


@pytest.mark.parametrize(
    ("options", "true_hz", "ok", "text"),
    [
        ("counts_per_mv=225", 240, True, "samples come at 240 Hz"),
        ("counts_per_mv=225", 192, False, "set rate=192"),
        ("counts_per_mv=22500", 250, False, "unlike an ECG"),
    ],
)
def test_check(bench, options, true_hz, ok, text):
    checks = bench.open("serial", f"format=lines&{options}", arduino(ecg(8, true_hz), true_hz)).check()
    assert all(check.ok for check in checks) == ok
    assert any(text in check.text for check in checks), checks


@pytest.mark.parametrize(
    ("api", "ok", "words"),
    [(None, False, "a new radio has AP=0"), (2, False, "set it to 1"), (1, True, "AP=1")],
)
def test_check_tells_a_radio_that_is_not_set_up_from_one_that_hears_nothing(bench, api, ok, words):
    def answer():
        if api and ATCommPacket(1, "AP").output() in bench.cable.read():
            reply = ATCommResponsePacket(1, "AP", comm_value=bytearray([api]))
            bench.cable.write(reply.output(escaped=api == 2))

    _, radio, link = bench.open("xbee", "", [(n / 50, answer) for n in range(500)]).check()
    assert (radio.ok, link.ok) == (ok, False) and words in radio.text


def test_check_names_a_port_in_use(bench):
    holder = open_transmitter(f"serial:{bench.cable.path}", Simulator())
    holder.connect()
    [check] = bench.open("serial", "", []).check()
    holder.close()
    assert not check.ok and "in use" in check.text


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("serial", "name the port"),
        ("serial:x?format=lines", "needs counts_per_mv"),
        ("serial:x?format=lines&counts_per_mv=nan", "needs counts_per_mv"),
        ("serial:x?counts_per_mv=225", "is for format=raw or lines"),
        ("serial:x?rate=nan", "125 to 2000"),
        ("serial:x?lead=V7", "choose from I, II"),
        ("serial:x?api=1", "write xbee:x"),
        ("xbee:x?address=FFFF", "one radio's"),
        ("xbee:x?api=0&address=0002", "hides addresses"),
        ("serial:x?format=raw&counts_per_mv=1&baud=9600", "960 Hz × 2 bytes × 10 bits = 19200 bit/s"),
        ("xbee:x?format=raw&counts_per_mv=1&baud=19200", "23314 bit/s, over 19200 baud; set baud=38400"),
        ("serial:x?format=lines&counts_per_mv=1&baud=9600", "12500 bit/s"),
    ],
)
def test_bad_specs(spec, words):
    with pytest.raises(BedsideError, match=words):
        open_link(parse_spec(spec))


def test_the_header_uart_claims_its_pins():
    assert set(open_link(parse_spec("xbee:/dev/serial0")).pins) == {14, 15}
    assert not open_link(parse_spec("xbee:/dev/ttyUSB0")).pins


@pytest.mark.parametrize("name", ["serial-arduino", "serial-raw", "xbee-802154", "xbee-zigbee"])
def test_the_ready_settings_open(name):
    source = open_source(load_settings(EXAMPLES / f"{name}.toml").source)
    assert isinstance(source, LiveSource) and not source.info.demo
