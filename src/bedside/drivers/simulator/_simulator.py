"""The simulator as a Source."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count, pairwise, takewhile
from typing import Literal

import numpy as np

from bedside.drivers.simulator import _waves
from bedside.drivers.simulator._background import Background, pacing_mv
from bedside.drivers.simulator._circulation import SPO2_HOLD_S, TRANSIT_S, Circulation, Pulse, pulses
from bedside.drivers.simulator._rhythm import TrueBeat, beats
from bedside.drivers.simulator._scenarios import script_for
from bedside.drivers.source import MAX_RATE_HZ, MIN_RATE_HZ, Block, Channel, Samples, SourceInfo
from bedside.errors import BedsideError

CHANNELS = (Channel("II"), Channel("V5"), Channel("PCG", "pcg"))
MORE_CHANNELS = (Channel("Pleth", "pleth"), Channel("Resp", "resp"), Channel("SpO2", "spo2"))
PAGE_S = 10  # always drawn in whole pages, so that the size of the blocks cannot matter
RAIL_MV = 5.0  # where an amplifier with an open input comes to rest
LONGEST_S = 1e9
PCG_NOISE = 0.012
FEVER_C = 39.6
FEVER_RISE_S = 30.0  # far quicker than life, so that a demonstration need not wait
ST_RAMP_S = 30.0
_LOOSE = {"lead_off": frozenset({0, 1, 4}), "probe_off": frozenset({3, 5})}  # the channels that each loses

Signals = Literal["ecg", "all"]


class Simulator:
    """Leads II and V5, heart sounds and temperature. The same arguments give the same samples.

    `hr` is the rate of the scenario's event where that has one (such as brady, vt or block),
    and otherwise the resting rate. `onset_s` and `length_s` say when the event begins and how long it
    lasts. `noise_mv` is the RMS of muscle noise; at 0 the baseline is still as well.

    With `signals="all"` there are also a pleth, chest impedance, SpO2 and a blood pressure. The scenarios
    that are about those have them unasked. `st_mv` is the shift in `st_elevation`, and may be negative.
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
        signals: Signals | None = None,
        spo2: float = 97.0,
        resp_rate: float = 14.4,
        st_mv: float = 0.3,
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
            ("spo2", spo2, 35, 100),
            ("resp_rate", resp_rate, 2, 150),
            ("st_mv", st_mv, -2, 2),
        ):
            if value is not None and not low <= value <= high:
                raise BedsideError(f"sim: {name}={value} is out of range; give one from {low:g} to {high:g}")
        self._script = script_for(scenario, hr, onset_s, length_s)
        self._background = Background(seed, mains_hz, hum_mv)
        self._circulation: Circulation | None = None
        if signals == "all" or (signals is None and self._script.all_signals):
            self._circulation = Circulation(self._script, self._background, seed, spo2, resp_rate)
        channels = CHANNELS + (MORE_CHANNELS if self._circulation else ())
        self._info = SourceInfo(float(rate_hz), channels, demo=True, duration_s=duration_s)
        self._st_mv = st_mv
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
        for first_s, samples, cuff in self._pages():
            first = self._index(first_s)
            last = int(min(first + samples.shape[1], end))
            readings = {self._index(s): self._temperature_c(s) for s in range(first_s, first_s + PAGE_S)}
            loose = self._loose_spans(first_s)
            cuts = {*readings, last, *(edge for span in loose for edge in span[:2])}
            for begin, stop in pairwise(sorted(cut for cut in cuts if first <= cut <= last)):
                off = frozenset(c for a, b, lost in loose if a <= begin < b for c in lost if c < len(samples))
                for channel in off:
                    samples[channel, begin - first : stop - first] = RAIL_MV if channel < 2 else np.nan
                for start in range(begin, stop, size):
                    part = samples[:, start - first : min(start + size, stop) - first]
                    yield Block(start, part, off, readings.get(start), cuff.get(start))
            if last == end:
                return

    def close(self) -> None:
        """There is nothing to release."""

    def _beats(self) -> Iterator[TrueBeat]:
        return beats(self._script, self._seed, self._qtc_ms)

    def _index(self, time_s: float) -> int:
        """The first sample at or after a time."""
        return math.ceil(round(time_s * self._info.rate_hz, 6))

    def _pages(self) -> Iterator[tuple[int, Samples, dict[int, tuple[int, int, int] | None]]]:
        """Each page's first second, its samples, and the cuff's readings by sample."""
        coming, felt = self._beats(), self._pulses_by_page()
        near: deque[TrueBeat] = deque()
        for first_s in count(0, PAGE_S):
            while near and near[0].t_off + _waves.AFTER_T_S < first_s:
                near.popleft()
            while not near or near[-1].t - _waves.BEFORE_S < first_s + PAGE_S:
                if (beat := next(coming, None)) is None:
                    break
                near.append(beat)
            time_s = np.arange(self._index(first_s), self._index(first_s + PAGE_S)) / self._info.rate_hz
            samples, cuff = self._draw(first_s, time_s, near), {}
            if circulation := self._circulation:
                recent, seconds = next(felt), range(first_s, first_s + PAGE_S)
                samples = np.vstack([samples, circulation.draw(time_s, recent)])
                cuff = {self._index(s): circulation.cuff_mmhg(s, recent) for s in seconds}
            yield first_s, samples, cuff

    def _pulses_by_page(self) -> Iterator[list[Pulse]]:
        coming = pulses(self._script, self._beats())
        near: list[Pulse] = []
        for first_s in count(0, PAGE_S):
            near = [pulse for pulse in near if pulse.t + SPO2_HOLD_S >= first_s]
            while (not near or near[-1].t - TRANSIT_S < first_s + PAGE_S) and (pulse := next(coming, None)):
                near.append(pulse)
            yield near

    def _draw(self, first_s: int, time_s: Samples, near: deque[TrueBeat]) -> Samples:
        rate_hz = self._info.rate_hz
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
            if (episode := self._script.at(beat.t)) and episode.event == "st_elevation":
                shift_mv = self._st_mv * min(1.0, (beat.t - episode.start_s) / ST_RAMP_S)
                samples[:2, span] += shift_mv * _waves.st_shift(beat, time_s[span])
            samples[2, span] += _waves.heart_sounds(beat, time_s[span], rate_hz)
        for episode in self._script.between(first_s, first_s + PAGE_S):
            if (wave := self._background.episode_mv(episode, time_s)) is not None:
                samples[:2] += wave
        return samples

    def _loose_spans(self, first_s: int) -> list[tuple[int, int, frozenset[int]]]:
        stop_s = first_s + PAGE_S
        return [
            (self._index(episode.start_s), self._index(min(episode.stop_s, stop_s)), _LOOSE[episode.event])
            for episode in self._script.between(first_s, stop_s)
            if episode.event in _LOOSE
        ]

    def _temperature_c(self, time_s: float) -> float:
        temp_c = self._temp_c + 0.04 * math.sin(time_s / 47)
        if (episode := self._script.at(time_s)) and episode.event == "fever":
            temp_c += (FEVER_C - self._temp_c) * min(1.0, (time_s - episode.start_s) / FEVER_RISE_S)
        return round(temp_c, 2)
