"""The ward's part of a bed's settings."""

from dataclasses import dataclass, field
from pathlib import Path

from bedside.appliance.limits import DEFAULT_LIMITS, Limits, PatientKind
from bedside.appliance.ward.link import Credentials
from bedside.appliance.ward.topics import BedName


@dataclass(frozen=True)
class WardSetup:
    broker: str
    name: BedName
    credentials: Credentials = field(default_factory=Credentials)
    data_dir: Path | None = None  # None: the outbox is in memory
    remote_control: bool = False
    limits: dict[PatientKind, Limits] = field(default_factory=DEFAULT_LIMITS.copy)  # at admission
