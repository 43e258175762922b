"""Who is logged in, and how soon an address may guess again."""

import hashlib
import logging
import secrets
import time
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from bedside.appliance.storage.durable.files import set_aside
from bedside.appliance.uptime import boot_id
from bedside.ui.web.common.passwords import PasswordFile, write_privately

IDLE_S = 12 * 3600  # a shift; a page that stays open keeps its session
_RENEW_S = 600  # spares the disk a write for each request
_MOST_SESSIONS = 1000

_FREE_GUESSES = 3  # for slips of the finger
_LONGEST_WAIT_S = 60  # so that a guesser behind the same proxy cannot lock staff out for long
_FORGIVEN_S = 3600
_MOST_ADDRESSES = 10_000

_log = logging.getLogger(__name__)


class _Session(msgspec.Struct, frozen=True):
    user: str
    password_mark: str  # a new password ends the old one's sessions
    used_s: float = 0.0
    used_wall_s: float | None = None  # format 1 had only this


class _Stored(msgspec.Struct, frozen=True):
    format: Literal[1, 2]
    sessions: dict[str, _Session]
    boot: str = ""
    saved_s: float = 0.0


class Sessions:
    """Kept in a file, so that a display on the wall comes back by itself after a restart.

    The file holds only digests of the tokens. Times count from the machine's start, since a Pi's date jumps;
    so the time for which the machine is off does not count.
    """

    def __init__(
        self, passwords: PasswordFile, path: Path, now_s: float, writer: Executor | None = None
    ) -> None:
        self._writer = writer  # so that a slow disk does not hold up the server
        self._passwords, self._path, self._boot = passwords, path, boot_id()
        self._open: dict[str, _Session] = {}
        try:
            stored = msgspec.json.decode(path.read_bytes(), type=_Stored)
        except OSError:
            return
        except (ValueError, RecursionError, msgspec.DecodeError):
            with suppress(OSError):
                _log.warning("everybody must log in again: a damaged file is kept as %s", set_aside(path))
            return
        shift_s = 0.0 if stored.boot and stored.boot == self._boot else now_s - stored.saved_s
        for key, session in stored.sessions.items():
            used_s = session.used_s + shift_s
            if session.used_wall_s is not None:
                used_s = now_s - max(time.time() - session.used_wall_s, 0)
            self._open[key] = _Session(session.user, session.password_mark, used_s)

    def begin(self, user: str, now_s: float) -> str:
        token = secrets.token_urlsafe(32)
        self._open[_digest(token)] = _Session(user, self._mark(user), now_s)
        self.save(now_s)
        return token

    def user(self, token: str, now_s: float) -> str | None:
        key = _digest(token)
        session = self._open.get(key)
        if not session or session.password_mark != self._mark(session.user):
            return None
        if now_s - session.used_s > IDLE_S:
            return None
        if now_s - session.used_s > _RENEW_S:
            self._open[key] = _Session(session.user, session.password_mark, now_s)
            self.save(now_s)
        return session.user

    def end(self, token: str, now_s: float) -> None:
        if self._open.pop(_digest(token), None):
            self.save(now_s)

    def save(self, now_s: float) -> None:
        by_use = sorted(self._open.items(), key=lambda item: item[1].used_s)
        self._open = {key: each for key, each in by_use[-_MOST_SESSIONS:] if now_s - each.used_s <= IDLE_S}
        data = msgspec.json.encode(_Stored(2, self._open, self._boot, now_s))
        if self._writer:
            self._writer.submit(self._write, data)
        else:
            self._write(data)

    def _write(self, data: bytes) -> None:
        try:
            write_privately(self._path, data)
        except OSError as error:
            _log.warning("logins will not outlast a restart: cannot write %s: %s", self._path, error.strerror)

    def _mark(self, user: str) -> str:
        return _digest(self._passwords.last_hash_of(user) or "")


class LoginThrottle:
    """Each wrong guess doubles an address's wait."""

    def __init__(self) -> None:
        self._made: dict[str, tuple[int, float]] = {}  # how many, and when the last was

    def admit(self, address: str, now_s: float) -> float:
        """Count a guess and return 0, or return how long it must wait.

        It counts as wrong until forgiven, so that guesses sent together gain nothing.
        """
        count, last_s = self._made.get(address, (0, now_s))
        if now_s - last_s > _FORGIVEN_S:
            count = 0
        if count >= _FREE_GUESSES:
            wait_s = last_s + min(1 << (count - _FREE_GUESSES), _LONGEST_WAIT_S) - now_s
            if wait_s > 0:
                return wait_s
        self.forgive(address)
        self._made[address] = count + 1, now_s
        if len(self._made) > _MOST_ADDRESSES:
            del self._made[next(iter(self._made))]
        return 0

    def forgive(self, address: str) -> None:
        self._made.pop(address, None)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
