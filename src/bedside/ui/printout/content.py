"""What a printout says. It loads no PDF library, so a station can fill it in for another process."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo

from bedside.drivers.source import Samples

HOUR_S = 3600


@dataclass(frozen=True)
class Clock:
    """Puts times into words. With no `zone` they are in the machine's."""

    zone: tzinfo | None = None
    names_zone: bool = True  # a file's own date has none
    elapsed: bool = False  # the times are not dates, and count from the beginning of a file

    def second(self, time: float) -> str:
        if self.elapsed:
            return f"{self.minute(time)}:{int(max(time, 0)) % 60:02}"
        return f"{self._date(time):%H:%M:%S}"

    def minute(self, time: float) -> str:
        if self.elapsed:
            return "{}:{:02}".format(*divmod(int(max(time, 0)) // 60, 60))
        return f"{self._date(time):%H:%M}"

    def day(self, time: float) -> str:
        return "" if self.elapsed else f"{self._date(time).day} {self._date(time):%b}"

    def full(self, time: float) -> str:
        return self.second(time) if self.elapsed else f"{self._date(time):%Y-%m-%d %H:%M:%S}"

    def period(self, since: float, to: float) -> str:
        if self.elapsed:
            return f"{self.second(since)} to {self.second(to)} from the beginning"
        end = self.second(to) if self.day(since) == self.day(to) else self.full(to)
        return f"{self.full(since)} to {end}" + f" {self._date(to):%Z}" * self.names_zone

    def marks(self, since: float, to: float, every_s: int) -> Iterator[float]:
        """The round times after `since` and before `to`."""
        offset = None if self.elapsed else self._date(since).utcoffset()
        shift = offset.total_seconds() if offset else 0
        time = ((since + shift) // every_s + 1) * every_s - shift
        while time < to:
            yield time
            time += every_s

    def _date(self, time: float) -> datetime:
        return datetime.fromtimestamp(round(time, 2), self.zone).astimezone(self.zone)


@dataclass(frozen=True)
class Heading:
    """Whose printout it is. All is plain text."""

    title: str
    clock: Clock
    name: str = ""
    number: str = ""
    withheld: str | None = None  # why the name is not given
    place: str = ""  # the bed, or the file
    patient: str = ""  # such as "adult, paced"
    demo: bool = False


@dataclass(frozen=True)
class Lane:
    name: str
    kind: str  # an "ecg" is in mV
    since: float
    points_per_s: float
    points: Samples

    @property
    def to(self) -> float:
        return self.since + len(self.points) / self.points_per_s


@dataclass(frozen=True)
class Strip:
    caption: str
    lanes: tuple[Lane, ...]
    since: float
    to: float
    filtered: str  # how, in words
    beats: tuple[tuple[float, str], ...] = ()  # when, and the letter of its class
    pulses: tuple[float, ...] = ()  # of a pacemaker
    alarm: float | None = None  # when it was raised
    onset: float | None = None  # of the event itself


AS_ON_SCREEN = "filtered and compressed as on the bed's screen; do not judge ST on it"
AS_RECORDED = "0.4 Hz zero-phase high-pass"
