"""WFDB records. The wfdb package writes only whole signals from memory, so it writes just the annotations."""

import math
import re
from pathlib import Path

import numpy as np

from bedside.drivers.counts import Scale
from bedside.drivers.files.write._outgoing import Annotation, Extent, Outgoing, plain, spelt, survey, unit_of
from bedside.errors import BedsideError

_FINE_GAIN = 1e6  # for values on no scale: a count is a nanovolt
_LONGEST_NOTE = 255


def write_wfdb(header: Path, signal: Outgoing) -> float:
    name, info = header.stem, signal.info
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise BedsideError(f"WFDB cannot name a record {name!r}; use only a to z, digits, - and _")
    length, extents, gaps = survey(signal)
    scales = [_scale(extent) for extent in extents]
    bits = 16 if all(_reach(e) * s.gain < 2**15 - 1 for e, s in zip(extents, scales, strict=True)) else 32
    gains = np.array([[scale.gain] for scale in scales])
    firsts, sums = None, np.zeros(len(scales), np.int64)
    with header.with_suffix(".dat").open("wb") as file:
        for piece in signal.pieces():
            counts = np.where(np.isfinite(piece), np.rint(piece * gains), -(2 ** (bits - 1))).astype(np.int64)
            firsts, sums = counts[:, 0] if firsts is None else firsts, (sums + counts.sum(axis=1)) % 2**16
            file.write(counts.T.astype(f"<i{bits // 8}").tobytes())
    assert firsts is not None
    start = ""
    if signal.start:
        start = f" {signal.start.time().isoformat('milliseconds')} {signal.start:%d/%m/%Y}"
    lines = [f"{name} {len(scales)} {info.rate_hz:.12g} {length}{start}"]
    for i, channel in enumerate(info.channels):
        gain = np.format_float_positional(scales[i].gain, trim="-")
        checksum = (sums[i] + 2**15) % 2**16 - 2**15
        lines.append(
            f"{name}.dat {bits} {gain}(0)/{unit_of(channel)} {bits} 0 {firsts[i]} {checksum} 0 "
            + (plain(channel.name) or f"ECG {i}")
        )
    lines += [f"# {plain(signal.comment)}"] if signal.comment else []
    lines += [
        f"# {key}: {spelt(text)}" for key, text in (("Name", signal.name), ("ID", signal.number)) if text
    ]
    header.write_text("\n".join(lines) + "\n")
    if notes := [*signal.annotations, *gaps]:
        _write_annotations(header, notes, info.rate_hz, length)
    return max((0.5 / scales[i].gain for i in info.leads if scales[i] is not extents[i].scale), default=0.0)


def _reach(extent: Extent) -> float:
    return max(-extent.low, extent.high)


def _scale(extent: Extent) -> Scale:
    """A baseline is a whole number, so a scale that misses zero cannot be kept."""
    most = (2**31 - 2) / max(_reach(extent), 1)
    if extent.scale and not extent.scale.phase and extent.scale.gain <= most:
        return extent.scale
    return Scale(min(_FINE_GAIN, 10.0 ** math.floor(math.log10(most))))


def _write_annotations(header: Path, notes: list[Annotation], rate_hz: float, length: int) -> None:
    import wfdb

    def place(note: Annotation) -> int:
        # Readers take a comment at sample 0 for a part of the file's own header, and drop it.
        return max(min(round(note.t * rate_hz), length - 1), 1 if note.symbol == '"' else 0)

    notes.sort(key=place)
    texts = [n.text + (f" ({n.duration_s:.3f} s)" if n.duration_s is not None else "") for n in notes]
    wfdb.wrann(
        header.stem,
        "atr",
        np.array([place(note) for note in notes]),
        [note.symbol for note in notes],
        aux_note=[plain(text)[:_LONGEST_NOTE] for text in texts],
        write_dir=str(header.parent),
    )
