"""A bed's stores: where they lie, and their start."""

import hashlib
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from bedside.appliance.config import Settings
from bedside.appliance.stay import StayIssuer, new_stay
from bedside.appliance.storage.recording import Recorder, RecorderSetup
from bedside.appliance.storage.stay import StayKeeper, StaySetup
from bedside.drivers.files import FileSource
from bedside.drivers.source import Source


@dataclass(frozen=True)
class Stores:
    stays: StayKeeper | None = None
    recorder: Recorder | None = None
    folder: Path | None = None  # for the outbox

    @property
    def issuer(self) -> StayIssuer:
        return self.stays.issue if self.stays else new_stay

    @property
    def unit(self) -> str | None:
        return self.stays.unit if self.stays else None


def start_stores(settings: Settings, source: Source, stack: ExitStack) -> Stores:
    """A demo is recorded only where it is told to, so that it never takes over from a real patient."""
    info, folder = source.info, settings.data_path
    is_recorded = not info.demo or settings.data_dir is not None
    if not is_recorded and settings.broker is None:
        return Stores()
    if not is_recorded:  # its events still wait for the broker, and several such beds may run at once
        folder /= "demo-" + hashlib.sha256(f"{settings.ward}\n{settings.bed}".encode()).hexdigest()[:8]
    place = settings.options(), settings.bed, settings.ward
    can_ask = settings.display != "none" or settings.remote_control
    stays = StayKeeper(StaySetup(folder, *place, info.demo, resumes=is_recorded, can_ask=can_ask))
    stack.callback(stays.close)
    if stays.in_use:
        return Stores(stays if is_recorded else None)
    if not is_recorded:
        return Stores(stays, None, folder)
    computed = not isinstance(source, FileSource)
    setup = RecorderSetup(folder, info, *place, settings.record_hours, computed, stays.numbered)
    return Stores(stays, stack.enter_context(closing(Recorder(setup))), folder)
