"""What the drivers of real parts have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from bedside.drivers.source import Source
from bedside.errors import BedsideError

# The samples of one frame go through the monitor together, since waking costs more than the work does.
# Five frames make a quarter of a second, which is how often alarms are judged.
FRAME_S = 0.05


class DeviceError(BedsideError):
    """A part is missing or does not answer. The message says what to check, and trying again may work."""


@dataclass(frozen=True)
class Health:
    """How a live source is doing. Each text is short enough for the screen."""

    fault: str | None = None  # no signal can come, and what to check
    strain: str | None = None  # signal comes, but too much of it is lost
    note: str = ""  # such as a radio's strength and loss


@dataclass(frozen=True)
class Check:
    """One finding of `bedside doctor`."""

    part: str
    ok: bool
    text: str  # what is right, or what is wrong and how to fix it
    report_text: str | None = None  # for `--report`, where `text` tells of a patient or names a place


@runtime_checkable
class LiveSource(Source, Protocol):
    """A source that keeps its own pace, and never ends or raises for a fault.

    Opening one checks its settings and touches no device. `blocks` finds the device, again after each
    fault, and yields in real time; while it has none it yields NaN, and `health` says why.
    """

    @property
    def health(self) -> Health:
        """May be read from any thread."""

    @property
    def pins(self) -> Mapping[int, str]:
        """The GPIOs that it uses (BCM numbers, its bus's too), each with its purpose."""

    def check(self) -> list[Check]:
        """Try the device for a few seconds, in place of `blocks`."""


@runtime_checkable
class SlowStarter(Protocol):
    """A live source that takes a while to deliver its first sample."""

    def start(self) -> None:
        """Begin now, so as to be ready when `blocks` is called. What comes until then is dropped."""

    def wait_started(self, timeout_s: float) -> None:
        """Return once it has a sample or a fault, or at the timeout."""


@runtime_checkable
class LeadSwitch(Protocol):
    """A source whose front end can be told which of the 12 leads to put on its first channel."""

    @property
    def lead_sent(self) -> str | None:
        """The lead that the front end says it is sending; None if it does not say."""

    def select_lead(self, lead: str | None) -> None: ...
