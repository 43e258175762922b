"""A battery that a kernel driver reports, as in a laptop."""

from collections.abc import Mapping
from pathlib import Path

from bedside.drivers.battery._protocol import Charge
from bedside.drivers.device import DeviceError

FOLDER = Path("/sys/class/power_supply")
_CHARGING = {"Charging": True, "Full": True, "Not charging": True, "Discharging": False}


def battery_names() -> list[str]:
    """Those that power this machine. A wireless mouse's has the scope Device."""
    return sorted(
        each.name
        for each in FOLDER.glob("*")
        if _value(each, "type") in ("Battery", "UPS") and _value(each, "scope") != "Device"
    )


class KernelBattery:
    """With no name, the mean of all that are fitted."""

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def pins(self) -> Mapping[int, str]:
        return {}

    def read(self) -> Charge:
        known = battery_names()
        if self._name and self._name not in known:
            raise DeviceError(f"the kernel has no battery {self._name}: it has {', '.join(known) or 'none'}")
        folders = [FOLDER / name for name in known if self._name in ("", name)]
        if not (folders := [folder for folder in folders if _value(folder, "present") != "0"]):
            raise DeviceError("the kernel reports no battery: check that it is fitted, and its driver")
        capacities = [_value(folder, "capacity") for folder in folders]
        if not all(text.isdecimal() for text in capacities):
            raise DeviceError(f"{folders[0].name} does not report its charge: check the battery")
        states = {_CHARGING.get(_value(folder, "status")) for folder in folders}
        charging = False if False in states else True if True in states else None
        return Charge(sum(min(int(text), 100) for text in capacities) / len(capacities), charging)

    def close(self) -> None:
        """Nothing is held open."""


def _value(folder: Path, name: str) -> str:
    try:
        return (folder / name).read_text("ascii", "replace").strip()
    except OSError:
        return ""
