"""systemd as PID 1, with the real units and this checkout, around the host's own /usr: no download."""

import fcntl
import os
import shutil
import signal
import site
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.brokers import wait_until

REPO = Path(__file__).parents[2]
PATIENCE_S = 120  # a busy machine starts Python slowly
_PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
_HOST_HAS_SYSTEMD = Path("/run/systemd/system").is_dir()


class Container:
    """It has no network but its own loopback."""

    def __init__(self, folder):
        self.root, self._log = folder / "root", folder / "console.log"
        for name in ("usr", "etc", "var", "opt"):
            (self.root / name).mkdir(parents=True)
        for link in map(Path, ("/bin", "/sbin", "/lib", "/lib64")):
            if link.is_symlink():
                (self.root / link.name).symlink_to(link.readlink())
        for name in ("os-release", "ld.so.cache"):
            shutil.copy(f"/etc/{name}", self.root / "etc")
        self.write("etc/machine-id", "b" * 32 + "\n")  # with none, systemd enables all of the host's services
        self.write("etc/passwd", "root:x:0:0::/:/bin/sh\n")
        self.write("etc/group", "root:x:0:\n")
        self.write("etc/systemd/system/default.target", "[Unit]\nRequires=basic.target\nAfter=basic.target\n")
        self._lay_out_program()
        subprocess.run([REPO / "deploy" / "install-units.sh", self.root], check=True, capture_output=True)

    def __enter__(self):
        with ExitStack() as stack:
            # Two containers at once would share their control groups, and kill each other's services.
            fcntl.flock(stack.enter_context(Path("/run/lock/bedside-container").open("w")), fcntl.LOCK_EX)
            command = ["systemd-nspawn", "--boot", f"--directory={self.root}", "--private-network"]
            command += ["--register=no", "--console=pipe", "--link-journal=no", "--resolv-conf=off"]
            command += [] if _HOST_HAS_SYSTEMD else ["--keep-unit"]
            command += [f"--bind-ro={host}:{guest}" for guest, host in self._binds.items()]
            log = stack.enter_context(self._log.open("w"))
            self._nspawn = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
            stack.callback(self._power_off)
            wait_until(self._has_booted, PATIENCE_S)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def write(self, path, text):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(text)

    def run(self, *command, check=True):
        enter = ["nsenter", f"--target={self._init()}", "--all", "env", "-i", "PATH=/usr/bin:/usr/sbin"]
        done = subprocess.run([*enter, *command], capture_output=True, text=True, timeout=2 * PATIENCE_S)
        assert not (check and done.returncode), f"{command}: {done.stderr}\n{self.journal()[-3000:]}"
        return done.stdout.strip()

    def show(self, unit, *keys):
        lines = self.run("systemctl", "show", f"--property={','.join(keys)}", unit).splitlines()
        values = dict(line.split("=", 1) for line in lines)
        return tuple(values[key] for key in keys)

    def journal(self, *filters):
        return self.run("journalctl", "--no-pager", "--output=cat", *filters, check=False)

    def _lay_out_program(self):
        """/opt/bedside, from the Python that runs the tests. The units cannot see into a home folder."""
        self._binds = {
            "/usr": "/usr",
            "/opt/python": sys.base_prefix,
            "/opt/libraries": site.getsitepackages()[0],
            "/opt/source": REPO / "src",
        }
        self.write("opt/bedside/pyvenv.cfg", "home = /opt/python/bin\n")
        packages = f"opt/bedside/lib/{_PYTHON}/site-packages"
        self.write(f"{packages}/host.pth", "/opt/source\n/opt/libraries\n")
        # As on a Pi. If Debian's is missing, or made for another Python, the program does without.
        (self.root / packages / "systemd").symlink_to("/usr/lib/python3/dist-packages/systemd")
        script = Path(sys.executable).with_name("bedside").read_text().split("\n", 1)[1]
        self.write("opt/bedside/bin/bedside", f"#!/opt/bedside/bin/python\n{script}")
        (self.root / "opt/bedside/bin/bedside").chmod(0o755)
        (self.root / "opt/bedside/bin/python").symlink_to(f"/opt/python/bin/{_PYTHON}")
        self.write(
            "etc/systemd/system.conf", "[Manager]\nDefaultEnvironment=LD_LIBRARY_PATH=/opt/python/lib\n"
        )

    def _init(self):
        assert self._nspawn.poll() is None, self._log.read_text()
        pid = self._nspawn.pid
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            with suppress(OSError):
                if Path(f"/proc/{child}/comm").read_text() == "systemd\n":
                    return int(child)
        return None

    def _has_booted(self):
        return self._init() and self.run("systemctl", "is-active", "default.target", check=False) == "active"

    def _power_off(self):
        self._nspawn.send_signal(signal.SIGTERM)
        try:
            self._nspawn.wait(30)
        except subprocess.TimeoutExpired:
            os.kill(self._init(), signal.SIGKILL)
            self._nspawn.wait()
