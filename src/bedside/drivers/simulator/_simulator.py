"""The simulator as a Source."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count, pairwise, takewhile

import numpy as np

from bedside.drivers.simulator import _waves
from bedside.drivers.simulator._background import Background, pacing_mv
from bedside.drivers.simulator._rhythm import TrueBeat, beats
from bedside.drivers.simulator._scenarios import script_for
from bedside.drivers.source import MAX_RATE_HZ, MIN_RATE_HZ, Block, Channel, Samples, SourceInfo
from bedside.errors import BedsideError

CHANNELS = (Channel("II"), Channel("V5"), Channel("PCG", "pcg"))
PAGE_S = 10  # always drawn in whole pages, so that the size of the blocks cannot matter
RAIL_MV = 5.0  # where an amplifier with an open input comes to rest
LONGEST_S = 1e9
PCG_NOISE = 0.012
FEVER_C = 39.6
FEVER_RISE_S = 30.0  # far quicker than life, so that a demonstration need not wait
_LEADS = frozenset({0, 1})


class Simulator:
    """Leads II and V5, heart sounds and temperature. The same arguments give the same samples.

    `hr` is the rate of the scenario's event where that has one (such as brady, vt or block),
    and otherwise the resting rate. `onset_s` and `length_s` say when the event begins and how long it
    lasts. `noise_mv` is the RMS of muscle noise; at 0 the baseline is still as well.
    """

    def __init__(
        self,
        scenario: str = "normal",
        *,
        seed: int = 0,
        rate_hz: float = 250,
        hr: float | None = None,
        duration_s: float | None = None,
        onset_s: float | None = None,
        length_s: float | None = None,
        qtc_ms: float = 410.0,
        noise_mv: float = 0.008,
        mains_hz: float = 50.0,
        hum_mv: float = 0.5,
        temp_c: float = 36.8,
    ) -> None:
        for name, value, low, high in (
            ("seed", seed, 0, 2**64),
            ("rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ),
            ("hr", hr, 10, 350),
            ("duration_s", duration_s, 0, LONGEST_S),
            ("onset_s", onset_s, 0, LONGEST_S),
            ("length_s", length_s, 0, LONGEST_S),
            ("qtc_ms", qtc_ms, 300, 700),
            ("noise_mv", noise_mv, 0, 10),
            ("mains_hz", mains_hz, 45, 65),
            ("hum_mv", hum_mv, 0, 100),
            ("temp_c", temp_c, 20, 45),
        ):
            if value is not None and not low <= value <= high:
                raise BedsideError(f"sim: {name}={value} is out of range; give one from {low:g} to {high:g}")
        self._script = script_for(scenario, hr, onset_s, length_s)
        self._info = SourceInfo(float(rate_hz), CHANNELS, demo=True, duration_s=duration_s)
        self._background = Background(seed, mains_hz, hum_mv)
        self._seed = seed
        self._qtc_ms = qtc_ms
        self._noise_mv = noise_mv
        self._temp_c = temp_c

    @property
    def info(self) -> SourceInfo:
        return self._info

    def true_beats(self, until_s: float) -> list[TrueBeat]:
        """The beats whose R peak comes before `until_s`, including any that a loose lead hides."""
        if self._info.duration_s is not None:
            until_s = min(until_s, self._info.duration_s)
        return list(takewhile(lambda beat: beat.t < until_s, self._beats()))

    def blocks(self, size: int) -> Iterator[Block]:
        """Blocks from the start. None crosses a whole second, or the moment a lead comes off or back."""
        duration_s = self._info.duration_s
        end = math.inf if duration_s is None else self._index(duration_s)
        for first_s, samples in self._pages():
            first = self._index(first_s)
            last = int(min(first + samples.shape[1], end))
            readings = {self._index(s): self._temperature_c(s) for s in range(first_s, first_s + PAGE_S)}
            loose = self._loose_spans(first_s)
            cuts = {*readings, last, *(edge for span in loose for edge in span)}
            for begin, stop in pairwise(sorted(cut for cut in cuts if first <= cut <= last)):
                off = _LEADS if any(a <= begin < b for a, b in loose) else frozenset()
                if off:
                    samples[:2, begin - first : stop - first] = RAIL_MV
                for start in range(begin, stop, size):
                    part = samples[:, start - first : min(start + size, stop) - first]
                    yield Block(start, part, off, readings.get(start))
            if last == end:
                return

    def close(self) -> None:
        """There is nothing to release."""

    def _beats(self) -> Iterator[TrueBeat]:
        return beats(self._script, self._seed, self._qtc_ms)

    def _index(self, time_s: float) -> int:
        """The first sample at or after a time."""
        return math.ceil(round(time_s * self._info.rate_hz, 6))

    def _pages(self) -> Iterator[tuple[int, Samples]]:
        coming = self._beats()
        near: deque[TrueBeat] = deque()
        for first_s in count(0, PAGE_S):
            while near and near[0].t_off + _waves.AFTER_T_S < first_s:
                near.popleft()
            while not near or near[-1].t - _waves.BEFORE_S < first_s + PAGE_S:
                if (beat := next(coming, None)) is None:
                    break
                near.append(beat)
            yield first_s, self._draw(first_s, near)

    def _draw(self, first_s: int, near: deque[TrueBeat]) -> Samples:
        rate_hz = self._info.rate_hz
        time_s = np.arange(self._index(first_s), self._index(first_s + PAGE_S)) / rate_hz
        samples = np.random.default_rng([self._seed, 1, first_s]).standard_normal((3, len(time_s)))
        samples[:2] *= self._noise_mv * self._background.muscle_tone(time_s)
        samples[2] *= PCG_NOISE
        if self._noise_mv:
            samples[:2] += self._background.wander_mv(time_s)
        if self._script.paced:
            samples[:2] += pacing_mv(time_s, self._script.resting_bpm)
        for beat in near:
            span = slice(*np.searchsorted(time_s, (beat.t - _waves.BEFORE_S, beat.t_off + _waves.AFTER_T_S)))
            samples[:2, span] += _waves.ecg_mv(beat, time_s[span])
            samples[2, span] += _waves.heart_sounds(beat, time_s[span], rate_hz)
        for episode in self._script.between(first_s, first_s + PAGE_S):
            if (wave := self._background.episode_mv(episode, time_s)) is not None:
                samples[:2] += wave
        return samples

    def _loose_spans(self, first_s: int) -> list[tuple[int, int]]:
        stop_s = first_s + PAGE_S
        return [
            (self._index(episode.start_s), self._index(min(episode.stop_s, stop_s)))
            for episode in self._script.between(first_s, stop_s)
            if episode.event == "lead_off"
        ]

    def _temperature_c(self, time_s: float) -> float:
        temp_c = self._temp_c + 0.04 * math.sin(time_s / 47)
        if (episode := self._script.at(time_s)) and episode.event == "fever":
            temp_c += (FEVER_C - self._temp_c) * min(1.0, (time_s - episode.start_s) / FEVER_RISE_S)
        return round(temp_c, 2)
