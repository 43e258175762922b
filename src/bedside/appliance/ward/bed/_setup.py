"""The ward's part of a bed's settings."""

from dataclasses import dataclass, field
from pathlib import Path

from bedside.appliance.alarms.limits import DEFAULT_LIMITS, Limits, PatientKind
from bedside.appliance.config import Settings
from bedside.appliance.ward.link import Credentials
from bedside.appliance.ward.topics import DEFAULT_WARD, BedName


@dataclass(frozen=True)
class WardSetup:
    broker: str
    name: BedName
    credentials: Credentials = field(default_factory=Credentials)
    data_dir: Path | None = None  # None: the outbox is in memory
    remote_control: bool = False
    limits: dict[PatientKind, Limits] = field(default_factory=DEFAULT_LIMITS.copy)  # at admission

    @classmethod
    def of(cls, settings: Settings) -> "WardSetup":
        credentials = Credentials(
            ca_file=settings.broker_ca,
            user=settings.broker_user,
            password=settings.broker_password,
            password_file=settings.broker_password_file,
            cert_file=settings.broker_cert,
            key_file=settings.broker_key,
        )
        name = BedName(settings.ward or DEFAULT_WARD, settings.bed)
        limits = settings.options().limits
        return cls(
            settings.broker or "", name, credentials, settings.data_path, settings.remote_control, limits
        )
