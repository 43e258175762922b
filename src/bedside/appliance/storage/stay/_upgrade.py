"""Takes over the patient of version 0.1, which kept the state in the recording and the unit in the outbox."""

from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from bedside.appliance.stay import DEFAULT_WARD, Stay, counted_stay_id, new_stay
from bedside.appliance.storage import outbox_v1
from bedside.appliance.storage.durable.state_file import Found
from bedside.appliance.storage.recording import last_patient
from bedside.appliance.storage.stay._format import StayFile
from bedside.appliance.storage.stay._state import with_stay
from bedside.errors import BedsideError


def upgraded(data_dir: Path, fresh: StayFile, otherwise: Found[StayFile]) -> Found[StayFile]:
    """`fresh` has new ids, and the bed's present name. `otherwise` is for a folder with no past."""
    kept, ward, stay = fresh, fresh.ward or DEFAULT_WARD, new_stay(0)
    try:
        last = last_patient(data_dir)
    except (OSError, BedsideError):
        return Found(None, "superseded")
    if last and last.stay:  # this version has been here, so its files are lost
        return Found(None, "superseded")
    with suppress(OSError):
        outbox = outbox_v1.read_outbox(outbox_v1.path_of(data_dir, ward, fresh.bed, demo=fresh.demo))
        if unit := outbox.unit:  # a station knows the patient by these two
            stay = Stay(counted_stay_id(ward, fresh.bed, unit, outbox.admission), outbox.admission)
            kept = replace(kept, demo_unit=unit) if fresh.demo else replace(kept, unit=unit)
            kept = replace(kept, next_admission=outbox.admission + 1)
    if last is None:
        return otherwise if kept is fresh else Found(kept)
    if not (state := with_stay(last.state, stay)):
        return Found(kept, "superseded")
    place = {"ward": last.ward, "bed": last.bed, "demo": last.demo}
    return Found(replace(kept, **place, state=state, numbered=(stay.id, last.number)))
