from types import SimpleNamespace

import numpy as np
import pytest

from bedside.drivers.link import _transmitter
from bedside.drivers.link._frames import FrameDecoder
from bedside.ui.cli.main import main
from tests.chips.links import Cable
from tests.drivers.link.rig import ecg, hear


@pytest.fixture
def cable(tmp_path, monkeypatch):
    """Sleep takes no time, and what is written meanwhile is noted."""
    cable = Cable(tmp_path / "tty").plug()
    cable.now_s, cable.writes, cable.script = 0.0, [], {}

    def sleep(seconds):
        cable.writes.append((cable.now_s, cable.read()))
        cable.now_s += max(seconds, 1e-9)
        for t in [t for t in cable.script if t <= cable.now_s]:
            cable.script.pop(t)()

    monkeypatch.setattr(_transmitter, "time", SimpleNamespace(monotonic=lambda: cable.now_s, sleep=sleep))
    yield cable
    cable.unplug()


def test_the_printed_spec_receives_the_signal(cable, capsys):
    assert main(["transmit", f"serial:{cable.path}?baud=9600", "--source", "sim", "--duration", "4"]) == 0
    out, err = capsys.readouterr()
    assert out == "40 frames, 0 known to be lost\n" and "DEMO" in err and "7200 bit/s" in err
    spec = err.split("'")[1]
    assert hear(spec, cable.writes).error_mv(ecg(4)) < 0.00051
    assert np.isnan(hear(spec.replace("&demo=true", ""), cable.writes).mv).all()


def test_it_obeys_a_lead_command_and_outlives_its_port(cable, capsys):
    cable.script = {1: lambda: cable.write(b"\xc5\x0b\xf4"), 2: cable.unplug, 3: cable.plug}
    assert main(["transmit", f"serial:{cable.path}", "--source", "sim", "--duration", "5"]) == 0
    frames = FrameDecoder().feed(b"".join(data for _, data in cable.writes))
    assert (frames[0].leads, frames[-1].leads, frames[-1].sequence) == ((2,), (11,), 1200)
    assert "unplugged" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("destination", "words"),
    [
        ("{}", "give serial:PORT or xbee:PORT"),
        ("serial:{}", "check its cable"),
        ("xbee:{}", "not broadcast"),
        ("serial:{}?format=lines&counts_per_mv=1", "only frames"),
        ("serial:{}?lead=V1", "it has II, V5"),
        ("serial:{}?channels=3", "channels=2"),
        ("serial:{}?channels=2&baud=9600", "bit/s, over 90% of 9600 baud; set baud=19200"),
    ],
)
def test_bad_input_gets_one_line(destination, words, tmp_path, capsys):
    assert main(["transmit", destination.format(tmp_path / "absent"), "--source", "sim"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line
