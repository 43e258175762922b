"""What the supervisor and the screen's process say to each other."""

import msgspec
import numpy as np

from bedside.appliance.commands import Command
from bedside.appliance.config import MIN_SCREEN_PX, Gain, Settings, SweepMode, SweepSpeed
from bedside.appliance.events import Event, Trace
from bedside.appliance.storage.memory import Snapshot
from bedside.appliance.supervisor.unit_messages import UnitRequest, UnitState
from bedside.drivers.panel.displays import DisplayRequest
from bedside.drivers.source import Block, SourceInfo

STALLED_AFTER_S = 2.0  # forty missed updates, and twice what the core waits for a slow source


def display_request(settings: Settings) -> DisplayRequest:
    title = f"Bedside: {settings.bed}"
    return DisplayRequest(
        settings.display, title, settings.screen_px, MIN_SCREEN_PX, settings.fullscreen, settings.gpio
    )


class _Message(msgspec.Struct, frozen=True, tag=True):
    pass


class Preferences(_Message, frozen=True):
    """What the user sets on the screen and the core does not need. It outlives a restart of the screen."""

    sweep_mode: SweepMode
    sweep_mm_s: SweepSpeed
    gain_mm_mv: Gain
    volume: int
    beat_beep: bool
    traces: tuple[int, ...]  # the channels chosen, from the top
    night: bool = False  # the screen is dimmed


class Setup(_Message, frozen=True):
    """The first message to a screen."""

    info: SourceInfo
    bed: str
    ward: str | None
    display: DisplayRequest
    width_mm: float | None  # of the picture
    preferences: Preferences
    self_test: bool = True
    sound_card: str | None = None

    @classmethod
    def of(cls, settings: Settings, info: SourceInfo) -> "Setup":
        sounds = [i for i, channel in enumerate(info.channels) if channel.kind == "pcg"]
        slow = [place for kind in ("pleth", "resp") if (place := info.place_of(kind)) is not None]
        # The slow waves are always shown. With both of them, a second lead would leave the first too small.
        traces = (*info.leads, *sounds)[: 1 if len(slow) == 2 else 2] or tuple(slow[:1])
        preferences = Preferences(
            settings.sweep_mode,
            settings.sweep_mm_s,
            settings.gain_mm_mv,
            settings.volume,
            settings.beat_beep,
            traces,
        )
        return cls(
            info,
            settings.bed,
            settings.ward,
            display_request(settings),
            settings.screen_width_mm,
            preferences,
            sound_card=settings.sound_card,
        )


class Update(_Message, frozen=True):
    """Sent as the core advances, even with no events: it is the core's sign of life."""

    events: list[Event]
    audible: bool
    note: str = ""  # from the source, such as a radio's strength
    raw: tuple[Trace, ...] = ()  # new samples at the source's rate, of the channel that the screen asked for
    unit: UnitState = UnitState()


def raw_of(block: Block, channel: int, rate_hz: float) -> Trace:
    points = block.samples[channel] * (np.nan if channel in block.lead_off else 1)
    return Trace(channel, block.start, rate_hz, points.astype(np.float32))


class Press(_Message, frozen=True):
    """A button of the front panel, as the key that it stands for."""

    key: str


class Goodbye(_Message, frozen=True):
    screenshot: str | None  # where to save the last frame first


class Alive(_Message, frozen=True):
    """The screen has just drawn a frame."""

    input_fault: str | None = None
    raw_channel: int | None = None  # it shows this one's spectrum


class NoScreen(_Message, frozen=True):
    """The process is alive, and keeps trying to open its display."""

    reason: str


class Closed(_Message, frozen=True):
    """The user closed the window."""


ToScreen = Setup | Snapshot | Update | Press | Goodbye
Request = Command | Preferences | Closed | UnitRequest
FromScreen = Request | Alive | NoScreen
