"""What the commands that serve pages have in common: where they listen, whom they let in, how they end."""

import asyncio
import functools
import logging
import signal
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, get_args

import click

from bedside.errors import BedsideError
from bedside.ui.web.common.passwords import Role, set_password
from bedside.ui.web.common.server import Access

PORT = click.IntRange(0, 65535)
PATH = click.Path(path_type=Path)

_Command = Callable[..., None]


def access_options(default_port: int) -> Callable[[_Command], _Command]:
    """The command is given `access`. With --add-user, it is not run at all."""
    flags = (
        ("--port", PORT, "N", f"Of the page: {default_port}, or 0 for a free one."),
        ("--host", str, "ADDRESS", "To listen on: 127.0.0.1. Any but loopback needs a login."),
        ("--password-file", PATH, "F", "Demand a login of a user in this file."),
        ("--add-user", str, "NAME", "Ask for a password, put it in that file, and exit."),
        ("--role", click.Choice(get_args(Role)), "watch|act", "Of that user. A new one may act."),
        ("--tls-cert", PATH, "F", "Serve the page over HTTPS."),
        ("--tls-key", PATH, "F", "That certificate's key."),
    )

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_access(
            port: int | None,
            host: str | None,
            password_file: Path | None,
            add_user: str | None,
            role: Role | None,
            tls_cert: Path | None,
            tls_key: Path | None,
            **others: Any,
        ) -> None:
            if add_user is not None:
                return _add_user(add_user, password_file, role)
            if role is not None:
                raise BedsideError("--role belongs to a user; give --add-user NAME too")
            where = default_port if port is None else port, Access.host if host is None else host
            return command(access=Access(*where, password_file, tls_cert, tls_key), **others)

        decorated: _Command = with_access
        for flag, kind, metavar, text in reversed(flags):
            decorated = click.option(flag, type=kind, metavar=metavar, help=text)(decorated)
        return decorated

    return decorate


def run_until_stopped(serve: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """`serve` is given the event that Ctrl-C or the service manager sets."""

    async def run() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await serve(stop)

    logging.basicConfig(format="bedside: %(message)s")
    asyncio.run(run())


def _add_user(user: str, password_file: Path | None, role: Role | None) -> None:
    if password_file is None:
        raise BedsideError("--add-user needs a file to write to; give --password-file F")
    if sys.stdin.isatty():
        password = click.prompt(f"Password for {user}", hide_input=True, confirmation_prompt=True, err=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    set_password(password_file, user, password, role)
