"""The certificate of the station's page, as a browser with the true date would judge it."""

import os
import ssl
import subprocess
import time

import pytest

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
