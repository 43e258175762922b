#!/usr/bin/env python3
"""Boot an SD image in QEMU: as a monitor, and then, written again onto a larger card, as a ward's station.

Screenshots and logs go into the folder `check` beside the image.
"""

import argparse
import hashlib
import http.client
import json
import shutil
import socket
import ssl
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from qemu import unit
from qemu.machine import SPARE_WATCHDOG, Card, CheckError, Pi, expect, failures, run, started, wait_for

_PACKAGES = {
    "qemu-system-aarch64": "qemu-system-arm",
    "mcopy": "mtools",
    "mkdosfs": "dosfstools",
    "fdtoverlay": "device-tree-compiler",
    "mosquitto": "mosquitto",
    "mosquitto_sub": "mosquitto-clients",
    "socat": "socat",
    "xz": "xz-utils",
}
_HOST = "10.0.2.100"  # as the Pi sees it; QEMU hands its connections to the host's loopback
_MONITOR = (
    f'source = "sim"\nward = "Süd"\nbed = “7”\nbroker = "mqtt://{_HOST}:1883"\n'
    'sound_card = "usb"\ndoctor = true\n'
)
_STATION = (
    'role = "station"\nward = "North"\nstation_address = "localhost"\n'
    'station_password = "only a check"\nstation_beds = ["1", "2"]\n'
    'wifi_name = "absent"\nwifi_country = "DE"\nsound_card = "usb"\n'
)
_DEVICES = "/dev/spidev0.0 /dev/spidev1.0 /dev/spidev1.1 /dev/i2c-1 /dev/serial0 /dev/gpiochip0 /dev/fb0"
_WIDTH, _SWEEP_WIDTH = 640, 400  # the numbers, also green, are further right


def check_monitor(card: Card, out: Path) -> None:
    scratch, port = card.path.parent, _free_port()
    # As Notepad may save it.
    (setup := scratch / "bedside.toml.txt").write_text(_MONITOR, "utf-16", newline="\r\n")
    card.put(setup)
    card.turn_on("bedside-spi1-touch")
    (config := scratch / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    with ExitStack() as stack:
        stack.enter_context(started(["mosquitto", "-c", config], out / "broker.log"))
        wait_for("the broker", lambda: "running" in (out / "broker.log").read_text())
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(port), "-t", "bedside/v1/+/7/vitals"]
        stack.enter_context(started(listen, vitals := out / "vitals.jsonl"))
        forward = f"guestfwd=tcp:{_HOST}:1883-cmd:socat - TCP:127.0.0.1:{port}"
        pi = stack.enter_context(_booted(card, forward, out / "monitor.log", unit.plugged_in(scratch)))
        expect("the monitor is ready", pi.shell("systemctl is-active bedside"), "active")
        rate = wait_for("vitals with a heart rate", lambda: _last_rate(vitals))
        expect(f"vitals reach the host's broker: {rate} beats a minute", 60 <= rate <= 85)
        unit.check_drivers(pi)
        unit.check_sound(pi, scratch, out)
        before = _trace(pi.screenshot(out / "monitor.png"))
        pi.shell("sleep 3")
        after = _trace(pi.screenshot(out / "monitor.png"))
        columns, rows = ({point[axis] for point in after} for axis in (0, 1))
        expect("the framebuffer shows a trace", len(columns) > _SWEEP_WIDTH / 2 and len(rows) > 30)
        expect("the trace moves", len(after - before) > 100)
        unit.check_date(pi, out)
        unit.check_export(pi, scratch, out)
        report = card.get("doctor-report.txt", out).read_text()
        expect("doctor has left its report on the card", "from the sound card" in report)
        faults = [line for line in report.splitlines() if "FAULT" in line and "processor" not in line]
        expect("it found no fault, the emulator's speed apart", faults, [])
        expect("the monitor has not restarted", pi.shell("systemctl show -P NRestarts bedside"), "0")
        _check_system(pi, data_gib=2, ports=[])
        pid = "$(systemctl show -P MainPID bedside)"
        expect("it may sample in real time", pi.shell(f"prlimit -p {pid} -r -o SOFT --noheadings"), "10")
        usable = f"for each in {_DEVICES}; do test -c $each -a -w $each || echo $each; done"
        groups = "$(systemctl show -P SupplementaryGroups bedside | tr ' ' ,)"
        as_monitor = f"setpriv --reuid bedside --regid bedside --groups {groups} sh -c '{usable}'"
        expect("it may use SPI, I2C, the UART and the pins", pi.shell(as_monitor), "")
        expect("1-Wire is on", "w1_bus_master1" in pi.shell("ls /sys/bus/w1/devices"))
        pi.shell("echo kept >/var/lib/bedside/check; sync")


def check_station(card: Card, out: Path) -> None:
    scratch, page, broker = card.path.parent, _free_port(), _free_port()
    (setup := scratch / "bedside.toml").write_text(_STATION, "utf-8-sig", newline="\r\n")
    card.put(setup)
    card.turn_on("bedside-i2s")
    forward = f"hostfwd=tcp:127.0.0.1:{page}-:8443,hostfwd=tcp:127.0.0.1:{broker}-:8883"
    with _booted(card, forward, out / "station.log", unit.plugged_in(scratch)) as pi:
        units = ("mosquitto", "bedside-station", "bedside-station-screen", "bedside", "bedside-notice")
        states = pi.shell("systemctl is-active " + " ".join(units)).split()
        expect("broker, station and its screen run alone", states, ["active"] * 3 + ["inactive"] * 2)
        expect("data outlives a power cut and a new image", pi.shell("cat /var/lib/bedside/check"), "kept")
        _check_system(pi, data_gib=6, ports=[8443, 8883, 8884])
        expect("I2S is on, when asked for", "pcm3003" in pi.shell("arecord -l"))
        issued = card.get("output/bed-2", scratch)
        run(
            *("mosquitto_pub", "-h", "localhost", "-p", str(broker), "--cafile", issued / "ca.crt"),
            *("-u", tomllib.loads((issued / "bed.toml").read_text())["broker_user"]),
            *("-P", (issued / "password").read_text().strip(), "-q", "1"),
            *("-t", "bedside/v1/North/2/vitals", "-m", (out / "vitals.jsonl").read_text().splitlines()[-1]),
        )
        trust = ssl.create_default_context(cafile=issued / "ca.crt")
        with closing(http.client.HTTPSConnection("localhost", page, context=trust)) as web:
            expect("the page wants a login", _ask(web, "/api/beds")[0].status, 401)
            login = json.dumps({"user": "ward", "password": tomllib.loads(_STATION)["station_password"]})
            cookie = _ask(web, "/api/login", login)[0].getheader("Set-Cookie", "").split(";")[0]
            beds = wait_for("the bed", lambda: json.loads(_ask(web, "/api/beds", cookie=cookie)[1]))
            expect("a bed with the card's credentials is on the page", [bed["bed"] for bed in beds], ["2"])
            _check_certificate(web, cookie)
        unit.check_station_screen(pi, scratch, out)
        unit.check_missing_firmware(pi)
        pi.screenshot(out / "station.png")
        _check_watchdog(pi)


@contextmanager
def _booted(card: Card, forward: str, log: Path, parts: Sequence[str] = ()) -> Iterator[Pi]:
    log.unlink(missing_ok=True)
    with Pi(card, forward, log, parts) as pi:
        try:
            state = "systemctl is-system-running"
            wait_for("the end of the boot", lambda: pi.shell(f"sleep 3; {state}") in ("running", "degraded"))
            expect("it boots, and no unit fails", pi.shell("systemctl --failed --no-legend"), "")
            yield pi
        finally:
            with suppress(CheckError, OSError):
                pi.shell(
                    "journalctl --no-pager --output short-monotonic _TRANSPORT=stdout + _TRANSPORT=journal"
                )


def _check_system(pi: Pi, data_gib: int, ports: list[int]) -> None:
    modes = [pi.shell(f"findmnt -no OPTIONS {folder}")[:2] for folder in ("/", "/boot/firmware", "/var/lib")]
    expect("only the data partition is writable", modes, ["ro", "ro", "rw"])
    size_gib = int(pi.shell("findmnt -bno SIZE /var/lib")) / 2**30
    expect(f"it fills the card: {size_gib:.1f} GiB", size_gib > 0.93 * data_gib)
    expect("no user has a password", pi.shell("grep -v '^[^:]*:[*!]' /etc/shadow"), "")
    sockets = {line.split()[4] for line in pi.shell("ss -Hlntu").splitlines()}
    found = sorted({int(each.rpartition(":")[2]) for each in sockets} - {68})  # the DHCP client's
    expect(f"listening ports: {ports or 'none'}", found, ports)


def _check_certificate(web: http.client.HTTPSConnection, cookie: str) -> None:
    dates = web.sock.getpeercert()
    days = (
        ssl.cert_time_to_seconds(dates["notAfter"]) - ssl.cert_time_to_seconds(dates["notBefore"])
    ) // 86400
    expect(f"the page's certificate lasts {days} days, which Apple's devices accept", days <= 825)
    first = ssl.get_server_certificate((web.host, web.port))
    _ask(web, "/api/browser-date", json.dumps({"unix_s": round(time.time()) + 700 * 86400}), cookie)
    renewed = wait_for(
        "a new certificate", lambda: ssl.get_server_certificate((web.host, web.port)) != first, 10
    )
    expect("it is renewed, with no restart, once a browser says that two years have passed", renewed)


def _check_watchdog(pi: Pi) -> None:
    expect("the hardware watchdog is set to 14 s", pi.shell("systemctl show -P RuntimeWatchdogUSec"), "14s")
    expect("it is the Pi's", "BCM2835" in pi.shell("cat /sys/class/watchdog/watchdog0/identity"))
    pi.shell("journalctl --no-pager --output short-monotonic --priority warning")
    with suppress(CheckError):  # the reset cuts the answer off
        pi.shell(f"ln -s watchdog0 {SPARE_WATCHDOG}; systemctl is-system-running; sleep 20")
    time.sleep(2)
    armed = pi.has_reset or pi.shell("cat /sys/class/watchdog/watchdog0/state") == "active"
    expect("systemd arms it", armed)


def _ask(
    web: http.client.HTTPSConnection, path: str, body: str | None = None, cookie: str = ""
) -> tuple[http.client.HTTPResponse, bytes]:
    web.request("POST" if body else "GET", path, body, {"Cookie": cookie, "Content-Type": "application/json"})
    reply = web.getresponse()
    return reply, reply.read()


def _last_rate(vitals: Path) -> float | None:
    whole_lines = vitals.read_text().split("\n")[:-1]
    return json.loads(whole_lines[-1])["hr"] if whole_lines else None


def _trace(rgb: bytes) -> set[tuple[int, int]]:
    """The green points in the sweep's part of the screen."""
    pixels = enumerate(zip(rgb[0::3], rgb[1::3], rgb[2::3], strict=True))
    green = (divmod(at, _WIDTH) for at, (r, g, b) in pixels if g > 120 and g > 2 * r and g > 1.5 * b)
    return {(x, y) for y, x in green if x < _SWEEP_WIDTH}


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def main(image: Path) -> None:
    for program, package in _PACKAGES.items():
        if not shutil.which(program):
            raise OSError(f"{program} is missing: apt-get install {package}")
    with image.open("rb") as file:
        line = f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {image.name}\n"
    expect("the checksum is right", Path(f"{image}.sha256").read_text(), line)
    (out := image.absolute().with_name("check")).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        card = Card(Path(scratch, "card"))
        card.flash(image, size_gib=4)
        check_monitor(card, out)
        card.flash(image, size_gib=8)
        check_station(card, out)
    if failures:
        raise CheckError(f"not true: {'; '.join(failures)}")
    print(f"All is well. Look at the screenshots in {out}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, help="bedside-VERSION-arm64.img.xz")
    try:
        main(parser.parse_args().image)
    except (CheckError, OSError) as error:
        print(f"check.py: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, CheckError) else 2)
