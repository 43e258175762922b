"""Test signals, and a short way to run the core over them."""

from dataclasses import dataclass

import numpy as np

from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.events import AlarmChange, Beat, BeatLabel, Vitals, Waves
from bedside.appliance.monitor import Monitor
from bedside.appliance.options import Options
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import Block, Channel, SourceInfo


@dataclass
class Seen:
    events: list

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def beat_times(self):
        return np.sort([beat.t for beat in self.of(Beat)])

    @property
    def labels(self):
        return "".join(event.label for event in self.of(BeatLabel))

    @property
    def waves(self):
        return self.of(Waves)

    def vitals(self, t):
        return next(vitals for vitals in self.of(Vitals) if vitals.t == t)

    def rates(self, start=0, stop=np.inf):
        return [vitals.hr for vitals in self.of(Vitals) if start <= vitals.t <= stop]

    def changes(self, state):
        """When each alarm first came to that state."""
        return {e.name: e.t for e in reversed(self.of(AlarmChange)) if e.state == state}

    @property
    def raised(self):
        return self.changes("raised")


def info_for(mv, rate_hz):
    return SourceInfo(rate_hz, tuple(Channel(f"L{i}") for i in range(len(np.atleast_2d(mv)))))


def watch(mv, rate_hz=250, *, block_s=60, options=None, runner=None, weights=WEIGHTS):
    mv, size = np.atleast_2d(mv), round(block_s * rate_hz)
    monitor = Monitor(info_for(mv, rate_hz), options or Options(), runner, weights=weights)
    events = [e for i in range(0, mv.shape[1], size) for e in monitor.feed(Block(i, mv[:, i : i + size]))]
    return Seen(events + monitor.finish())


def watch_with(mv, rate_hz=250, *, options=None, **waves):
    """The leads, with a `pleth` or a `resp` beside them."""
    channels = (*info_for(mv, rate_hz).channels, *(Channel(kind, kind) for kind in waves))
    monitor = Monitor(SourceInfo(rate_hz, channels), options or Options())
    return Seen(monitor.feed(Block(0, np.vstack([mv, *waves.values()]))) + monitor.finish())


def watch_source(source, options=None):
    monitor = Monitor(source.info, options or Options())
    return Seen(
        [event for block in source.blocks(10_000) for event in monitor.feed(block)] + monitor.finish()
    )


def simulated(scenario="normal", seconds=30, **options):
    """Both leads, and the true beats."""
    simulator = Simulator(scenario, duration_s=seconds, **options)
    return np.hstack([block.samples[:2] for block in simulator.blocks(10_000)]), simulator.true_beats(seconds)


def pulses(times, seconds, *, mv=1.0, ms=80, t_mv=0.0, rate_hz=500):
    """A test generator's beats: triangles that start at `times`, and a T wave from 170 to 350 ms."""
    t, times = np.arange(round(seconds * rate_hz)) / rate_hz, np.r_[-9, times]
    since = t - times[np.searchsorted(times, t, "right") - 1]
    qrs = np.clip(1 - np.abs(since / (ms / 2000) - 1), 0, 1)
    return mv * qrs + t_mv * np.sin(np.pi * np.clip((since - 0.17) / 0.18, 0, 1))


def steady(bpm, seconds, start=0.5):
    return np.arange(start, seconds, 60 / bpm)


def p_waves(times, shape, mv):
    """35 s of P waves that start at `times`."""
    seconds, lobes = {"round": (0.11, 1), "peaked": (0.07, 1), "biphasic": (0.1, 2)}[shape]
    phase = np.linspace(0, np.pi, round(seconds * 500))
    wave, starts = np.sin(lobes * phase) * np.sin(phase), np.zeros(35 * 500)
    starts[np.rint(times * 500).astype(int)] = mv / np.ptp(wave)
    return np.convolve(starts, wave)[: len(starts)]
