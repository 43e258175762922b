"""Who is logged in, and how soon an address may guess again."""

import hashlib
import logging
import secrets
from pathlib import Path
from typing import Literal

import msgspec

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
    used_wall_s: float


class _Stored(msgspec.Struct, frozen=True):
    format: Literal[1]
    sessions: dict[str, _Session]


class Sessions:
    """Kept in a file, so that a display on the wall comes back by itself after a restart.

    The file holds only digests of the tokens.
    """

    def __init__(self, passwords: PasswordFile, path: Path) -> None:
        self._passwords, self._path = passwords, path
        try:
            self._open = msgspec.json.decode(path.read_bytes(), type=_Stored).sessions
        except (OSError, ValueError, msgspec.DecodeError):  # everyone logs in again
            self._open = {}

    def begin(self, user: str, wall_s: float) -> str:
        token = secrets.token_urlsafe(32)
        self._open[_digest(token)] = _Session(user, self._mark(user), wall_s)
        self._save()
        return token

    def user(self, token: str, wall_s: float) -> str | None:
        key = _digest(token)
        session = self._open.get(key)
        if not session or session.password_mark != self._mark(session.user):
            return None
        if wall_s - session.used_wall_s > IDLE_S:
            return None
        if wall_s - session.used_wall_s > _RENEW_S:
            self._open[key] = _Session(session.user, session.password_mark, wall_s)
            self._save()
        return session.user

    def end(self, token: str) -> None:
        if self._open.pop(_digest(token), None):
            self._save()

    def _mark(self, user: str) -> str:
        return _digest(self._passwords.hash_of(user) or "")

    def _save(self) -> None:
        by_use = sorted(self._open.items(), key=lambda item: item[1].used_wall_s)
        self._open = dict(by_use[-_MOST_SESSIONS:])
        try:
            write_privately(self._path, msgspec.json.encode(_Stored(1, self._open)))
        except OSError as error:
            _log.warning("logins will not outlast a restart: cannot write %s: %s", self._path, error.strerror)


class Guesses:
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
