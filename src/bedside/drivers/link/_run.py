"""What every payload is decoded to."""

from dataclasses import dataclass
from typing import Protocol

from bedside.drivers.source import Samples


@dataclass(frozen=True)
class Run:
    """Consecutive samples, as the sender counts them."""

    first: int
    samples_mv: Samples  # [channel, sample]; NaN where one is invalid
    rate_hz: float  # as stated, which may not be true
    lead_off: frozenset[int] = frozenset()
    leads: tuple[str, ...] = ()  # where the payload names them
    stream: int = 0  # the count starts anew when this changes

    @property
    def stop(self) -> int:
        return self.first + int(self.samples_mv.shape[1])


class Payload(Protocol):
    """Bytes in, however they are cut; samples out."""

    def feed(self, data: bytes, now_s: float) -> list[Run]: ...

    @property
    def objection(self) -> str | None:
        """Why what arrives must not be used, and the fix."""

    @property
    def rival_s(self) -> float:
        """When another sender was last heard."""
