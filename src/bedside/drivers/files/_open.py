"""Finding a file's format, and the channels to take from it."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from bedside.drivers.files._edf import EdfRecording
from bedside.drivers.files._leads import best_leads, ecg_places, find_leads, kind_of, listing
from bedside.drivers.files._recording import Contents, Recording
from bedside.drivers.files._sound import SoundRecording
from bedside.drivers.files._source import FileSource
from bedside.drivers.files._text import TextRecording
from bedside.drivers.files._wfdb import WfdbRecording, header_for
from bedside.errors import BedsideError

_SOUND_MARKS = (b"RIFF", b"RIFX", b"RF64", b"fLaC")


def open_file(
    path: str | Path, *, leads: Sequence[str] = (), rate_hz: float | None = None, units: str | None = None
) -> FileSource:
    """A file as the monitor takes it. The keywords are the flags `--lead`, `--rate` and `--units`."""
    recording = open_recording(path, rate_given=rate_hz is not None)
    return FileSource(recording, _choose(recording.contents, leads), rate_hz=rate_hz, units=units)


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
        with path.open("rb") as file:
            start = file.read(256)
        if not start:
            raise BedsideError(f"{path}: the file is empty; copy or export it again")
        suffix = path.suffix.lower()
        is_edf = start.startswith(b"0       ") and b"\n" not in start and b"\r" not in start
        if is_edf or start.startswith(b"\xffBIOSEMI") or suffix in (".edf", ".bdf"):
            return EdfRecording(path)
        if (start.startswith(_SOUND_MARKS) and suffix != ".dat") or suffix in (".wav", ".flac"):
            return SoundRecording(path)
        return TextRecording(path, rate_given=rate_given)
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


def _choose(contents: Contents, leads: Sequence[str]) -> list[int]:
    """The places of the channels to monitor, ECG first."""
    names = [signal.name for signal in contents.signals]
    sounds = [i for i, name in enumerate(names) if kind_of(name) == "pcg"]
    if not names:
        raise BedsideError(f"{contents.path}: the file holds no signal, so no ECG; choose another file")
    if leads:
        places = find_leads(names, leads, str(contents.path))
        ecg, sounds = [i for i in places if i not in sounds], [i for i in places if i in sounds]
        if not ecg:
            raise BedsideError(f"{contents.path}: heart sounds alone cannot be monitored; add an ECG --lead")
    elif not (ecg := best_leads(names, ecg_places(contents.signals))):
        raise BedsideError(
            f"{contents.path}: found no ECG among its signals ({listing(names)}); "
            "if one of them is ECG, name it with --lead"
        )
    return ecg + sounds[:1]
