"""Opening a file, and choosing the channels to take from it."""

import logging
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from bedside.drivers.files._choice import find_ecg
from bedside.drivers.files._leads import best_leads, channel_kind, find_leads, kind_of
from bedside.drivers.files._recording import Contents, Recording
from bedside.drivers.files._source import FileSource
from bedside.drivers.files._wfdb import WfdbRecording, header_for
from bedside.drivers.source import MAX_LEADS
from bedside.errors import BedsideError

_log = logging.getLogger(__name__)

# In the order of the channels. A slower signal of such a name is a monitor's number, not a wave.
_SLOWEST_HZ = {"pcg": 0.0, "pleth": 20.0, "resp": 8.0}


def open_file(
    path: str | Path,
    *,
    leads: Sequence[str] = (),
    rate_hz: float | None = None,
    units: str | None = None,
    most_leads: int = MAX_LEADS,
    needs_ecg: bool = True,
) -> FileSource:
    """A file as the monitor takes it, or with `most_leads` as a tool does. Its notes are logged as warnings.

    The other keywords are the flags `--lead`, `--rate` and `--units`.
    """
    recording = open_recording(path, rate_given=rate_hz is not None)
    if not (needs_ecg or leads) and (places := _oximetry_alone(recording)):
        notes = ["it has no ECG, so only its oximeter's signals were read"]
    else:
        places, notes = _choose(recording, leads, rate_hz, most_leads)
    source = FileSource(recording, places, rate_hz=rate_hz, units=units, notes=notes)
    for note in source.notes:
        _log.warning("%s: %s", recording.contents.path, note)
    return source


def open_recording(path: str | Path, *, rate_given: bool = False) -> Recording:
    """All of a file's signals. With `rate_given`, a time column that makes no sense is passed over."""
    path = Path(path)
    try:
        if path.parts and path.parts[0] == "~":
            path = path.expanduser()
        if header := header_for(path):
            return WfdbRecording(header)
        if not path.is_file():
            raise BedsideError(f"{path}: {_why_no_file(path)}")
        if path.suffix.lower() == ".info" and path.with_suffix(".mat").is_file():
            path = path.with_suffix(".mat")
        from bedside.drivers.files._formats import open_by_format  # a monitor with a sensor reads no file

        return open_by_format(path, rate_given=rate_given)
    except OSError as error:
        raise BedsideError(f"{path}: cannot be read ({error.strerror}); check its path and rights") from None


def _why_no_file(path: Path) -> str:
    if path.is_dir():
        return "this is a folder; name a recording in it"
    if path.exists():
        return "this is a pipe or a device; save the signal to a file first"
    beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    near = get_close_matches(path.name, beside, n=1, cutoff=0.8)
    return "there is no such file; " + (
        f"did you mean {path.with_name(near[0])}?" if near else "check the path"
    )


def _choose(
    recording: Recording, leads: Sequence[str], rate_hz: float | None, most: int
) -> tuple[list[int], list[str]]:
    """The places of the channels to take, ECG first, and a word on the choice if it needs one."""
    contents = recording.contents
    notes: list[str] = []
    names = [signal.name for signal in contents.signals]
    if not names:
        raise BedsideError(f"{contents.path}: the file holds no signal, so no ECG; choose another file")
    if leads:
        places = find_leads(names, leads, str(contents.path), most)
        ecg = [i for i in places if channel_kind(names[i]) == "ecg"]
        ecg = ecg or [i for i in places if channel_kind(names[i]) != "pcg"][:1]  # a lead under a wrong name
        others = [i for i in places if i not in ecg]
        if not ecg:
            raise BedsideError(f"{contents.path}: heart sounds alone cannot be monitored; add an ECG --lead")
        if contents.separate and len(ecg) > 1:
            raise BedsideError(
                f"{contents.path}: its recordings were taken at different times; give one --lead"
            )
    else:
        places, notes = find_ecg(recording, rate_hz)
        ecg = best_leads(names, places, most)
        others = [] if contents.separate else [i for i in range(len(names)) if i not in ecg]
    return ecg + _companions(contents, others) + _oximeter_numbers(recording, others), notes


def _oximetry_alone(recording: Recording) -> list[int]:
    """The channels of a unit that had only an oximeter: a pleth and SpO2, and nothing that may be a lead."""
    places = range(len(recording.contents.signals))
    if any(kind_of(signal.name) != "other" for signal in recording.contents.signals):
        return []
    waves, numbers = _companions(recording.contents, places), _oximeter_numbers(recording, places)
    has_pleth = waves and channel_kind(recording.contents.signals[waves[0]].name) == "pleth"
    return waves + numbers if has_pleth and numbers else []


def _oximeter_numbers(recording: Recording, places: Sequence[int]) -> list[int]:
    """Among these signals, the first SpO2 and then the first pulse rate. Some files call a pleth either."""
    chosen: list[int] = []
    for kind, most in (("spo2", 127), ("pulse", 511)):  # with what modules send for no value
        named = (i for i in places if channel_kind(recording.contents.signals[i].name) == kind)
        if (place := next((i for i in named if _holds_numbers(recording, i, most)), None)) is None:
            break
        chosen.append(place)
    return chosen


def _holds_numbers(recording: Recording, place: int, most: float) -> bool:
    """A monitor's number is no fraction of 1, and changes little in a quarter of a second."""
    contents, first = recording.contents, next(iter(recording.chunks([place])), None)
    values = first.values[0] if first else np.empty(0)
    values = values[np.isfinite(values) & (values > 0)].astype(np.float64)
    lag = max(round((contents.frame_hz or 100) * contents.signals[place].per_frame / 4), 1)
    if len(values) <= lag:
        return True
    return bool(
        10 <= np.median(values) <= most and np.quantile(np.abs(values[lag:] - values[:-lag]), 0.6) <= 1
    )


def _companions(contents: Contents, places: Sequence[int]) -> list[int]:
    """Among these signals, the first heart sounds, the first pleth and the first breathing wave."""
    chosen = []
    for kind, slowest_hz in _SLOWEST_HZ.items():
        chosen += [
            i
            for i in places
            if channel_kind(contents.signals[i].name) == kind
            and (contents.frame_hz or slowest_hz) * contents.signals[i].per_frame >= slowest_hz
        ][:1]
    return chosen
