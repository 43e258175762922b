"""Topics: `bedside/v1/{ward}/{bed}/{kind}`. Whatever a ward or a bed is called, it stays one level."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, cast, get_args
from urllib.parse import quote, unquote

from bedside.errors import BedsideError

ROOT = "bedside/v1"
MAX_NAME_CHARS = 40
MAX_CHANNELS = 16

Kind = Literal["status", "vitals", "alarms", "events", "wave", "command", "reply"]

_TOPIC = re.compile(rf"{ROOT}/([^/]+)/([^/]+)/(?:wave/(0|[1-9][0-9]?)|([a-z]+))")
_NAME = re.compile(rf"[^\x00-\x1f\x7f\ud800-\udfff]{{1,{MAX_NAME_CHARS}}}")


class Malformed(BedsideError):
    """A topic or a payload that is not in the format, or is too large."""


@dataclass(frozen=True, order=True)
class BedName:
    """A ward and a bed, as people wrote them."""

    ward: str
    bed: str

    def __post_init__(self) -> None:
        for name in (self.ward, self.bed):
            if not _NAME.fullmatch(name):
                raise Malformed(f"{name[:50]!r} is no name; use 1 to {MAX_NAME_CHARS} characters on one line")

    def topic(self, kind: Kind, channel: int = 0) -> str:
        """`channel` counts only for a wave."""
        last = f"wave/{channel}" if kind == "wave" else kind
        return f"{ROOT}/{level(self.ward)}/{level(self.bed)}/{last}"


@dataclass(frozen=True)
class Topic:
    name: BedName
    kind: Kind
    channel: int | None = None  # of a wave


@lru_cache(maxsize=8)  # a bed asks for its own two at every message
def level(name: str) -> str:
    """A name as one topic level: `%`, `/`, `+`, `#` and what does not print are percent-encoded."""
    return "".join(c if c.isprintable() and c not in "%/+#" else quote(c, safe="") for c in name)


def subscription(ward: str | None = None) -> str:
    """The filter for all of one ward, or of every ward."""
    return f"{ROOT}/{level(ward)}/#" if ward else f"{ROOT}/#"


def parse_topic(text: str) -> Topic:
    """Raises Malformed."""
    if found := _TOPIC.fullmatch(text):
        ward, bed, channel, kind = found.groups()
        name = BedName(unquote(ward), unquote(bed))
        if (level(name.ward), level(name.bed)) == (ward, bed):  # so that no bed has two spellings
            if channel and int(channel) < MAX_CHANNELS:
                return Topic(name, "wave", int(channel))
            if kind in get_args(Kind) and kind != "wave":
                return Topic(name, cast(Kind, kind))
    raise Malformed(f"{text[:120]!r} is not a bed's topic")
