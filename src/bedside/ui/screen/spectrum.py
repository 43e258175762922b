"""The live spectrum, whose pixel columns are those of the trace above it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pygame
from numpy.typing import NDArray

from bedside.appliance.dsp.spectra import Centring, Dwt, Spectrogram, Stft
from bedside.appliance.events import Trace
from bedside.appliance.storage.history import Strip
from bedside.drivers.source import Samples
from bedside.ui.plots.colour_scale import PALETTE, shades
from bedside.ui.screen.layout import Area
from bedside.ui.screen.trace_picture import Wave, runs

_HIGHEST_HZ = 125  # of the STFT's even rows; with more, the ECG would be a line along the foot
_MOST_A_FRAME_S = 1.0  # of signal: a picture that starts anew catches up over frames, and the trace runs on
_RUN_IN_S = 2.0
_HALF = 0.5 + 1e-4  # a pixel's edge may lie just between two columns, and rounding must not decide


@dataclass(frozen=True)
class SpectrumStyle:
    area: Area
    channel: int
    choice: Stft | Dwt


@lru_cache(maxsize=4)
def axis_of(choice: Stft | Dwt, rate_hz: float) -> Spectrogram:
    """The rows that are shown, with no columns."""
    whole = choice.stream(rate_hz).feed([])
    rows = len(whole.centres_hz) if isinstance(choice, Dwt) else int((whole.centres_hz <= _HIGHEST_HZ).sum())
    return replace(
        whole,
        amplitudes_mv=whole.amplitudes_mv[:rows],
        edges_hz=whole.edges_hz[: rows + 1],
        centres_hz=whole.centres_hz[:rows],
    )


@lru_cache(maxsize=4)
def lag_of(choice: Stft | Dwt, rate_hz: float) -> int:
    return choice.stream(rate_hz).lag


class Spectrum:
    """It works on uncompressed samples: the trace's points are moved in time, which would show as noise."""

    def __init__(self, channel: int, rate_hz: float) -> None:
        self.channel = channel
        self._centre = Centring(rate_hz)
        self._history = Strip()
        self._next = 0
        self._ring: _Ring | None = None

    def take(self, raw: Trace) -> None:
        if raw.channel == self.channel:
            if raw.start != self._next:
                self._centre([math.nan])
            self._next = raw.start + len(raw.points)
            points = self._centre(raw.points).astype(np.float32)
            self._history = self._history.with_trace(Trace(raw.channel, raw.start, raw.points_per_s, points))

    def under(self, wave: Wave, px_per_s: float, style: SpectrumStyle) -> list[Wave]:
        if (signal := self._history.traces.get(self.channel)) is None:
            return []
        earliest = math.floor(((wave.head - style.area.w) / px_per_s - _RUN_IN_S) * signal.points_per_s)
        ring = self._ring
        if (
            not ring
            or (ring.style, ring.px_per_s) != (style, px_per_s)
            or ring.fed < max(earliest, signal.start)
        ):
            self._ring = ring = _Ring(style, px_per_s, signal.points_per_s, max(earliest, signal.start))
        ring.advance(signal, wave.head)
        return [Wave(style.area, ring, wave.first, min(ring.head, wave.head), wave.scrolls)]


class _Ring:
    """Pixel column c lies at c modulo the width, and is drawn once."""

    def __init__(self, style: SpectrumStyle, px_per_s: float, rate_hz: float, start: int) -> None:
        self.style, self.px_per_s, self.fed = style, px_per_s, start
        self.ring = pygame.Surface((max(style.area.w, 1), max(style.area.h, 1)), depth=32)
        self.ring.fill(PALETTE[0].tolist())
        self._stream = style.choice.stream(rate_hz, start / rate_hz)
        self._held = self._stream.feed([])  # the columns that no pixel has used up
        self._rows = len(axis_of(style.choice, rate_hz).centres_hz)
        self.head = math.ceil(self._held.first_s * px_per_s)

    def advance(self, signal: Trace, most: int) -> None:
        """Draw what the new samples complete, up to the column `most`."""
        fresh = signal.points[self.fed - signal.start :][: round(_MOST_A_FRAME_S * signal.points_per_s)]
        self.fed += len(fresh)
        held = self._held
        mv = np.hstack([held.amplitudes_mv, self._stream.feed(fresh).amplitudes_mv])
        edges_s = np.arange(self.head, max(most, self.head) + 1) / self.px_per_s
        edges = np.floor((edges_s - held.first_s) / held.step_s + _HALF).astype(np.intp).clip(0)
        edges = edges[edges < mv.shape[1]]
        used = 0
        if len(edges) > 1:
            used = int(edges[-1])
            self._draw(np.maximum.reduceat(mv[: self._rows, : used + 1], edges, axis=1)[:, :-1])
        self._held = replace(held, amplitudes_mv=mv[:, used:], first_s=held.first_s + used * held.step_s)

    def inked_rows(self, column: int, count: int) -> tuple[int, int]:
        return 0, self.ring.get_height()

    def _draw(self, mv: Samples) -> None:
        """A pixel shows the largest of the cells that it covers."""
        width, height = self.ring.get_size()
        cells = shades(np.maximum.reduceat(mv, np.arange(height) * self._rows // height, axis=0))
        pixels: NDArray[np.uint8] = PALETTE[cells[::-1].T]
        for column, count in runs(self.head, self.head + len(pixels), width):
            x, first = column % width, column - self.head
            pygame.surfarray.pixels3d(self.ring)[x : x + count] = pixels[first : first + count]
        self.head += len(pixels)
