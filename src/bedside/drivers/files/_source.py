"""A recording's chosen signals as a Source: in mV, at one rate, in blocks."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from bedside.drivers.files import _units
from bedside.drivers.files._leads import channel_kind
from bedside.drivers.files._recording import Chunk, Recording, no_rate
from bedside.drivers.source import MAX_RATE_HZ, NUMBER_KINDS, Block, Channel, Samples, SourceInfo
from bedside.errors import BedsideError

REDUCED_RATE_HZ = 1000.0  # a recording too fast for the monitor is averaged down to just above this
_FASTEST_TYPED_HZ = 50_000.0  # a time column that gives more has the wrong unit


class FileSource:
    """The signals at `places`, however many. The first sets the rate, and the others follow it."""

    def __init__(
        self,
        recording: Recording,
        places: Sequence[int],
        *,
        rate_hz: float | None = None,
        units: str | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        contents = recording.contents
        self.recording = recording
        self.notes = (*contents.notes, *notes)  # what the user should know of how the file was read
        self._path = contents.path
        self._places = list(places)
        self._signals = [contents.signals[i] for i in places]
        self._per_frame = self._signals[0].per_frame
        self._averaged = 1
        kinds = [channel_kind(signal.name) for signal in self._signals]
        if "ecg" not in kinds and kinds[0] != "pcg" and not {"pleth", "spo2"} <= {*kinds}:
            kinds[0] = "ecg"  # it was chosen as the lead, whatever its name
        self._held = [kind in NUMBER_KINDS for kind in kinds]
        for signal, kind in zip(self._signals, kinds, strict=True):
            if units is None and kind == "ecg" and not _units.may_be_voltage(signal.unit):
                raise BedsideError(
                    f"{self._path}: {signal.name} is in {signal.unit}, so it is no ECG; "
                    "choose another --lead, or if the unit is wrong give --units"
                )
        if rate_hz is None:
            if contents.frame_hz is None:
                raise no_rate(self._path)
            rate_hz = round(contents.frame_hz * self._per_frame, 9)
            if (
                MAX_RATE_HZ < rate_hz < (_FASTEST_TYPED_HZ if contents.typed else math.inf)
                and contents.rate_stated
            ):
                self._averaged = int(rate_hz // REDUCED_RATE_HZ)
        channels = tuple(Channel(s.name, kind) for s, kind in zip(self._signals, kinds, strict=True))
        length = contents.frames * self._per_frame // self._averaged
        rate_hz = float(rate_hz) / self._averaged
        try:
            self._info = SourceInfo(rate_hz, channels, True, length / rate_hz if rate_hz else None)
            self._scales = np.ones((len(channels), 1))
            if units is not None:
                for row in self._info.leads:
                    self._scales[row] = _units.flag_scale(units, self._signals[row])
        except BedsideError as error:
            raise BedsideError(f"{self._path}: {error}") from None
        if not length:
            raise BedsideError(f"{self._path}: the file holds no samples; copy or export it again")
        if units is None:
            self._find_scales(contents.typed)

    @property
    def info(self) -> SourceInfo:
        return self._info

    def blocks(self, size: int) -> Iterator[Block]:
        for start, samples, lead_off in self._pieces():
            samples *= self._scales
            for at in range(0, samples.shape[1], size):
                yield Block(start + at, samples[:, at : at + size], lead_off)

    def close(self) -> None:
        """A file is open only while `blocks` runs."""

    def _chunks(self) -> Iterator[Chunk]:
        try:
            yield from self.recording.chunks(self._places)
        except OSError as error:
            raise BedsideError(f"{self._path}: reading failed ({error.strerror}); check its disk") from None

    def _pieces(self) -> Iterator[tuple[int, Samples, frozenset[int]]]:
        """Long runs of unscaled samples at the final rate, each with its first index and its loose leads."""
        left, expected = np.empty((len(self._places), 0)), 0
        for chunk in self._chunks():
            length = len(chunk.values[0])
            samples = np.stack(
                [
                    _stretch(values, length, held)
                    for values, held in zip(chunk.values, self._held, strict=True)
                ],
                dtype=np.float64,
            )
            samples[np.isinf(samples)] = np.nan
            start = chunk.frame * self._per_frame
            if self._averaged > 1:
                if start == expected:
                    start, samples = start - left.shape[1], np.hstack([left, samples])
                expected = start + samples.shape[1]
                groups = samples.shape[1] // self._averaged
                samples, left = np.hsplit(samples, [groups * self._averaged])
                samples = samples.reshape(len(samples), groups, self._averaged).mean(axis=2)
            yield start // self._averaged, samples, chunk.lead_off

    def _find_scales(self, typed: bool) -> None:
        """By each lead's stated unit, or failing that by its size."""
        by_unit: dict[str | None, list[int]] = {}
        for row in self._info.leads:
            by_unit.setdefault(self._signals[row].unit or None, []).append(row)
        for unit, rows in by_unit.items():
            name = self._signals[rows[0]].name
            scale = _units.mv_per(unit)
            if unit is None:
                scale = self._scale_by_size(rows)
            elif scale is None:
                stated = "bare counts" if unit == _units.FULL_SCALE else unit
                raise self._ask_for_units(f"{name} is in {stated}, not in a voltage")
            elif typed and (swing := self._size(rows).swing) * scale > _units.ABSURD_SWING_MV:
                raise self._ask_for_units(f"{name} swings by {swing:.4g} {unit}, which no ECG does")
            self._scales[rows] = scale

    def _scale_by_size(self, rows: list[int]) -> float:
        name = self._signals[rows[0]].name
        size = self._size(rows)
        if not size.reach or (size.fits(1.0) and not size.whole):  # a flat line is flat in any unit
            return 1.0
        if re.search(r"(^|[\W_])v$", name, re.IGNORECASE) and size.fits(1000.0) and not size.whole:
            return 1000.0
        raise self._ask_for_units(f"the unit of {name} is not given (it swings by {size.reach:.4g})")

    def _size(self, rows: list[int]) -> _units.Size:
        return _units.measure((samples[rows] for _, samples, _ in self._pieces()), self._info.rate_hz)

    def _ask_for_units(self, cause: str) -> BedsideError:
        return BedsideError(f"{self._path}: {cause}; {_units.UNITS_HELP}")


def _stretch(values: Samples, length: int, held: bool) -> Samples:
    """The same span of time in `length` samples: `held`, or else averaged down or interpolated up."""
    if len(values) == length:
        return values
    if held:
        return values[np.arange(length) * len(values) // length]
    if len(values) < length:
        places = np.arange(length) * (len(values) / length)
        return np.asarray(np.interp(places, np.arange(len(values)), values))
    edges = np.arange(length + 1) * len(values) // length
    means: Samples = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
    return means
