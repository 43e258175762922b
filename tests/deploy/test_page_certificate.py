"""The certificate of the station's page, as a browser with the true date would judge it."""

import asyncio
import os
import ssl
import subprocess
import time
from urllib.parse import urlsplit

import aiohttp
import pytest

from bedside.ui.web.common import server
from bedside.ui.web.station import browser_date
from tests.deploy.test_mosquitto import Ward

DAY_S = 86400


@pytest.fixture
def ward(program, tmp_path):
    program("openssl", "openssl")
    return Ward(tmp_path)


def renewed(ward, *flags):
    ward.run("page", "--out", ward.folder / "page", *flags)
    return (ward.folder / "page/page.crt").read_text()


def openssl(*arguments):
    return subprocess.run(["openssl", *map(str, arguments)], capture_output=True, text=True)


def is_trusted(ward, days):
    flags = ("-x509_strict", "-purpose", "sslserver", "-verify_ip", "127.0.0.1")
    files = ("-CAfile", ward.folder / "broker/ca.crt", ward.folder / "page/page.crt")
    return openssl("verify", *flags, "-attime", int(time.time() + days * DAY_S), *files).returncode == 0


def test_it_meets_apples_limit_and_is_not_renewed_for_nothing(ward):
    first = renewed(ward)
    dates = openssl("x509", "-in", ward.folder / "page/page.crt", "-noout", "-dates").stdout.splitlines()
    start_s, end_s = (ssl.cert_time_to_seconds(line.partition("=")[2]) for line in dates)
    assert end_s - start_s <= 825 * DAY_S
    assert [is_trusted(ward, days) for days in (0, 780, 800)] == [True, True, False]
    assert renewed(ward) == first


def test_it_is_renewed_as_the_clock_goes_on_and_the_beds_notice_nothing(ward, monkeypatch):
    renewed(ward)
    kept = [(ward.folder / name).read_bytes() for name in ("broker/broker.crt", "page/page.key")]
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda now=time.time(): now + 700 * DAY_S)  # noqa: B008
        renewed(ward)
    assert is_trusted(ward, 1400)
    assert [(ward.folder / name).read_bytes() for name in ("broker/broker.crt", "page/page.key")] == kept


@pytest.mark.parametrize("flag", ["--browser-date", "--saved-file"])
def test_a_station_whose_clock_is_years_slow_goes_by_another_computers(ward, flag):
    renewed(ward)
    true_s = int(time.time() + 1500 * DAY_S)
    (told := ward.folder / "told").write_text(f"{true_s}\n")
    if flag == "--saved-file":
        os.utime(told, (true_s, true_s))
    renewed(ward, flag, told)
    assert [is_trusted(ward, days) for days in (1200, 1500, 1900)] == [True] * 3


def test_a_browser_with_a_wrong_date_is_overruled_by_the_next(ward):
    for days, trusted in ((3000, False), (0, True)):
        (told := ward.folder / "told").write_text(str(int(time.time() + days * DAY_S)))
        renewed(ward, "--browser-date", told)
        assert is_trusted(ward, 0) == trusted


@pytest.mark.parametrize("name", ["page.crt", "page.key"])
def test_a_file_that_a_power_cut_emptied_is_made_again(ward, name):
    renewed(ward)
    for path in (ward.folder / "broker" / name, told := ward.folder / "told"):
        path.write_text("")
    renewed(ward, "--browser-date", told)
    ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
        *(ward.folder / f"page/page.{e}" for e in ("crt", "key"))
    )
    assert is_trusted(ward, 0)


def test_a_browsers_date_renews_it_under_a_running_station(ward, monkeypatch):
    monkeypatch.setattr(server, "RENEWAL_LOOK_S", 0.01)
    first, files = renewed(ward), ward.folder / "page"
    access = server.Access(0, certificate=files / "page.crt", key=files / "page.key")

    async def served(url):
        return await asyncio.to_thread(ssl.get_server_certificate, ("127.0.0.1", urlsplit(url).port))

    async def run():
        app = server.application(access, files, ward.folder / "sessions")
        browser_date.install(app, ward.folder)
        trust = ssl.create_default_context(cafile=ward.folder / "broker/ca.crt")
        async with server.listening(app, access) as url, aiohttp.ClientSession() as browser:
            for unix_s, status in (("soon", 400), (round(time.time()) + 700 * DAY_S, 200)):
                reply = await browser.post(f"{url}api/browser-date", json={"unix_s": unix_s}, ssl=trust)
                assert reply.status == status
            (files / "page.crt").write_text("half a file")
            await asyncio.sleep(0.1)
            assert await served(url) == first
            second = renewed(ward, "--browser-date", ward.folder / "browser-date")
            assert second != first
            while await served(url) != second:
                await asyncio.sleep(0.01)

    asyncio.run(asyncio.wait_for(run(), 120))
