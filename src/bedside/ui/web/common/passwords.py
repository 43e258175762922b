"""The password file: a line for each user, `name:scrypt:N:salt:hash`, with salt and hash in hex.

The line of a user who may only watch ends in `:watch`. Version 0.1 lets no such user in.
"""

import hashlib
import hmac
import logging
import os
import re
import secrets
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from bedside.errors import BedsideError

SHORTEST_PASSWORD = 8
_COST = 2**15  # 32 MB and about 0.1 s a guess, which a Pi can spare
_NAME = re.compile(r"[\w.@-]{1,40}")
_HASH = "scrypt:(?:16384|32768|65536):[0-9a-f]{32}:[0-9a-f]{64}"
_LINE = re.compile(rf"({_NAME.pattern}):({_HASH})(?::(watch|act))?")
_NOBODY = f"scrypt:{_COST}:{'0' * 32}:{'0' * 64}"

_log = logging.getLogger(__name__)


Role = Literal["watch", "act"]


class _User(NamedTuple):
    hashed: str
    role: Role


class _SpoiltLine(NamedTuple):
    user: str
    complaint: str


class PasswordFile:
    """Read again whenever it changes, so that users come and go without a restart.

    A slip in an editor must not log out the display that sounds the alarms. So a user whose own line is
    spoilt, and everybody while the file cannot be read, stays logged in but cannot log in again.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp = self._file_stamp()
        self._sound, spoilt = _read(path)
        self._known = self._sound
        if not self._sound:
            raise BedsideError(
                spoilt[0].complaint if spoilt else f"{path} names no user; add one with --add-user NAME"
            )
        for line in spoilt[:1]:
            _log.warning("%s", line.complaint)

    def hash_of(self, user: str) -> str | None:
        """For a new login."""
        self._refresh()
        return self._sound[user].hashed if user in self._sound else None

    def last_hash_of(self, user: str) -> str | None:
        """For a user who is logged in."""
        self._refresh()
        return self._known[user].hashed if user in self._known else None

    def role_of(self, user: str) -> Role:
        """A change counts at once, also for a user who is logged in."""
        self._refresh()
        return self._known[user].role if user in self._known else "watch"

    def _refresh(self) -> None:
        if (stamp := self._file_stamp()) == self._stamp:
            return
        self._stamp = stamp
        try:
            self._sound, spoilt = _read(self._path)
        except BedsideError as error:
            self._sound = {}
            _log.warning("nobody can log in: %s", error)
            return
        named = {line.user for line in spoilt}
        self._known = {user: stored for user, stored in self._known.items() if user in named} | self._sound
        for line in spoilt[:1]:
            _log.warning("%s", line.complaint)

    def _file_stamp(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_ctime_ns, status.st_size


def matches(password: str, stored: str | None) -> bool:
    """Takes as long for an unknown user (None) as for a known one."""
    _, cost, salt, _ = (stored or _NOBODY).split(":")
    same = hmac.compare_digest(_hashed(password, bytes.fromhex(salt), int(cost)), stored or _NOBODY)
    return same and stored is not None


def set_password(path: Path, user: str, password: str, role: Role | None = None) -> None:
    """Add a user, or give one a new password. With no `role`, a user keeps theirs and a new one may act."""
    if not _NAME.fullmatch(user):
        raise BedsideError(f"{user!r} cannot be a user's name; use up to 40 letters, digits and . @ _ -")
    if len(password) < SHORTEST_PASSWORD:
        raise BedsideError(f"the password is too short; use at least {SHORTEST_PASSWORD} characters")
    users, spoilt = _read(path) if path.exists() else ({}, [])
    if spoilt:
        raise BedsideError(spoilt[0].complaint)
    role = role or (users[user].role if user in users else "act")
    users[user] = _User(_hashed(password, secrets.token_bytes(16), _COST), role)
    _write(path, users)


def set_users(path: Path, wanted: Mapping[str, tuple[str, Role]]) -> None:
    """Just these, each with a password and a role. A hash that still holds is kept, so logins last."""
    before, users = _read(path)[0] if path.exists() else {}, {}
    for name, (password, role) in wanted.items():
        hashed = before[name].hashed if name in before else None
        if not (hashed and matches(password, hashed)):
            hashed = _hashed(password, secrets.token_bytes(16), _COST)
        users[name] = _User(hashed, role)
    if users != before:
        _write(path, users)


def _write(path: Path, users: Mapping[str, _User]) -> None:
    lines = (f"{name}:{each.hashed}{':watch' * (each.role == 'watch')}\n" for name, each in users.items())
    try:
        write_privately(path, "".join(lines).encode())
    except OSError as error:
        raise BedsideError(f"cannot write {path}: {error.strerror}; choose another file") from error


def write_privately(path: Path, content: bytes) -> None:
    """Replace a file in one step with one that only its owner can read."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def _hashed(password: str, salt: bytes, cost: int) -> str:
    digest = hashlib.scrypt(password.encode(), salt=salt, n=cost, r=8, p=1, maxmem=2**27, dklen=32)
    return f"scrypt:{cost}:{salt.hex()}:{digest.hex()}"


def _read(path: Path) -> tuple[dict[str, _User], list[_SpoiltLine]]:
    try:
        lines = path.read_text("utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise BedsideError(f"cannot read {path}: {error.strerror}; make it with --add-user NAME") from error
    users, spoilt = {}, []
    for number, line in enumerate(map(str.strip, lines), start=1):
        if found := _LINE.fullmatch(line):
            users[found[1]] = _User(found[2], "watch" if found[3] == "watch" else "act")
        elif line and not line.startswith("#"):
            complaint = (
                f"line {number} of {path} is not a hashed password; remove it, and use --add-user NAME"
            )
            spoilt.append(_SpoiltLine(line.partition(":")[0] if ":" in line else "", complaint))
    return users, spoilt
