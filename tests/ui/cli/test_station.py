"""`bedside station` as a process."""

import io
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from bedside.ui.cli.main import main
from tests.ui.web.station.rig import Api, Script


@contextmanager
def station(folder, *flags):
    command = [Path(sys.executable).with_name("bedside"), "station", "--port", "0", "--broker-port", "0"]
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


def test_a_user_is_added_and_a_login_demanded(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("a phrase for tests\n"))
    assert main(["station", "--password-file", str(tmp_path / "users"), "--add-user", "ada"]) == 0
    with station(tmp_path, "--password-file", tmp_path / "users") as (_, api):
        assert api.ask("beds")[0] == api.ask("live")[0] == api.ask("acknowledge", {})[0] == 401
        assert api.ask("login", {"user": "ada", "password": "a phrase for tests"}) == (200, {"user": "ada"})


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
