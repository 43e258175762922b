"""What a restart must not lose."""

import zlib

import msgspec
from msgspec.structs import asdict, replace

from bedside.appliance.alarms.rules import SWITCHABLE
from bedside.appliance.arrays import array_to_bytes, bytes_to_array
from bedside.appliance.commands import Restore
from bedside.appliance.events import Band
from bedside.appliance.limits import Limits, PatientKind
from bedside.appliance.options import Options
from bedside.appliance.stay import Stay
from bedside.errors import BedsideError


class _State(msgspec.Struct, frozen=True):
    restore: Restore
    # The settings at the time, to tell what was changed on the screen from what was since changed in them.
    patient: PatientKind
    limits: Limits
    band: Band
    alarms_off: tuple[str, ...] = ()
    paced: bool = False


def saved(restore: Restore, options: Options) -> bytes:
    state = _State(
        restore,
        options.patient,
        options.limits[restore.status.patient],
        options.band,
        options.alarms_off,
        options.paced,
    )
    return _packed(state)


def restored(data: bytes, options: Options) -> Restore | None:
    """A setting that has changed since wins. None if it is another kind of patient, or unreadable."""
    if not (state := _unpacked(data)):
        return None
    status = state.restore.status
    if options.patient not in (state.patient, status.patient):
        return None
    limits, before = options.limits[status.patient], asdict(state.limits)
    try:
        limits = status.limits.changed(**{k: v for k, v in asdict(limits).items() if v != before[k]})
    except BedsideError:  # a new low limit above an old high one
        limits = options.limits[status.patient]
    band = status.band if options.band == state.band else options.band
    added, removed = {*options.alarms_off} - {*state.alarms_off}, {*state.alarms_off} - {*options.alarms_off}
    off = tuple(name for name in SWITCHABLE if name in ({*status.alarms_off} | added) - removed)
    paced = status.paced if options.paced == state.paced else options.paced
    return replace(
        state.restore, status=replace(status, limits=limits, band=band, alarms_off=off, paced=paced)
    )


def is_readable(data: bytes) -> bool:
    """Another version may have written what this one cannot take."""
    return _unpacked(data) is not None


def with_stay(data: bytes, stay: Stay) -> bytes | None:
    """A state of version 0.1, given a stay. None if it is unreadable."""
    if not (state := _unpacked(data)):
        return None
    status = replace(state.restore.status, stay=stay.id, admission=stay.admission)
    return _packed(replace(state, restore=replace(state.restore, status=status)))


def _packed(state: _State) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(state, enc_hook=array_to_bytes))


def _unpacked(data: bytes) -> _State | None:
    try:
        return msgspec.msgpack.decode(zlib.decompress(data), type=_State, dec_hook=bytes_to_array)
    except (zlib.error, msgspec.DecodeError, BedsideError):
        return None
