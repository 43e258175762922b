"""A card in a file, and an emulated Pi 3 that boots it.

The kernel, its modules, the overlays, cmdline.txt and the root partition are the image's own. These are all
the differences from a real Pi:

- QEMU cannot run the Pi's firmware. So the check loads the kernel, applies the overlays that config.txt
  names, and adds the 640×480 framebuffer that the firmware would add. The firmware, the other lines of
  config.txt, HDMI and the 7-inch display are not tested. The touch driver loads, but gets no touches.
- ADDED_KERNEL_FLAGS give the check a shell, and put off the watchdog, whose timer is therefore not tested.
- The network is a USB adapter, and the check writes the radio's line into the kernel's log. Wi-Fi is
  not tested.
- The vchiq driver crashes, since it has no firmware to talk to. There is no sound from the jack or HDMI.
- Nothing is on the header, so no bus carries data.
- Time is counted in instructions, so that the units' time limits hold on a busy host. It is not a Pi's speed.
"""

import json
import os
import re
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

PATIENCE_S = 3600  # for one step, on a slow and busy host
SPARE_WATCHDOG = "/dev/watchdog-later"

# All that is added to the card's own cmdline.txt.
ADDED_KERNEL_FLAGS = (
    "console=ttyAMA0",
    "systemd.debug_shell=ttyAMA0",  # the card itself has no login
    "systemd.show_status=no",
    f"systemd.watchdog_device={SPARE_WATCHDOG}",  # QEMU's watchdog has no timer: it resets once it is armed
)
_T = TypeVar("_T")

failures: list[str] = []


class CheckError(Exception):
    pass


def expect(what: str, found: object, wanted: object = True) -> None:
    """The check goes on after a failure, since another boot would take long."""
    if found != wanted:
        failures.append(what)
    print(f"ok  {what}" if found == wanted else f"NOT TRUE: {what}. Found {found!r}", flush=True)


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise CheckError(f"{command[0]} failed: {done.stderr.strip()}")
    return done.stdout


@contextmanager
def started(command: Sequence[str | Path], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as file:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(what: str, condition: Callable[[], _T | None], every_s: float = 2) -> _T:
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise CheckError(f"gave up waiting for {what}")
        time.sleep(every_s)
    return value


class Card:
    def __init__(self, path: Path) -> None:
        self.path, self._fat = path, f"{path}@@4M"
        path.touch()

    def flash(self, image: Path, size_gib: int) -> None:
        """As dd does, it leaves what lies beyond the image. QEMU wants a power of two as the size."""
        os.truncate(self.path, size_gib << 30)
        with self.path.open("r+b") as file:
            if subprocess.run(
                ["xz", "--decompress", "--stdout", "--no-sparse", image], stdout=file
            ).returncode:
                raise CheckError(f"{image} cannot be unpacked")

    def put(self, file: Path) -> None:
        run("mcopy", "-o", "-i", self._fat, file, "::")

    def turn_on(self, overlay: str) -> None:
        """As its owner would, in config.txt."""
        config = self.get("config.txt", self.path.parent)
        config.write_text(config.read_text().replace(f"#dtoverlay={overlay}\n", f"dtoverlay={overlay}\n"))
        self.put(config)

    def get(self, name: str, folder: Path) -> Path:
        run("mcopy", "-s", "-n", "-i", self._fat, f"::{name}", folder)
        return folder / Path(name).name


class Pi:
    """Its only network is `forward`. Leaving the `with` block cuts its power."""

    def __init__(self, card: Card, forward: str, log: Path, parts: Sequence[str] = ()) -> None:
        """`parts` are QEMU's flags for what is plugged in."""
        self._card, self._forward, self._log, self._parts = card, forward, log, parts
        self._folder = card.path.parent

    def __enter__(self) -> "Pi":
        with ExitStack() as stack:
            # QEMU connects to us, so that nothing that it prints is missed.
            servers = []
            for name in ("serial", "qmp"):
                (path := self._folder / name).unlink(missing_ok=True)
                servers.append(stack.enter_context(socket.create_server(str(path), family=socket.AF_UNIX)))
                servers[-1].settimeout(60)
            self._qemu = stack.enter_context(started(self._command(), self._folder / "qemu.log"))
            try:
                self._serial, qmp = (stack.enter_context(server.accept()[0]) for server in servers)
            except TimeoutError:
                raise CheckError((self._folder / "qemu.log").read_text().strip()) from None
            self._serial.settimeout(PATIENCE_S)
            self._qmp = stack.enter_context(qmp.makefile("rw"))
            self._ask_qemu("qmp_capabilities")
            self._read_until(r"# $")
            self._serial.sendall(b"exec dash +i -c 'stty -echo; dmesg -n 1; echo; echo up; cat | dash'\n")
            self._read_until(r"^up$")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def has_reset(self) -> bool:
        return self._qemu.poll() is not None

    def shell(self, command: str) -> str:
        self._serial.sendall(f"echo '<<<'; ({command}) </dev/null 2>&1 | cat; echo; echo '>>>'\n".encode())
        return self._read_until(r"(?s)<<<\n(.*)\n>>>\n")[1].strip()

    def press(self, *keys: str) -> None:
        """On the USB keyboard. The wait is the Pi's own, so its screen has time however slow the host is."""
        for key in keys:
            self._ask_qemu("send-key", keys=[{"type": "qcode", "data": key}])
            self.shell("sleep 0.4")

    def screenshot(self, path: Path) -> bytes:
        """Save it as a PNG, and return its pixels as RGB."""
        self._ask_qemu("screendump", filename=str(path), format="png")
        self._ask_qemu("screendump", filename=str(raw := self._folder / "screen.ppm"))
        return raw.read_bytes().split(b"\n", 3)[3]

    def _command(self) -> list[str | Path]:
        """QEMU skips the Pi's firmware, so its work on config.txt and cmdline.txt is done here."""

        def get(name: str) -> Path:
            return self._card.get(name, self._folder)

        names = re.findall(r"^dtoverlay=(\S+)", get("config.txt").read_text(), re.MULTILINE)
        overlays = [get(f"overlays/{name}.dtbo") for name in names]
        screen, tree = self._folder / "framebuffer.dtbo", self._folder / "tree.dtb"
        run("dtc", "-q", "-o", screen, Path(__file__).with_name("framebuffer.dts"))
        run("fdtoverlay", "-i", get("bcm2837-rpi-3-b.dtb"), "-o", tree, *overlays, screen)
        options = {
            "-M": "raspi3b",
            # Time is counted in instructions, so the units' real time-outs hold however slow the host is.
            "-icount": "shift=0",
            "-kernel": get("vmlinuz"),
            "-initrd": get("initrd.img"),
            "-dtb": tree,
            "-append": " ".join([get("cmdline.txt").read_text().strip(), *ADDED_KERNEL_FLAGS]),
            "-drive": f"file={self._card.path},if=sd,format=raw",
            "-netdev": f"user,id=net,restrict=on,ipv6=off,{self._forward}",
            "-device": "usb-net,netdev=net",
            "-display": "none",
            "-serial": f"unix:{self._folder / 'serial'}",
            "-qmp": f"unix:{self._folder / 'qmp'}",
        }
        words = (word for pair in options.items() for word in pair)
        return ["qemu-system-aarch64", "-no-reboot", *words, *self._parts]

    def _read_until(self, pattern: str) -> re.Match[str]:
        heard = b""
        while not (found := re.search(pattern, heard.decode(errors="replace"), re.MULTILINE)):
            more = b""
            with suppress(OSError):
                more = self._serial.recv(1 << 16)
            if not more:
                raise CheckError(f"the Pi has stopped; see {self._log}")
            heard += (more := more.replace(b"\r", b""))
            with self._log.open("ab") as log:
                log.write(more)
        return found

    def _ask_qemu(self, command: str, **arguments: object) -> None:
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._qmp, flush=True)
        for reply in map(json.loads, self._qmp):
            if "error" in reply:
                raise CheckError(f"QEMU refuses {command}: {reply['error']['desc']}")
            if "return" in reply:
                return
        raise CheckError(f"the Pi has stopped; see {self._log}")
