"""From named arrays, as MATLAB and NumPy save them, to signals, their rate and their units."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedside.drivers.files._arrays import ArrayRecording, Run, Track
from bedside.drivers.files._leads import is_plain, kind_of
from bedside.drivers.files._patient import Patient
from bedside.drivers.files._timing import Timeline, is_ramp
from bedside.drivers.files._units import seconds_per, split_label
from bedside.errors import BedsideError

RATE_NAME = (
    r"(e[ck]g[ _]?)?(f_?s|s_?r|sfreq|srate|freq(uency)?|rate|sampl\w*[ _]?(rate|freq\w*))"
    r"([ _]?(e[ck]g|\(?hz\)?))?"
)

_FEWEST_SAMPLES = 100
_MOST_SIGNALS = 64  # in one matrix; with more, it is a set of recordings or of beats
_HEAD_ROWS = 1 << 17  # from which the rate is taken
_TIME_NAME = re.compile(r"t|tm|ts|.*(time|zeit|tiempo|tempo|temps).*")
_NAMES = r"labels?|leads?|(lead|sig|signal|ch|channel)_?(names?|labels?)|channels|names|columns"


def recording_of(path: Path, variables: Mapping[str, Any], *, rate_given: bool = False) -> ArrayRecording:
    """`variables` may be nested, as structs are. The ECG's length decides which arrays are signals."""
    flat = _flattened(variables)
    arrays = {
        name: a.squeeze() for name, a in flat.items() if a.dtype.kind in "fiub" and a.size >= _FEWEST_SAMPLES
    }
    usable = {
        name: a
        for name, a in arrays.items()
        if a.ndim == 1 or (a.ndim == 2 and min(a.shape) <= _MOST_SIGNALS)
    }
    if not usable:
        for name, array in arrays.items():
            shape = "×".join(map(str, array.shape))
            raise BedsideError(f"{path}: {name} is {shape}, as a set of recordings is; save one of them")
        raise BedsideError(f"{path}: the file holds no long array of numbers, so no ECG; choose another file")
    length = max((kind_of(_own(name)) == "ecg", max(a.shape)) for name, a in usable.items())[1]
    tracks = [t for name, a in usable.items() if max(a.shape) == length for t in _tracks(name, a, flat)]
    times = next((track for track in tracks if len(tracks) > 1 and _is_time(track)), None)
    rate_hz, stated, runs = _stated_rate_hz(flat), True, []
    if times:
        tracks = [track for track in tracks if track is not times]
        unit_s = seconds_per(times.unit)
        table = np.column_stack([times.stored, np.full(length, np.nan)])
        timeline = Timeline(path, table[:_HEAD_ROWS], unit_s=unit_s, rate_given=rate_given or bool(rate_hz))
        rate_hz, stated, row = rate_hz or timeline.rate_hz, bool(rate_hz or unit_s), 0
        for frame, rows in timeline.runs([table]):
            runs.append(Run(frame, range(row, row + len(rows))))
            row += len(rows)
    patient = Patient.of(sex="".join(_words(flat, "sex|gender")[:1]), age_years=_scalar(flat, "age") or "")
    tracks = [replace(track, rate_hz=rate_hz) for track in tracks]
    return ArrayRecording(path, tracks, runs, typed=True, rate_stated=stated, patient=patient)


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> dict[str, NDArray[Any]]:
    flat: dict[str, NDArray[Any]] = {}
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind == "O"):
            cells = list(value.ravel() if isinstance(value, np.ndarray) else value)[:_MOST_SIGNALS]
            words = all(isinstance(cell, str) for cell in cells)
            value = (
                np.array(cells, str) if words else {f"{name} {i + 1}": cell for i, cell in enumerate(cells)}
            )
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = np.asarray(value)
    return flat


def _own(name: str) -> str:
    """A field's name. One that says nothing takes that of its struct: ECG.data is ECG."""
    *structs, field = name.split(".")
    return structs[-1] if structs and is_plain(field) and kind_of(structs[-1]) != "unknown" else field


def _named(flat: Mapping[str, NDArray[Any]], pattern: str) -> list[NDArray[Any]]:
    return [a for name, a in flat.items() if re.fullmatch(pattern, name.rpartition(".")[2].casefold())]


def _scalar(flat: Mapping[str, NDArray[Any]], pattern: str) -> float | None:
    numbers = (
        a for a in _named(flat, pattern) if a.dtype.kind in "fiu" and a.size and (a == a.flat[0]).all()
    )
    return next((float(array.flat[0]) for array in numbers if array.flat[0] > 0), None)


def _words(flat: Mapping[str, NDArray[Any]], pattern: str) -> list[str]:
    texts = (array for array in _named(flat, pattern) if array.dtype.kind in "US")
    return next(([str(word).strip() for word in array.astype(str).ravel()] for array in texts), [])


def _stated_rate_hz(flat: Mapping[str, NDArray[Any]]) -> float | None:
    """AcqKnowledge saves the interval as `isi`, with `isi_units`."""
    interval, unit_s = _scalar(flat, "isi"), seconds_per("".join(_words(flat, "isi_units")))
    return _scalar(flat, RATE_NAME) or (1 / (interval * unit_s) if interval and unit_s else None)


def _tracks(name: str, array: NDArray[Any], flat: Mapping[str, NDArray[Any]]) -> list[Track]:
    """Time runs along a matrix's longer side."""
    rows = np.atleast_2d(array.T if array.shape[0] > array.shape[-1] else array)
    own, own_unit = split_label(_own(name))
    names, units = _words(flat, _NAMES), _words(flat, "units?")
    if _TIME_NAME.fullmatch(own.casefold()) and len(rows) == 1:
        return [Track(own, rows[0], unit=own_unit)]
    if len(names) != len(rows):
        names = (
            [own or "signal 0"] if len(rows) == 1 else [f"{own or 'signal'} {i}" for i in range(len(rows))]
        )
    units = units * len(rows) if len(units) == 1 else units if len(units) == len(rows) else [""] * len(rows)
    labels = map(split_label, names)
    return [
        Track(label[0] or own, row, unit=label[1] or own_unit or unit or None)
        for label, row, unit in zip(labels, rows, units, strict=True)
    ]


def _is_time(track: Track) -> bool:
    values = np.asarray(track.stored[:_HEAD_ROWS], np.float64)
    return is_ramp(values) and not (np.diff(values) < 0).any() and bool(np.mean(np.diff(values) > 0) > 0.02)
