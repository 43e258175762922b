"""The set-up file: the monitor's settings, with a few more keys for the system around it."""

import difflib
import re
import zoneinfo
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from bedside.appliance.config import Settings, _read_table
from bedside.appliance.stay import DEFAULT_WARD
from bedside.appliance.ward.station.retention import MOST_KEEP_DAYS
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError

SETUP_FILE = "bedside.toml"
_ISSUED_FILE = "bed.toml"  # comes with a bed's credentials
_LABEL = r"[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?"
_ONE_LINE = r"[^\x00-\x1f\x7f]"
_BACKSLASH = "; with a \\ or \" in it, use 'single quotes'"

# What each key must match, and how to say so. No message repeats a value: some are secrets.
_RULES = {
    "role": ("monitor|station", '"monitor" or "station"'),
    "hostname": (_LABEL, "letters, digits and hyphens, in quotes"),
    "timezone": (r"[\w+-]+(/[\w+-]+)*", 'a name such as "Europe/Berlin"'),
    "ssh_key": (
        rf"(ssh|ecdsa|sk)-[\w@.-]+ AAAA[A-Za-z0-9+/=]+( {_ONE_LINE}*)?",
        "the one line of a .pub file, in 'single quotes'",
    ),
    "wifi_name": (f"{_ONE_LINE}{{1,32}}", f"1 to 32 characters in quotes{_BACKSLASH}"),
    "wifi_password": (f"{_ONE_LINE}{{8,63}}|[0-9a-fA-F]{{64}}", f"8 to 63 characters in quotes{_BACKSLASH}"),
    "wifi_country": ("[A-Za-z]{2}", 'two letters such as "DE"'),
    "station_address": (rf"{_LABEL}(\.{_LABEL})*", "a host name or an IPv4 address, with no port"),
    "station_password": (f"{_ONE_LINE}{{8,200}}", f"8 to 200 characters in quotes{_BACKSLASH}"),
}
_RULES["station_watch_password"] = _RULES["station_password"]
# A space at the end may be meant.
_VERBATIM = ("wifi_name", "wifi_password", "station_password", "station_watch_password")
_NEEDS = {"wifi_password": "wifi_name", "wifi_name": "wifi_country"}
_MAX_SSID_BYTES = 32


@dataclass(frozen=True, repr=False)
class Setup:
    """docs/sd-image.md describes the keys."""

    role: str = "monitor"
    hostname: str = "bedside"
    timezone: str = "UTC"
    ssh_key: str | None = None
    wifi_name: str | None = None
    wifi_password: str | None = None  # None: an open network
    wifi_country: str | None = None
    station_address: str | None = None
    station_password: str | None = None
    station_watch_password: str | None = None
    station_keep_days: int | None = None
    station_beds: tuple[str, ...] = ()
    doctor: bool = False
    monitor: dict[str, Any] = field(default_factory=dict)  # every other key, not yet checked

    @property
    def ward(self) -> str:
        return _name("ward", self.monitor.get("ward", DEFAULT_WARD))


_OWN_KEYS = [each.name for each in fields(Setup) if each.name != "monitor"]


def read_setup(card: Path) -> Setup:
    """Read the set-up file in the folder `card`."""
    table = _saved_table(card / SETUP_FILE)
    try:
        _refuse_strays(table)
        own = {key: _checked(key, table.pop(key)) for key in _OWN_KEYS if key in table}
        for key, other in _NEEDS.items():
            if key in own and other not in own:
                raise BedsideError(f"{key} needs {other}; set that to {_RULES[other][1]}")
        if own.get("station_watch_password", "") == own.get("station_password"):
            raise BedsideError("station_watch_password would also let a watcher act; choose another")
    except BedsideError as error:
        raise BedsideError(f"{SETUP_FILE}: {error}") from None
    issued = _table(card / _ISSUED_FILE) if (card / _ISSUED_FILE).exists() else {}
    for key in ("ward", "bed"):
        if key in issued and str(table.get(key, issued[key])) != str(issued[key]):
            raise BedsideError(
                f"{_ISSUED_FILE} is for {key} {issued[key]!r}, but {SETUP_FILE} says {table[key]!r}; "
                "copy this bed's own credentials"
            )
    return Setup(**own, monitor=issued | table)


def _saved_table(path: Path) -> dict[str, Any]:
    """Notepad's Save As adds .txt, which Windows hides, and leaves the first file beside the new one."""
    tables = [_table(each) for each in (path, Path(f"{path}.txt")) if each.exists()]
    if not tables:
        raise BedsideError(f"the card has no {path.name}; make one as docs/sd-image.md shows")
    if all(tables) and tables[0] != tables[-1]:
        raise BedsideError(f"{path.name} and {path.name}.txt differ; delete the one that is not meant")
    return tables[0] or tables[-1]


def _table(path: Path) -> dict[str, Any]:
    try:
        return _read_table(path)
    except BedsideError as error:
        raise BedsideError(f"{path.name}: {error}") from None


def _refuse_strays(table: dict[str, Any]) -> None:
    known = [*_OWN_KEYS, *Settings.__struct_fields__]
    for key, value in table.items():
        if key not in known and (near := difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.8)):
            raise BedsideError(f"unknown key {key!r}; did you mean {near[0]}?")
        if isinstance(value, dict) and (below := value.keys() & _OWN_KEYS):
            raise BedsideError(f"{min(below)} is under the line [{key}]; move it above")


def _checked(key: str, value: Any) -> Any:
    if key == "station_beds":
        if not isinstance(value, list):
            raise BedsideError('station_beds is no list; write it as ["1", "2"]')
        return tuple(dict.fromkeys(_name(key, bed) for bed in value))
    if key == "doctor":
        if not isinstance(value, bool):
            raise BedsideError("doctor is not valid; set it to true or false, without quotes")
        return value
    if key == "station_keep_days":
        if type(value) is not int or not 1 <= value <= MOST_KEEP_DAYS:
            raise BedsideError(
                f"{key} is not valid; set it to a number from 1 to {MOST_KEEP_DAYS}, without quotes"
            )
        return value
    pattern, wanted = _RULES[key]
    if isinstance(value, str) and key not in _VERBATIM:
        value = value.strip().lower() if key == "role" else value.strip()
    if not isinstance(value, str) or not re.fullmatch(pattern, value):
        raise BedsideError(f"{key} is not valid; set it to {wanted}")
    if key == "wifi_name" and len(value.encode()) > _MAX_SSID_BYTES:
        raise BedsideError(f"wifi_name is over {_MAX_SSID_BYTES} bytes, which no network's is; check it")
    if key == "timezone" and value not in zoneinfo.available_timezones():
        raise BedsideError(f"timezone {value} is unknown; set it to {wanted}")
    return value


def _name(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise BedsideError(f"{key} holds something that is no name; write names in quotes")
    return BedName(DEFAULT_WARD, str(value)).bed
