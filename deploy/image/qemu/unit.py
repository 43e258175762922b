"""The checks of the unit's own parts, with a USB keyboard, speaker and stick, through the monitor's menu."""

import json
from pathlib import Path

from qemu.machine import Pi, expect, run, wait_for

_WAV_HEADER_BYTES = 44
_UNIT_PAGE = ("esc", "m", "u")


def plugged_in(scratch: Path) -> list[str]:
    """QEMU's flags for those three."""
    (scratch / "stick").unlink(missing_ok=True)
    run("mkdosfs", "-C", "-F", "32", scratch / "stick", str(64 << 10))
    return [
        *("-device", "usb-kbd"),
        *(
            "-audiodev",
            f"wav,id=speaker,path={scratch / 'speaker.wav'}",
            "-device",
            "usb-audio,audiodev=speaker",
        ),
        *(
            "-drive",
            f"file={scratch / 'stick'},id=stick,if=none,format=raw",
            "-device",
            "usb-storage,drive=stick",
        ),
    ]


def check_drivers(pi: Pi) -> None:
    modules = pi.shell("ls /sys/module").split()
    picture = pi.shell("cat /sys/class/graphics/fb0/name"), "vc4" in modules
    expect("the card's own cmdline.txt leaves the firmware's picture alone", picture, ("simple", False))
    expect("the driver of the 7-inch display's touch panel is loaded", "raspberrypi_ts" in modules)
    expect("the kernel looks for a DS3231", pi.shell("cat /sys/bus/i2c/devices/1-0068/name"), "ds3231")


def check_sound(pi: Pi, scratch: Path, out: Path) -> None:
    speaker = scratch / "speaker.wav"
    expect("the USB speaker is the first card", "USB-Audio" in pi.shell("head -1 /proc/asound/cards"))
    before = max(speaker.stat().st_size, _WAV_HEADER_BYTES)
    pi.press(*_UNIT_PAGE, "h")
    pi.shell("sleep 2")
    pi.screenshot(out / "sound-test.png")
    expect("the test tone comes out of it", any(speaker.read_bytes()[before:]))
    pi.press("y")
    stored = wait_for("the answer", lambda: pi.shell("cat /var/lib/bedside/unit.json 2>/dev/null"))
    expect("the unit remembers that it was heard", json.loads(stored)["tone_heard"], {"usb": True})


def check_date(pi: Pi, out: Path) -> None:
    year = int(pi.shell("date +%Y"))
    pi.press(*_UNIT_PAGE, "d", "equal", "y")
    wait_for("the date to be set", lambda: pi.shell("sleep 1; ls /run/bedside-date-set 2>/dev/null"))
    pi.screenshot(out / "date.png")
    expect("the date can be set from the screen", int(pi.shell("date +%Y")), year + 1)
    last_seen = "/var/lib/systemd/timesync/clock"
    pi.shell("sleep 0.2")
    expect("the next start will go on from it", int(pi.shell(f"date -r {last_seen} +%Y")), year + 1)
    pi.shell(
        f"date --set='1 year ago'; touch {last_seen}"
    )  # or the host would refuse the station's certificate


def check_export(pi: Pi, scratch: Path, out: Path) -> None:
    helpers = "sleep 1; systemctl list-units --no-legend 'bedside-helper@*'"
    wait_for("the helper to be free", lambda: not pi.shell(helpers))
    pi.press(*_UNIT_PAGE, "x", "tab", "tab", "tab", "ret")
    wait_for("the export", lambda: not pi.shell(helpers))
    pi.shell("sleep 1")
    pi.screenshot(out / "export.png")
    names = run("mdir", "-b", "-/", "-i", scratch / "stick", "::").split()
    endings = {Path(name).suffix for name in names if not name.endswith("/")}
    expect("the recording is exported to a USB stick", endings, {".edf", ".json"})
    expect("the stick is left clean", "Dirty" not in run("fsck.vfat", "-n", scratch / "stick"))


def check_station_screen(pi: Pi, scratch: Path, out: Path) -> None:
    """Call it once a bed has spoken and fallen silent."""

    def says(words: str) -> bool:
        return words in pi.shell("sleep 1; systemctl show -P StatusText bedside-station-screen")

    def is_red(name: str) -> bool:
        """In either half of a flash."""
        top = pi.screenshot(out / f"{name}.png")[: 3 * 640 * 40]
        return sum(r > 60 and r > 4 * g for r, g in zip(top[0::3], top[1::3], strict=True)) > 8000

    speaker = scratch / "speaker.wav"
    expect(
        "the station's screen knows of the bed", wait_for("the alarm", lambda: says("Beds: 1; high alarm"))
    )
    expect("it shows the silent bed in red", is_red("station-alarm"))
    before = speaker.stat().st_size
    pi.shell("sleep 7")
    expect("the alarm comes out of the USB speaker", any(speaker.read_bytes()[before:]))
    pi.press("ret")
    pi.shell("sleep 1")
    pi.press("a")
    expect("it can be acknowledged there", wait_for("the silence", lambda: not says("high alarm")))
    for unit, words in (
        ("mosquitto", "No link to the broker"),
        ("bedside-station", "No link to the station"),
    ):
        pi.shell(f"systemctl stop {unit}")
        alarmed = wait_for(words, lambda: says(f"{words}; high alarm"))  # noqa: B023
        expect(f"with {unit} stopped, it alarms", alarmed and is_red(f"without-{unit}"))
    pi.shell("systemctl start mosquitto bedside-station")
    expect("it finds them again", wait_for("the link", lambda: says("Beds: 1")))
    expect("it has not restarted", pi.shell("systemctl show -P NRestarts bedside-station-screen"), "0")


def check_missing_firmware(pi: Pi) -> None:
    """QEMU has no radio, so the line that the kernel logs on such a board is put in its log."""
    pi.shell("echo 'brcmfmac: using brcm/brcmfmac43430b0-sdio for chip BCM43430/2' >/dev/kmsg")
    shown = "sleep 3; systemctl show -P StatusText bedside-station-screen"
    named = wait_for("the cause", lambda: "brcmfmac43436-sdio.bin" in pi.shell(shown))
    expect("a Zero 2 W's missing Wi-Fi firmware is named on the screen", named)
    pi.shell("sleep 2")
