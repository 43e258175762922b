"""Who sets the pace: our clock for a replay, and the source itself if it is live."""

import math
from typing import Protocol

from bedside.appliance.supervisor.intake import Intake
from bedside.appliance.supervisor.live_intake import LiveIntake
from bedside.drivers.device import FRAME_S, Health, LiveSource
from bedside.drivers.source import Block, Source

_LONGEST_WAIT_S = 0.08  # for a live source's next block
_LONGEST_BLOCK_S = 4.0  # of signal: at any speed, keys are still served and alarm strips still grow
_HELD_UP_S = 0.5  # after a turn this long, the source's reader gets as long to catch up
_CATCH_UP_S = 2.0  # any later, as after a suspend, the replay goes on from there instead of racing


class Clock(Protocol):
    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Replay:
    """A file or the simulator, at `speed` times real time."""

    def __init__(self, source: Source, clock: Clock, speed: float) -> None:
        rate_hz = source.info.rate_hz
        self._intake = Intake(source, math.ceil(min(FRAME_S * speed, _LONGEST_BLOCK_S) * rate_hz))
        self._clock = clock
        self._samples_per_s = rate_hz * speed
        self._origin = clock.monotonic()
        self.health = Health()

    @property
    def ended(self) -> bool:
        return self._intake.ended

    @property
    def error(self) -> Exception | None:
        return self._intake.error

    def next_blocks(self) -> list[Block]:
        """Wait until the next block is due."""
        block = self._intake.next_block()
        early_s = self._origin + block.stop / self._samples_per_s - self._clock.monotonic()
        if early_s > 0:
            self._clock.sleep(early_s)
        elif early_s < -_CATCH_UP_S:
            self._origin -= early_s
        return [block]

    def close(self) -> None:
        self._intake.close()


class Live:
    """A device, whose blocks are passed on the moment they come."""

    ended = False
    error = None

    def __init__(self, source: LiveSource, clock: Clock) -> None:
        self._intake = LiveIntake(source, math.ceil(2 * FRAME_S * source.info.rate_hz), clock.monotonic())
        self._clock = clock
        self._taken_at = clock.monotonic()

    @property
    def health(self) -> Health:
        return self._intake.health(self._clock.monotonic())

    def next_blocks(self) -> list[Block]:
        """May be empty: keys and sounds do not wait for a late block."""
        self._intake.wait(_LONGEST_WAIT_S)
        if self._clock.monotonic() - self._taken_at > _HELD_UP_S:  # or our delay would pass for its silence
            self._intake.wait(_HELD_UP_S)
        self._taken_at = self._clock.monotonic()
        return self._intake.take(self._taken_at)

    def close(self) -> None:
        self._intake.close()
