"""A Pi with a converter and a patient wired to it, as docs/converters.md says.

PROGRAM is the sampler's process on such a bench, in real time.
"""

import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bedside.drivers.adc import converter_for
from bedside.drivers.sampler import SampledSource
from bedside.drivers.sampler.__main__ import main
from bedside.drivers.sampler._reports import reports
from bedside.drivers.spec import parse_spec
from tests.chips.ads1292 import Ads1292r
from tests.chips.analog import Ad8232, Patient
from tests.chips.i2c import Ads1115, I2cBus
from tests.chips.parallel import Adc0804, Adc0820
from tests.chips.pins import PinHeader, VirtualClock
from tests.chips.spi import Mcp, SpiBus

ROOT = Path(__file__).parents[2]
_SERVE = "from tests.chips.bench import serve; serve(*sys.argv[1:])"
PROGRAM = (sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r}); {_SERVE}")


class Bench:
    def __init__(self, monkeypatch, folder, clock=None):
        self._monkeypatch = monkeypatch
        self.clock = clock or VirtualClock(look_s=1e-7)
        self.board = PinHeader(self.clock).install(monkeypatch, folder)
        self.spi = SpiBus(self.board).install(monkeypatch)
        self.i2c = I2cBus(self.board).install(monkeypatch)
        self.patient = Patient(self.clock.monotonic())

    def wire(self, name, **how):
        first = Ad8232(self.patient, lo_plus=22, lo_minus=23)
        if name == "pcm3003":
            from tests.chips.pcm3003 import Pcm3003  # it needs scipy, which is slow to load

            self.chip = Pcm3003(self.patient, self.clock, **how).install(self._monkeypatch)
        elif name == "ads1292r":
            self.chip = self.spi.chips[0, 0] = Ads1292r(self.patient, **how)
            self.board.parts = [self.chip]
        elif name == "ads1115":
            self.chip = Ads1115({how.pop("input", 0): first.volts}, **how)
            self.i2c.parts, self.board.parts = [self.chip], [first]
        elif name.startswith("mcp"):
            second = Ad8232(self.patient, lead=1, lo_plus=4)
            inputs = {0: first.volts, 5: second.volts}
            self.chip = self.spi.chips[0, 0] = Mcp({"mcp3008": 10, "mcp3208": 12}[name], inputs, **how)
            self.board.parts = [first, second]
        else:
            self.chip = {"adc0804": Adc0804, "adc0820": Adc0820}[name](first.volts, **how)
            self.board.parts = [self.chip, first]
        return self.chip

    def open(self, spec, **how):
        """Wire the chip, and open it with the sampler's loop in this process, on the bench's clock."""
        spec = parse_spec(spec)
        self.wire(spec.scheme, **how)
        converter = converter_for(spec)

        def start():
            stream = reports(converter, self.clock)
            return SimpleNamespace(receive=lambda _: [next(stream)], close=stream.close)

        self.source = SampledSource(converter, start, self.clock)
        self._blocks = self.source.blocks(20)
        self.blocks = []
        return self.source

    def run(self, seconds, until=lambda: False):
        """The samples of the next seconds."""
        end_s, first = self.clock.monotonic() + seconds, len(self.blocks)
        while self.clock.monotonic() < end_s and not (self.blocks[first:] and until()):
            block = next(self._blocks)
            assert block.start == (self.blocks[-1].stop if self.blocks else 0)
            self.blocks.append(block)
        return np.concatenate([block.samples for block in self.blocks[first:]], axis=1)


def serve(chip, query, rate_hz):
    with tempfile.TemporaryDirectory() as folder:
        patch = pytest.MonkeyPatch()
        bench = Bench(patch, Path(folder), time)
    # The folder is gone already, since this process is ended by a signal and could not remove it.
    chips = [Path(name) for name in bench.board.labels]
    patch.setattr("bedside.drivers.gpio._gpiod._DEVICES", SimpleNamespace(glob=lambda _: chips))
    bench.wire(chip, **({"clock_ratio": 1.01} if chip == "ads1292r" else {}))  # as an RC oscillator may be
    main(chip, query, rate_hz)
