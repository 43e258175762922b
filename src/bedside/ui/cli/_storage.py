"""A bed's stores: where they lie, and their start."""

import hashlib
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bedside.appliance.config import Settings
from bedside.appliance.stay import DEFAULT_WARD, StayIssuer, new_stay
from bedside.appliance.storage import outbox_v1
from bedside.appliance.storage.recording import Recorder, RecorderSetup
from bedside.appliance.storage.stay import StayKeeper, StaySetup
from bedside.drivers.files import FileSource
from bedside.drivers.source import Source, SourceInfo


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


def start_stores(settings: Settings, source: Source, info: SourceInfo, stack: ExitStack) -> Stores:
    """A demo is recorded only where it is told to, so that it never takes over from a real patient."""
    folder = settings.data_path
    is_recorded = not info.demo or settings.data_dir is not None
    if not is_recorded and settings.broker is None:
        return Stores()
    if not is_recorded:  # its events still wait for the broker, and several such beds may run at once
        folder /= "demo-" + hashlib.sha256(f"{settings.ward}\n{settings.bed}".encode()).hexdigest()[:8]
        _take_along(settings, folder)
    place = settings.options(), settings.bed, settings.ward
    can_ask = settings.display != "none" or settings.remote_control
    stays = StayKeeper(StaySetup(folder, *place, info.demo, resumes=is_recorded, can_ask=can_ask))
    stack.callback(stays.close)
    if stays.in_use:
        return Stores(stays if is_recorded else None)
    if not is_recorded:
        return Stores(stays, None, folder)
    computed = not isinstance(source, FileSource)
    info = replace(info, highpass_hz=settings.highpass_hz or info.highpass_hz)  # a report must know of it
    setup = RecorderSetup(folder, info, *place, settings.record_hours, computed, stays.numbered)
    return Stores(stays, stack.enter_context(closing(Recorder(setup))), folder)


def _take_along(settings: Settings, folder: Path) -> None:
    """Version 0.1 kept such a demo's outbox in the common folder."""
    old = outbox_v1.path_of(settings.data_path, settings.ward or DEFAULT_WARD, settings.bed, demo=True)
    with suppress(OSError):
        for path in old.parent.glob(f"{old.name}*"):
            for each in (folder, folder / outbox_v1.FOLDER):
                each.mkdir(0o700, exist_ok=True)
            path.rename(folder / outbox_v1.FOLDER / path.name)
