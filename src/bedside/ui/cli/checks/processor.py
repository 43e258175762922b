"""The processor keeps up: the analysis and the drawing are timed on a simulated patient like the source."""

import math
import os
import time
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from bedside.appliance.config import Settings
from bedside.drivers.device import FRAME_S, Check
from bedside.drivers.oximeter import with_oximeter
from bedside.drivers.simulator import Simulator
from bedside.drivers.source import MIN_RATE_HZ, Block, SourceInfo
from bedside.errors import BedsideError
from bedside.ui.cli._parts import open_signal
from bedside.ui.cli.checks import PartCheck

_WARM_UP_S, _TIMED_S = 4.0, 10.0  # of signal
# The analysis shares its process with the source, the recorder and the publisher, which cannot be timed here.
_WHOLE_PROCESS = 2.5  # times the analysis: 2.1 in a running unit with one lead, and 2.8 with every signal
_LEAST_HEADROOM = 0.1


def _check(settings: Settings) -> list[Check]:
    info = _source_info(settings)
    analysis, drawing = _shares(settings, info)
    # They are processes of their own, and so can each have a core.
    cores = os.cpu_count() or 1
    monitor = _WHOLE_PROCESS * analysis
    headroom = 1 - (max(monitor, drawing) if cores > 1 else monitor + drawing)
    text = f"about {max(headroom, 0):.0%} headroom: the analysis takes {analysis:.1%} of a core"
    text += f" and drawing {drawing:.1%}" * (settings.display != "none")
    if headroom < _LEAST_HEADROOM:
        return [Check("processor", False, f"only {text}; use fewer leads, a lower rate or a faster Pi")]
    return [Check("processor", True, text)]


def _source_info(settings: Settings) -> SourceInfo:
    with suppress(BedsideError):  # it has a check of its own
        if settings.source or settings.oximeter:
            with closing(open_signal(settings)) as source:
                return replace(
                    with_oximeter(source.info) if settings.oximeter else source.info, duration_s=None
                )
    return Simulator().info


def _shares(settings: Settings, info: SourceInfo) -> tuple[float, float]:
    """Of one core, in CPU time, so that other programs' load does not count."""
    # These are slow to load: the first findings need not wait for them.
    import pygame

    from bedside.appliance.monitor import Monitor
    from bedside.appliance.storage.memory import Memory
    from bedside.appliance.supervisor.messages import Setup, Update
    from bedside.drivers.panel import oled
    from bedside.ui.screen import still

    monitor, setup = Monitor(info, settings.options()), Setup.of(settings, info)
    screen = still.screen_for(setup, lambda _: None, 0.0)
    screen.restore(Memory().snapshot())
    surface = pygame.Surface(
        oled.SIZE_PX if setup.display.kind == "oled" else setup.display.size_px, depth=32
    )
    patient = Simulator(
        rate_hz=max(info.rate_hz, MIN_RATE_HZ), duration_s=_WARM_UP_S + _TIMED_S, signals="all"
    )
    rows = [
        n % 2 if c.kind == "ecg" else patient.info.place_of(c.kind) or -1 for n, c in enumerate(info.channels)
    ]
    spent_s = np.zeros(2)
    for block in patient.blocks(math.ceil(FRAME_S * info.rate_hz)):
        t, samples = block.stop / patient.info.rate_hz, block.samples[rows]
        marks_s = [time.thread_time()]
        events = monitor.feed(Block(block.start, samples))
        marks_s.append(time.thread_time())
        if settings.display != "none":
            screen.update(Update(events, True), t)
            screen.draw(surface, t, still.clock())
        spent_s += np.diff([*marks_s, time.thread_time()]) * (t > _WARM_UP_S)
    return spent_s[0] / _TIMED_S, spent_s[1] / _TIMED_S


CHECK = PartCheck("processor", 100, _check)
