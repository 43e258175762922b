"""What `bedside doctor` tries. Each module here is one part's check, and is found by its `CHECK`."""

import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.errors import BedsideError


@dataclass(frozen=True)
class PartCheck:
    part: str
    order: int  # lower runs first
    run: Callable[[Settings], Iterable[Check]]  # nothing if the part is not fitted; a BedsideError is a fault
    drives_pins: bool = False  # and so is left out while two parts claim one pin


def part_checks() -> list[PartCheck]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    return sorted((import_module(f"{__name__}.{name}").CHECK for name in names), key=lambda each: each.order)


def examine(settings: Settings, checks: Iterable[PartCheck]) -> Iterator[Check]:
    """The findings, as they come. One part's failure does not keep the others from being tried."""
    clash = False
    for check in checks:
        if not (clash and check.drives_pins):
            for finding in _findings(check, settings):
                clash |= finding.part == "pins" and not finding.ok
                yield finding


def _findings(check: PartCheck, settings: Settings) -> Iterator[Check]:
    try:
        yield from check.run(settings)
    except BedsideError as error:
        yield Check(check.part, False, str(error).removeprefix(f"{check.part}: "))
    except Exception as error:  # from a hardware library, say; a first tester's report must still be written
        yield Check(check.part, False, f"its check failed ({error!r}): please report this")
