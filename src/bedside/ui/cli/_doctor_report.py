"""The file of `bedside doctor --report`: the system and each finding, and nothing of a patient or a place."""

import os
import platform
import re
import resource
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

from bedside import __version__
from bedside.appliance.config import Settings
from bedside.drivers import board
from bedside.drivers.device import Check
from bedside.drivers.sources import names_a_device
from bedside.errors import BedsideError

_TITLE = "Bedside bring-up report"
_HIDDEN = "[hidden]"
_LIBRARIES = (
    *("numpy", "scipy", "msgspec", "pygame-ce", "gpiod", "RPi.GPIO", "spidev", "smbus2", "pyserial"),
    *("luma.core", "paho-mqtt", "bleak", "bleakheart", "systemd-python"),
)
_DEVICES = ("gpiochip*", "spidev*", "i2c-*", "serial[0-9]", "ttyAMA*", "ttyACM*", "ttyUSB*", "fb*", "rtc*")
_BOOT_LINE = re.compile(r"(?m)^\s*((?:dtoverlay|dtparam|enable_uart|core_freq|arm_freq)\S*)")
_HARDWARE_KEYS = (
    *("rate", "thermometer", "oximeter", "display", "screen_size"),
    *("buttons", "lamp", "buzzer", "gpio"),
)
_PRIVATE_KEYS = ("bed", "ward", "data_dir", "broker", "broker_user", "broker_password")
_FILE_KEYS = ("broker_password_file", "broker_ca", "broker_cert", "broker_key")


def require_writable(path: Path) -> None:
    """Before the checks, which take a while. Only an earlier report is written over."""
    try:
        with path.open("a+b") as file:
            file.seek(0)
            start = file.read(len(_TITLE))
    except OSError as error:
        raise BedsideError(
            f"cannot write {path} ({error.strerror or error}); give --report another file"
        ) from None
    if start not in (b"", _TITLE.encode()):
        raise BedsideError(f"{path} exists and is no report; give --report another file")


def write_report(path: Path, settings: Settings | None, findings: Sequence[Check]) -> None:
    """`settings` is None if they could not be read."""
    checks = []
    for check in findings:
        text = _hide(" ".join((check.report_text or check.text).split()), _private(settings))
        checks.append(f"{'ok   ' if check.ok else 'FAULT'}  {check.part:<12} {text}")
    sections = {
        "Versions": _rows(_versions()),
        "System": _rows(_system()),
        "Settings": _rows(_hardware(settings)) if settings else [],
        "Checks": checks,
    }
    lines = [_TITLE, time.strftime("Written %Y-%m-%d %H:%M UTC, by this machine's clock.", time.gmtime())]
    lines.append("It holds no signal, no vital sign, and no name of a patient, a bed, a ward or a server.")
    for title, rows in sections.items():
        lines += ["", title, *(f"  {row}" for row in rows)] * bool(rows)
    try:
        path.write_text("\n".join(lines) + "\n", "utf-8", "replace")
    except OSError as error:
        raise BedsideError(f"cannot write {path} ({error.strerror}); give --report another file") from None


def _versions() -> dict[str, object]:
    system = platform.system()
    with suppress(OSError, KeyError):
        system = platform.freedesktop_os_release()["PRETTY_NAME"]
    libraries = []
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            libraries.append(f"{name} {metadata.version(name)}")
    return {
        "Bedside": __version__ + ", on its SD image" * board.is_sd_image(),
        "Python": platform.python_version(),
        "system": system,
        "kernel": f"{platform.release()} {platform.machine()}",
        "libraries": ", ".join(libraries),
    }


def _system() -> dict[str, object]:
    memory = dict(re.findall(r"(\w+): +(\d+) kB", _read("proc/meminfo")))
    limit = getattr(resource, "RLIMIT_RTPRIO", None)  # only Linux has it
    real_time = os.geteuid() == 0 or (limit is not None and resource.getrlimit(limit)[0] != 0)
    free_mb, all_mb = (int(memory.get(key, 0)) >> 10 for key in ("MemAvailable", "MemTotal"))
    millidegrees = _read("sys/class/thermal/thermal_zone0/temp")
    under_voltage = [
        _read(path.with_name("in0_lcrit_alarm"))
        for path in board.ROOT.glob("sys/class/hwmon/*/name")
        if _read(path) == "rpi_volt"
    ]
    return {
        "board": board.model() or "not a Raspberry Pi",
        "cores": f"{os.cpu_count()}, with a load of {os.getloadavg()[0]:.1f}",
        "memory": all_mb and f"{free_mb} MB free of {all_mb}",
        "CPU heat": millidegrees.isdecimal() and f"{int(millidegrees) / 1000:.0f} °C",
        "supply": under_voltage and ("under-voltage" if "1" in under_voltage else "no under-voltage"),
        "real time": "allowed" if real_time else "not allowed, so a busy CPU costs samples",
        "devices": " ".join(
            sorted(path.name for each in _DEVICES for path in (board.ROOT / "dev").glob(each))
        ),
        "config.txt": " ".join(_BOOT_LINE.findall(_read("boot/firmware/config.txt"))),
    }


def _hardware(settings: Settings) -> dict[str, object]:
    source = settings.source and (settings.source if names_a_device(settings.source) else "a file")
    return {"source": source} | {key: getattr(settings, key) for key in _HARDWARE_KEYS}


def _private(settings: Settings | None) -> list[str]:
    """What a finding may quote of the settings, that names a person or a place."""
    words = [str(Path.home()), platform.node()]
    if settings:
        words += [getattr(settings, key) or "" for key in _PRIVATE_KEYS + _FILE_KEYS]
        words += [str(settings.data_path.absolute()), *map(str, settings.data_path.absolute().parents)]
        words += [settings.qt_algorithm] * settings.qt_algorithm.endswith(".py")
        with suppress(ValueError):
            words.append(urlsplit(settings.broker or "").hostname or "")
    return [word for word in words if len(word) > 2 and word != "bedside"]


def _hide(line: str, words: Iterable[str]) -> str:
    for word in sorted(words, key=len, reverse=True):
        line = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", _HIDDEN, line)
    return line


def _rows(values: dict[str, object]) -> list[str]:
    return [f"{name:<12} {value}" for name, value in values.items() if value]


def _read(path: str | Path) -> str:
    with suppress(OSError):
        return (board.ROOT / path).read_text("utf-8", "replace").strip()
    return ""
