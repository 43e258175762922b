"""The login: its routes, and the check in front of every other route."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from bedside.appliance.uptime import uptime_s
from bedside.ui.web.common.passwords import PasswordFile, Role, matches
from bedside.ui.web.common.replies import RefusedError, as_json, body_of
from bedside.ui.web.common.sessions import LoginThrottle, Sessions

_PAGE = Path(__file__).parent / "static" / "login.html"
_COOKIE_S = 400 * 24 * 3600  # the most that browsers keep one; the server decides when it ends
_MOST_WAITING = 16  # guesses from many addresses at once

_Handler = TypeVar("_Handler", bound=Callable[..., object])
_log = logging.getLogger(__name__)


def open_to_watchers(handler: _Handler) -> _Handler:
    """Every request but a GET is taken for a change, unless its handler has this mark."""
    vars(handler)["open_to_watchers"] = True
    return handler


class _Credentials(msgspec.Struct, frozen=True):
    user: str
    password: str


class Login:
    def __init__(self, password_file: Path, session_file: Path) -> None:
        self._passwords = PasswordFile(password_file)
        self._writer = ThreadPoolExecutor(1, "sessions")
        self._sessions = Sessions(self._passwords, session_file, uptime_s(), self._writer)
        self._guesses = LoginThrottle()
        self._hashing = asyncio.Lock()  # one at a time, so that guessing cannot take the machine
        self._waiting = 0

    def install(self, app: web.Application) -> None:
        app[_LOGIN] = self
        app.middlewares.append(self._check)
        app.on_cleanup.append(self._save)
        app.add_routes([web.post("/api/login", self._log_in), web.post("/api/logout", self._log_out)])

    def user(self, request: web.Request) -> str | None:
        return self._sessions.user(request.cookies.get(_cookie(request), ""), uptime_s())

    def role(self, user: str) -> Role:
        return self._passwords.role_of(user)

    @web.middleware
    async def _check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        resource = request.match_info.route.resource
        if resource and resource.canonical in ("/api/login", "/common"):
            return await handler(request)
        if user := self.user(request):
            if self.role(user) == "watch" and _changes_something(request):
                raise RefusedError(403, f"{user} may only watch; log in as a user who may act")
            return await handler(request)
        if request.path == "/":
            return web.FileResponse(_PAGE)
        raise RefusedError(401, "log in first")

    async def _log_in(self, request: web.Request) -> web.Response:
        given, address = await body_of(request, _Credentials), request.remote or ""
        wait_s = 1 if self._waiting >= _MOST_WAITING else self._guesses.admit(address, time.monotonic())
        if wait_s:
            raise RefusedError(429, f"too many attempts; try again in {math.ceil(wait_s)} s")
        if not await self._is_right(given):
            _log.warning("a login from %s was refused", address)
            raise RefusedError(401, "the name or the password is wrong")
        self._guesses.forgive(address)
        response = as_json({"user": given.user})
        response.set_cookie(
            _cookie(request),
            self._sessions.begin(given.user, uptime_s()),
            max_age=_COOKIE_S,
            httponly=True,
            samesite="Strict",
            secure=request.secure or request.headers.get("Origin", "").startswith("https:"),
        )
        return response

    async def _save(self, app: web.Application) -> None:
        self._sessions.save(uptime_s())
        await asyncio.to_thread(self._writer.shutdown)

    async def _is_right(self, given: _Credentials) -> bool:
        self._waiting += 1
        try:
            async with self._hashing:
                return await asyncio.to_thread(matches, given.password, self._passwords.hash_of(given.user))
        finally:
            self._waiting -= 1

    @open_to_watchers
    async def _log_out(self, request: web.Request) -> web.Response:
        self._sessions.end(request.cookies.get(_cookie(request), ""), uptime_s())
        response = as_json({})
        response.del_cookie(_cookie(request))
        return response


_LOGIN = web.AppKey("login", Login)


def user_of(request: web.Request) -> str | None:
    """Who is asking: "" where no login is needed, None if their session has ended. Sockets ask again."""
    login = request.app.get(_LOGIN)
    return login.user(request) if login else ""


def role_of(request: web.Request) -> Role:
    """Where no login is needed, everybody may act."""
    login = request.app.get(_LOGIN)
    return login.role(login.user(request) or "") if login else "act"


def _changes_something(request: web.Request) -> bool:
    is_marked = getattr(request.match_info.handler, "open_to_watchers", False)
    return request.method not in ("GET", "HEAD") and not is_marked


def _cookie(request: web.Request) -> str:
    """Cookies ignore the port, and one machine may run a station for each ward."""
    port = request.host.rpartition(":")[2]
    return f"bedside-{port}" if port.isascii() and port.isdigit() else "bedside"
