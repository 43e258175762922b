"""Moves the events of version 0.1, which wait in a file for each name of the bed, into the one outbox."""

from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec.structs import replace

from bedside.appliance.stay import DEFAULT_WARD, counted_stay_id
from bedside.appliance.storage import outbox_v1
from bedside.appliance.storage.durable.files import Notice
from bedside.appliance.storage.recording import read_recordings
from bedside.appliance.ward.bed._journal import Record
from bedside.appliance.ward.messages import BedEvent, encode
from bedside.appliance.ward.topics import BedName
from bedside.errors import BedsideError

# Each old file counted admissions for itself, and a station of version 0.1 goes by that count alone.
_OTHER_COUNT = 1 << 50


class Upgrade:
    """Making one reads the old files, and may raise OSError."""

    def __init__(self, data_dir: Path, name: BedName, notice: Notice, *, demo: bool) -> None:
        self.records: list[Record] = []
        self._notice = notice
        self._read: dict[Path, bool] = {}  # and whether each is sound
        own = outbox_v1.path_of(data_dir, name.ward, name.bed, demo=demo)
        paths = sorted(outbox_v1.paths_in(data_dir, demo=demo), key=lambda path: path == own)
        names = {own: name} | (_earlier_names(data_dir, demo=demo) if set(paths) - {own} else {})
        for path in paths:
            outbox = outbox_v1.read_outbox(path)
            if outbox.condition == "newer":
                notice.give(f"outbox/{path.name} is from a newer version, and waits: upgrade Bedside")
                continue
            # Without the name, a station cannot tell which of them it has, so those that were sent stay out.
            wanted = [(json, sent) for json, sent in outbox.events if path in names or not sent]
            records = [_record(json, sent, names.get(path), path, own) for json, sent in wanted]
            self.records += filter(None, records)
            self._read[path] = outbox.condition == "sound" and None not in records

    @property
    def is_due(self) -> bool:
        return bool(self._read)

    def finish(self) -> None:
        """Call it once the records are on disk."""
        for path, is_sound in self._read.items():
            with suppress(FileNotFoundError):
                path.unlink() if is_sound else self._notice.damaged(path)
        self._read = {}


def _record(json: bytes, sent: bool, name: BedName | None, path: Path, own: Path) -> Record | None:
    try:
        event = msgspec.json.decode(json, type=BedEvent)
    except (msgspec.DecodeError, UnicodeError):
        return None
    ward, bed = (name.ward, name.bed) if name else (None, None)
    stay = counted_stay_id(ward or "", bed or path.name, event.unit, event.admission)
    admission = event.admission + _OTHER_COUNT * (path != own)
    return Record(event.id, sent, encode(replace(event, admission=admission, stay=stay, ward=ward, bed=bed)))


def _earlier_names(data_dir: Path, *, demo: bool) -> dict[Path, BedName]:
    """An old file is named by a digest, but the recording still has the names."""
    with suppress(BedsideError):
        names = (BedName(each.ward or DEFAULT_WARD, each.bed) for each in read_recordings(data_dir))
        return {outbox_v1.path_of(data_dir, name.ward, name.bed, demo=demo): name for name in names}
    return {}
