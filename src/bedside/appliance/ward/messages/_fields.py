"""The bounded types that the messages are made of."""

from typing import Annotated

import msgspec
from msgspec import Meta

from bedside.appliance.stay import MAX_EARLIER

MAX_TEXT_CHARS = 300

ShortId = Annotated[str, Meta(pattern=r"\A[0-9a-f]{8}\Z")]
StayId = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]
Key = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9_.:-]{1,64}\Z")]
Text = Annotated[str, Meta(max_length=MAX_TEXT_CHARS)]
Seconds = Annotated[float, Meta(ge=0, le=1e11)]
Count = Annotated[int, Meta(ge=0, le=1 << 53)]
Figure = Annotated[int, Meta(ge=-10_000, le=10_000)]
Names = Annotated[tuple[Key, ...], Meta(max_length=64)]
Texts = Annotated[dict[Key, Text], Meta(max_length=64)]
LimitValues = Annotated[dict[Key, float], Meta(max_length=64)]
Stays = Annotated[tuple[StayId, ...], Meta(max_length=MAX_EARLIER)]


class FromBed(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    unit: ShortId  # the monitor: it survives a restart. Two at once under one name are two beds
    run: ShortId  # new at each start, when `t` begins again at 0


def fitted(text: str) -> str:
    """Any text, made fit for a message."""
    return text[:MAX_TEXT_CHARS].encode(errors="replace").decode()
