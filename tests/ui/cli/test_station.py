"""`bedside station` as a process."""

import asyncio
import io
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from aiohttp import ClientSession, CookieJar, WSCloseCode

from bedside.ui.cli.main import main
from tests.ui.web.station.rig import Api, Script


@contextmanager
def station(folder, *flags, broker=None):
    command = [Path(sys.executable).with_name("bedside"), "station", "--port", "0"]
    command += ["--broker", broker] if broker else ["--broker-port", "0"]
    with subprocess.Popen(
        [*command, "--data-dir", folder, *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            yield process, Api(process.stdout.readline().strip())
        finally:
            process.kill()


def test_it_starts_a_broker_shows_one_ward_and_ends_at_ctrl_c(tmp_path):
    with station(tmp_path, "--ward", "North") as (process, api):
        assert api.url.startswith("http://127.0.0.1:")
        with Script(re.search(r"mqtt://127\.0\.0\.1:\d+", process.stderr.readline())[0]) as script:
            script.join("1", ward="South")
            script.join("2")
            api.bed()
            assert [bed["bed"] for bed in api.get("beds")] == ["2"]
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        assert process.stderr.read() == ""


def test_a_user_is_added_and_the_socket_lasts_as_long_as_the_login(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("a phrase for tests\n"))
    assert main(["station", "--password-file", str(tmp_path / "users"), "--add-user", "ada"]) == 0
    with station(tmp_path, "--password-file", tmp_path / "users") as (_, api):
        assert api.ask("beds")[0] == api.ask("live")[0] == api.ask("acknowledge", {})[0] == 401
        asyncio.run(log_in_and_out(api.url))


async def log_in_and_out(url):
    async with asyncio.timeout(60), ClientSession(url, cookie_jar=CookieJar(unsafe=True)) as client:
        await client.post("/api/login", json={"user": "ada", "password": "a phrase for tests"})
        assert (await (await client.get("/api/station")).json())["user"] == "ada"
        async with client.ws_connect("/api/live") as live:
            assert (await live.receive_json())["beds"] == []
            await client.post("/api/logout", json={})
            async for _ in live:
                pass
            assert live.close_code == WSCloseCode.POLICY_VIOLATION


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--host 0.0.0.0", "needs a login"),
        ("--broker-port 0 --port {busy}", "already in use"),
        ("--broker-port {busy}", "already in use"),
        ("--broker ward:1883", "mqtt://HOST:PORT"),
        ("--broker-user me", "takes no credentials"),
        ("--broker-port 0 --password-file {folder}/none", "--add-user"),
        ("--broker-port 0 --data-dir {folder}/file", "another --data-dir"),
        ("--ward " + "w" * 41, "is no name"),
    ],
)
def test_bad_input_is_one_line(flags, complaint, tmp_path, capsys):
    (tmp_path / "file").touch()
    with socket.create_server(("127.0.0.1", 0)) as busy:
        flags = flags.format(busy=busy.getsockname()[1], folder=tmp_path).split()
        assert main(["station", "--port", "0", "--data-dir", str(tmp_path), *flags]) == 2
    out, err = capsys.readouterr()
    assert out == "" and complaint in err and err.count("\n") == 1
