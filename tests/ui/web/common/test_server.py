import asyncio
import json
import socket
import ssl
import subprocess
import time

import aiohttp
import pytest
from aiohttp import web

from bedside.errors import BedsideError
from bedside.ui.web.common.login import user_of
from bedside.ui.web.common.passwords import PasswordFile, matches, set_password
from bedside.ui.web.common.server import Access, application, listening
from bedside.ui.web.common.sessions import IDLE_S, LoginThrottle, Sessions

PASSWORD = "a phrase for tests"
ADA = {"user": "ada", "password": PASSWORD}
JSON = {"Content-Type": "application/json"}


@pytest.fixture
def passwords(tmp_path):
    set_password(tmp_path / "passwords", "ada", PASSWORD)
    return tmp_path / "passwords"


@pytest.fixture
def visit(tmp_path):
    """Run `steps(client)` against a small application on the shared stack."""
    (tmp_path / "pages").mkdir()
    (tmp_path / "pages" / "index.html").write_text("the private page")

    async def who(request):
        return web.json_response(user_of(request))

    async def live(request):
        response = web.WebSocketResponse()
        await response.prepare(request)
        await response.send_str("hello")
        return response

    async def run(steps, access):
        app = application(access, tmp_path / "pages", tmp_path / "sessions")
        app.add_routes([web.get("/api/who", who), web.post("/api/who", who), web.get("/api/live", live)])
        jar = aiohttp.CookieJar(unsafe=True)
        async with listening(app, access) as url, aiohttp.ClientSession(url, cookie_jar=jar) as client:
            client.origin = url.rstrip("/")
            await steps(client)

    return lambda steps, port=0, **access: asyncio.run(run(steps, Access(port, **access)))


async def socket_status(client, **options):
    try:
        async with client.ws_connect("/api/live", **options) as live:
            assert await live.receive_str() == "hello"
            return 101
    except aiohttp.WSServerHandshakeError as error:
        return error.status


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "station.example"])
def test_any_address_but_loopback_demands_a_login(host):
    with pytest.raises(BedsideError, match="needs a login"):
        Access(8080, host)


def test_without_a_login_only_loopback_names_are_served(visit):
    async def steps(client):
        names = {"localhost:1": 200, "[::1]:1": 200, "other.example": 403, "127.0.0.1.example": 403, "[": 403}
        for name, status in names.items():
            assert (await client.get("/", headers={"Host": name})).status == status, name

    visit(steps)


def test_other_origins_can_neither_command_nor_listen(visit):
    async def steps(client):
        for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
            assert (await client.post("/api/who", json={}, headers={"Origin": origin})).status == 403
            assert await socket_status(client, origin=origin) == 403
        assert (await client.post("/api/who", data={"a": "form"})).status == 415
        response = await client.post("/api/who", json={}, headers={"Origin": client.origin})
        assert response.status == 200
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]
        assert await socket_status(client, origin=client.origin) == 101

    visit(steps)


def test_the_login_covers_page_api_and_socket(visit, passwords):
    async def steps(client):
        assert "Log in" in await (await client.get("/")).text()
        assert (await client.get("/common/look.css")).status == 200
        for path in ("/api/who", "/static/index.html", "/missing"):
            assert (await client.get(path)).status == 401
        assert await socket_status(client) == 401
        assert (await client.post("/api/login", data=b"\xff", headers=JSON)).status == 400

        response = await client.post("/api/login", json=ADA)
        cookie = response.headers["Set-Cookie"]
        assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
        assert await (await client.get("/")).text() == "the private page"
        assert await (await client.get("/api/who")).json() == "ada"
        assert await socket_status(client) == 101

        await client.post("/api/logout", json={})
        assert (await client.get("/api/who", headers={"Cookie": cookie.split(";")[0]})).status == 401

    visit(steps, password_file=passwords)


def test_guesses_sent_together_are_slowed(visit, passwords):
    async def steps(client):
        guesses = [client.post("/api/login", json={"user": "ada", "password": str(n)}) for n in range(8)]
        assert sorted(r.status for r in await asyncio.gather(*guesses)) == [401] * 3 + [429] * 5

    visit(steps, password_file=passwords)


def test_the_wait_doubles_up_to_a_minute():
    guesses, now_s, waits_s = LoginThrottle(), 0, []
    for _ in range(11):
        waits_s.append(guesses.admit("a", now_s))
        now_s += waits_s[-1]
        assert not waits_s[-1] or guesses.admit("a", now_s) == 0
    assert waits_s == [0, 0, 0, 1, 2, 4, 8, 16, 32, 60, 60]
    assert guesses.admit("b", now_s) == 0


def test_a_session_outlasts_a_restart_but_not_idleness_or_a_new_password(passwords, tmp_path):
    token = Sessions(PasswordFile(passwords), tmp_path / "s", 0).begin("ada", 0)
    assert token not in (tmp_path / "s").read_text()
    sessions = Sessions(PasswordFile(passwords), tmp_path / "s", 5)
    assert sessions.user(token, IDLE_S + 1) is None
    assert [sessions.user(token, n * IDLE_S) for n in (1, 2)] == ["ada", "ada"]
    set_password(passwords, "ada", "another phrase")
    assert sessions.user(token, 2 * IDLE_S) is None


def test_idleness_adds_up_across_restarts_of_the_machine(passwords, tmp_path, monkeypatch):
    before = Sessions(PasswordFile(passwords), tmp_path / "s", 0)
    token = before.begin("ada", 1e6)
    before.save(1e6 + IDLE_S - 100)
    monkeypatch.setattr("bedside.ui.web.common.sessions.boot_id", lambda: "another")
    after = Sessions(PasswordFile(passwords), tmp_path / "s", 30)
    assert [after.user(token, now_s) for now_s in (131, 129)] == [None, "ada"]


@pytest.mark.parametrize(("idle_s", "user"), [(60, "ada"), (IDLE_S + 60, None)])
def test_a_session_of_format_1_goes_on(passwords, tmp_path, idle_s, user):
    token = Sessions(PasswordFile(passwords), tmp_path / "s", 0).begin("ada", 0)
    ((key, kept),) = json.loads((tmp_path / "s").read_text())["sessions"].items()
    old = {"user": "ada", "password_mark": kept["password_mark"], "used_wall_s": time.time() - idle_s}
    (tmp_path / "s").write_text(json.dumps({"format": 1, "sessions": {key: old}}))
    assert Sessions(PasswordFile(passwords), tmp_path / "s", 0).user(token, 0) == user


def test_a_jump_of_the_clock_logs_nobody_out(visit, passwords, monkeypatch):
    async def steps(client):
        cookie = (await client.post("/api/login", json=ADA)).headers["Set-Cookie"].split(";")[0]
        monkeypatch.setattr(time, "time", lambda now=time.time: now() + 13 * 3600)
        assert (await client.get("/api/who", headers={"Cookie": cookie})).status == 200

    visit(steps, password_file=passwords)


def test_a_deleted_user_is_out_whatever_else_is_wrong_in_the_file(passwords, tmp_path):
    for user in ("bob", "cy"):
        set_password(passwords, user, PASSWORD)
    sessions = Sessions(file := PasswordFile(passwords), tmp_path / "s", 0)
    tokens = [sessions.begin(user, 0) for user in ("ada", "bob", "cy")]
    _, bob, cy = passwords.read_text().splitlines()
    passwords.write_text(f"a slip\n{bob[:-1]}\n{cy}\n")
    assert [sessions.user(token, 1) for token in tokens] == [None, "bob", "cy"]
    for each in (file, PasswordFile(passwords)):
        assert [bool(each.hash_of(user)) for user in ("ada", "bob", "cy")] == [False, False, True]
    passwords.unlink()
    assert ([sessions.user(token, 1) for token in tokens], file.hash_of("cy")) == ([None, "bob", "cy"], None)


def test_the_password_file_is_private_and_hashed(passwords):
    assert passwords.stat().st_mode & 0o777 == 0o600
    assert PASSWORD not in passwords.read_text()
    stored = PasswordFile(passwords).hash_of("ada")
    assert matches(PASSWORD, stored) and not matches("wrong", stored) and not matches(PASSWORD, None)
    with pytest.raises(BedsideError, match="too short"):
        set_password(passwords, "ada", "short")
    passwords.write_text("ada:plain\n")
    with pytest.raises(BedsideError, match="line 1"):
        PasswordFile(passwords)


def test_a_busy_port_is_one_line(visit):
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(BedsideError, match="already in use"):
        visit(None, port=busy.getsockname()[1])


def test_tls(visit, passwords, program, tmp_path):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout k -out c"
    command = [program("openssl", "openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    async def steps(client):
        trust = ssl.create_default_context(cafile=tmp_path / "c")
        assert "Secure" in (await client.post("/api/login", json=ADA, ssl=trust)).headers["Set-Cookie"]

    visit(steps, password_file=passwords, certificate=tmp_path / "c", key=tmp_path / "k")
    with pytest.raises(BedsideError, match="cannot use the certificate"):
        visit(None, certificate=passwords)


def test_a_watcher_may_read_and_log_out_and_a_new_role_counts_at_once(visit, passwords):
    released = passwords.read_text()
    set_password(passwords, "wall", "an earlier phrase", "watch")
    set_password(passwords, "wall", PASSWORD)  # a new password leaves the role
    assert passwords.read_text().startswith(released)

    async def steps(client):
        async def statuses():
            asked = [await client.request(method, "/api/who", json={}) for method in ("GET", "POST")]
            return [answer.status for answer in asked] + [await socket_status(client)]

        await client.post("/api/login", json=ADA | {"user": "wall"})
        assert await statuses() == [200, 403, 101]
        assert "may only watch" in await (await client.delete("/api/who")).text()
        watching = passwords.read_text()
        passwords.write_text(watching.replace(":watch", ":Watcher"))  # a slip gives no rights
        assert await statuses() == [200, 403, 101]
        passwords.write_text(watching.replace(":watch", ""))
        assert await statuses() == [200, 200, 101]
        passwords.write_text(watching)
        assert (await client.post("/api/logout", json={})).status == 200
        await client.post("/api/login", json=ADA)
        assert await statuses() == [200, 200, 101]

    visit(steps, password_file=passwords)
