"""MATLAB's .mat files of every version, and NumPy's .npy and .npz."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bedside.drivers.files._arrays import ArrayRecording, Track
from bedside.drivers.files._recording import check_size, reading
from bedside.drivers.files._text.statements import stated_rate_hz
from bedside.drivers.files._variables import recording_of
from bedside.errors import BedsideError

_INFO_ROW = re.compile(r"^\d+\t(.*)\t([-\d.]+)\t([-\d.]+)\t(\S*)", re.MULTILINE)
_INVALID = -32768  # in the matrices that PhysioNet makes


def open_matlab(path: Path, *, rate_given: bool = False) -> ArrayRecording:
    check_size(path)
    with reading(path, "a MATLAB file"), warnings.catch_warnings(action="ignore"):
        from scipy import io

        if io.matlab.matfile_version(str(path))[0] == 2:
            variables = _version_7_3(path)
        else:
            check_size(path, sum(int(np.prod(shape)) for _, shape, _ in io.whosmat(str(path))))
            variables = io.loadmat(str(path), simplify_cells=True)
        objects = [name for name, value in variables.items() if isinstance(value, io.matlab.MatlabOpaque)]
        variables = {name: variables[name] for name in variables if name not in objects and name[:2] != "__"}
        if objects and not any(np.size(value) > 1 for value in variables.values()):
            raise BedsideError(f"{path}: this holds a MATLAB table or object; save it with writetable as CSV")
        info = path.with_suffix(".info")
        if "val" in variables and info.is_file():
            return _from_physionet(path, np.atleast_2d(variables["val"]), info)
        return recording_of(path, variables, rate_given=rate_given)


def _version_7_3(path: Path) -> dict[str, Any]:
    """It is HDF5, with text as 16-bit numbers and cells as references."""
    import h5py

    def value(node: Any) -> Any:
        if isinstance(node, h5py.Group):
            own = (name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink))
            return {name: value(node[name]) for name in own if not name.startswith("#")}
        if node.external or node.is_virtual:  # its data are in other files
            return {}
        check_size(path, node.nbytes)
        if node.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)])
        if h5py.check_ref_dtype(node.dtype):
            cells = [value(node.file[reference]) for reference in node[()].ravel()]
            return [
                str(cell[0]) if getattr(cell, "dtype", np.dtype(int)).kind == "U" else cell for cell in cells
            ]
        return node[()]

    with h5py.File(path, "r") as file:
        variables: dict[str, Any] = value(file)
    return variables


def _from_physionet(path: Path, counts: Any, info: Path) -> ArrayRecording:
    """What PhysioNet's wfdb2mat writes: counts, and beside them a text with the rate and each row's gain."""
    check_size(info)
    text = info.read_text(errors="replace")
    rows, rate_hz = _INFO_ROW.findall(text), stated_rate_hz(text.splitlines())
    if len(rows) != len(counts):
        raise BedsideError(
            f"{info}: it describes {len(rows)} signals, and {path.name} holds {len(counts)}; fetch both again"
        )
    tracks = [
        Track(
            name.strip(),
            np.where(row == _INVALID, np.nan, row),
            rate_hz,
            unit,
            float(gain) or 200.0,
            float(zero),
        )
        for (name, gain, zero, unit), row in zip(rows, counts, strict=True)
    ]
    return ArrayRecording(path, tracks)


def open_numpy(path: Path, *, rate_given: bool = False) -> ArrayRecording:
    """Pickled objects are never loaded, since loading one runs whatever code it holds."""
    with reading(path, "a NumPy file"):
        try:
            if zipfile.is_zipfile(path):
                with np.load(path, allow_pickle=False) as archive:
                    check_size(path, sum(entry.file_size for entry in archive.zip.infolist()))
                    variables = {re.sub(r"^arr_", "signal ", name): archive[name] for name in archive.files}
            else:
                variables = {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        except ValueError as error:
            if "object" not in str(error).casefold():
                raise
            raise BedsideError(
                f"{path}: this holds Python objects, which are unsafe to load; save plain arrays"
            ) from None
        return recording_of(path, variables, rate_given=rate_given)
