"""The real units and the real program, under systemd."""

import pytest

from tests.brokers import wait_until
from tests.deploy.container import PATIENCE_S, Container

MONITOR, STATION = "bedside.service", "bedside-station.service"
SCREEN = "bedside-station-screen.service"
SETTINGS = 'source = "sim"\ndisplay = "none"\nbed = "7"\nbroker = "mqtt://127.0.0.1:1884"\n'
UNITS = pytest.mark.parametrize("unit", [MONITOR, STATION])


@pytest.fixture(scope="module")
def system(root, program, tmp_path_factory):
    program("systemd-nspawn", "systemd-container")
    container = Container(tmp_path_factory.mktemp("container"))
    container.write("etc/bedside/bedside.toml", SETTINGS)
    container.write("etc/bedside/station.env", "STATION_FLAGS=--port 8090 --broker-port 1884\n")
    with container:
        yield container


@pytest.fixture
def running(system):
    system.run("systemctl", "start", MONITOR, STATION)  # returns once both have said that they are ready
    return system


def test_the_bed_reaches_the_station(running):
    fetch = (
        "import json, urllib.request as web; beds = json.load(web.urlopen('http://127.0.0.1:8090/api/beds'));"
        "print(*(f\"{bed['bed']} {bed['vitals']['hr']}\" for bed in beds if (bed['vitals'] or {}).get('hr')))"
    )
    python = ("env", "LD_LIBRARY_PATH=/opt/python/lib", "/opt/bedside/bin/python", "-c")
    bed, rate = wait_until(lambda: running.run(*python, fetch), PATIENCE_S).split()
    assert bed == "7"
    assert 60 <= float(rate) <= 85


@pytest.mark.parametrize(("unit", "capabilities"), [(MONITOR, 1 << 26), (STATION, 0)])  # CAP_SYS_TTY_CONFIG
def test_it_is_confined_and_its_data_is_private(running, unit, capabilities):
    user, (pid,) = unit.removesuffix(".service"), running.show(unit, "MainPID")
    status = dict(line.split(":", 1) for line in running.run("cat", f"/proc/{pid}/status").splitlines())
    assert status["Uid"].split() == [running.run("id", "-u", user)] * 4 != ["0"] * 4
    assert (int(status["CapEff"], 16), int(status["NoNewPrivs"])) == (capabilities, 1)
    assert running.run("findmnt", f"--task={pid}", "-no", "VFS-OPTIONS", "/").startswith("ro")
    assert running.run("stat", "--format=%U %a", f"/var/lib/{user}") == f"{user} 700"
    assert wait_until(lambda: running.run("find", f"/var/lib/{user}", "-type", "f"), PATIENCE_S)
    assert running.run("find", f"/var/lib/{user}", "-perm", "/077", "!", "-type", "l", check=False) == ""


def test_the_stations_screen_alarms_for_a_stopped_station_even_with_wrong_settings(running):
    def says(words):
        return wait_until(lambda: words in running.show(SCREEN, "StatusText")[0], PATIENCE_S)

    running.write("etc/bedside/screen.toml", "volume = 0\n")
    running.write("etc/bedside/screen.env", 'SCREEN_NOTE="two words"\n')
    running.run("systemctl", "start", SCREEN)
    try:
        assert all(map(says, ("Beds: 1", "two words", "volume is 0", "no screen at /dev/fb0")))
        running.run("systemctl", "stop", STATION)
        assert says("No link to the station; high alarm")
        running.run("systemctl", "start", STATION)
        assert says("Beds: 1")
    finally:
        running.run("systemctl", "stop", SCREEN)
    assert running.show(SCREEN, "Result", "NRestarts") == ("success", "0")


def test_the_monitor_is_in_the_groups_of_its_devices(running):
    (pid,) = running.show(MONITOR, "MainPID")
    numbers = running.run("sed", "-n", "s/^Groups://p", f"/proc/{pid}/status").split()
    groups = {line.split(":")[0] for line in running.run("getent", "group", *numbers).splitlines()}
    assert groups >= {"gpio", "spi", "i2c", "dialout", "audio", "video", "input", "tty"}


def test_the_monitor_may_sample_in_real_time(running):
    assert running.show(MONITOR, "LimitRTPRIO") == ("10",)


@UNITS
def test_it_feeds_the_watchdog(running, unit):
    pid, first = running.show(unit, "MainPID", "WatchdogTimestampMonotonic")
    wait_until(lambda: running.show(unit, "WatchdogTimestampMonotonic") != (first,), PATIENCE_S)
    assert running.show(unit, "MainPID", "NRestarts") == (pid, "0")


def test_the_watchdog_restarts_frozen_processes(running):
    frozen = {unit: running.show(unit, "MainPID")[0] for unit in (MONITOR, STATION)}
    running.run("sh", "-c", f"kill -STOP {' '.join(frozen.values())}")
    for unit, pid in frozen.items():
        wait_until(lambda: running.show(unit, "NRestarts", "SubState") == ("1", "running"), PATIENCE_S)  # noqa: B023
        assert running.show(unit, "MainPID") != (pid,)
        assert "Watchdog timeout" in running.journal(f"--unit={unit}")


@UNITS
def test_it_stops_cleanly(running, unit):
    running.run("systemctl", "stop", unit)
    ending = running.show(unit, "ActiveState", "Result", "ExecMainStatus")
    assert ending == ("inactive", "success", "0")
    assert "Traceback" not in running.journal(f"--unit={unit}")


def test_wrong_settings_are_shown_and_not_left_to_a_restart_loop(system):
    system.write("etc/bedside/bedside.toml", f"{SETTINGS}volume = 0\n")
    try:
        system.run("systemctl", "restart", MONITOR)
        status, restarts = system.show(MONITOR, "StatusText", "NRestarts")
        assert ("NOT MONITORING" in status, "volume is 0" in status, restarts) == (True, True, "0")
    finally:
        system.write("etc/bedside/bedside.toml", SETTINGS)
        system.run("systemctl", "stop", MONITOR)


def test_only_the_monitors_user_reaches_the_helper(running):
    ask = (
        "from bedside.drivers.host.helper import *; print(has_helper(), flush=True)\n"
        "try: ask_helper(ExportToStick('hour'), 100)\n"
        "except DeviceError as error: print(error)"
    )
    python = ("env", "LD_LIBRARY_PATH=/opt/python/lib", "/opt/bedside/bin/python", "-c", ask)
    answers = [
        running.run("setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups", *python).split("\n")
        for user in ("bedside", "bedside-station")
    ]
    assert [(may, "USB stick" in said) for may, said in answers] == [("True", True), ("False", False)]
