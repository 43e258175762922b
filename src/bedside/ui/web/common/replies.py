"""JSON in and out. A refusal is `{"error": "one line"}`."""

from typing import TypeVar

import msgspec
from aiohttp import web

from bedside.errors import BedsideError

_Body = TypeVar("_Body")


class RefusedError(BedsideError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def json_text(value: object) -> str:
    """A numpy number passes for a float with the type checker, so it must with the encoder too."""
    return msgspec.json.encode(value, enc_hook=lambda number: number.item()).decode()


def as_json(value: object, status: int = 200) -> web.Response:
    return web.Response(text=json_text(value), status=status, content_type="application/json")


async def body_of(request: web.Request, kind: type[_Body]) -> _Body:
    try:
        return msgspec.json.decode(await request.read(), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise BedsideError(f"the request's body is not as expected: {error}") from error
