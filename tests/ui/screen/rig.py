"""A screen on a plain surface, fed by the real core."""

from dataclasses import replace

import numpy as np
import pygame

from bedside.appliance.commands import Command
from bedside.appliance.config import load_settings
from bedside.appliance.monitor import Monitor
from bedside.appliance.supervisor.messages import Setup, Update, raw_of
from bedside.appliance.supervisor.unit_messages import UnitState
from bedside.drivers.sources import open_source
from bedside.ui.screen.items import Text
from bedside.ui.screen.still import screen_for

FRAME_S = 0.04


def joined(blocks):
    """The core gives the same for longer blocks, and sooner. A reading stays at the start of its block."""
    runs = []
    for block in blocks:
        if runs and block.lead_off == runs[-1][0].lead_off and block.temp_c is None and block.nibp is None:
            runs[-1].append(block)
        else:
            runs.append([block])
    return (replace(run[0], samples=np.hstack([block.samples for block in run])) for run in runs)


class Rig:
    def __init__(self, source="sim", size="800x480", qt_runner=None, **keys):
        settings = load_settings(None, screen_size=size, **keys)
        source = open_source(source, leads=settings.lead, needs_ecg=False)
        self.setup = Setup.of(settings, source.info)
        self.core = Monitor(source.info, settings.options(), qt_runner)
        self._blocks = source.blocks(round(source.info.rate_hz * FRAME_S))
        self.requests = []
        self.now = 0.0
        self.screen = screen_for(self.setup, self.requests.append, self.now)
        self.surface = pygame.Surface(
            (128, 64) if settings.display == "oled" else settings.screen_px, depth=32
        )
        self.sent = []
        self.unit = UnitState()

    def advance(self, seconds):
        """Pass on the screen's commands and run the core. Returns the update that the screen took."""
        events = []
        for request in self.requests:
            events += self.core.apply(request) if isinstance(request, Command) else []
        self.sent += self.requests
        self.requests.clear()
        blocks = list(joined(next(self._blocks) for _ in range(round(seconds / FRAME_S))))
        events += [event for block in blocks for event in self.core.feed(block)]
        self.now += seconds
        channel = getattr(self.screen, "raw_channel", None)
        raw = tuple(
            raw_of(block, channel, self.setup.info.rate_hz) for block in blocks if channel is not None
        )
        self.screen.update(update := Update(events, True, raw=raw, unit=self.unit), self.now)
        return update

    def draw(self):
        return self.screen.draw(self.surface, self.now, "14:05")

    def labels(self):
        self.draw()
        return [item for item in self.screen._still.items if isinstance(item, Text)]

    def texts(self):
        return [label.text for label in self.labels()]

    def tap(self, *texts):
        for text in texts:
            label = next(label for label in self.labels() if label.text == text)
            self.screen.touch(*pygame.Rect(label.area).center)
            self.advance(FRAME_S)

    def press(self, *keys):
        for key in keys:
            self.draw()
            self.screen.press(key)
            self.advance(FRAME_S)
