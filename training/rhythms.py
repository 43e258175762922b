"""Rhythms that the databases hardly hold, put together from real patients' waves.

Atria, ventricles and a pacemaker each get their own times, so that every way in which they can agree or
fail is seen: heart block, standstill, flutter, loss of capture, a newborn's beats, torsades.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from training import corpus, shapes
from training.augment import Random, either_sign, log_uniform, one_of, stretched
from training.pacing import PULSE_AT, pulse_shapes
from training.shapes import Cycle, resized

_SMALLEST_QRS_MV = 0.19
_KINDS = {
    "sinus": 0.09,
    "peaked_t": 0.08,
    "newborn": 0.08,
    "block": 0.15,
    "standstill": 0.12,
    "flutter": 0.12,
    "af": 0.04,
    "paced": 0.14,
    "vt": 0.05,
    "agonal": 0.04,
    "generator": 0.07,
    "flat": 0.02,
}


@dataclass
class Strip:
    """Two leads, and the places of what they hold. None is for what nobody has labelled."""

    mv: np.ndarray
    beats: list[float] = field(default_factory=list)
    p_waves: list[float] | None = field(default_factory=list)
    pulses: list[float] | None = field(default_factory=list)
    pulses_mv: np.ndarray | float = 0.0  # apart from `mv`: they do not follow its gain or its filters
    af: float = 0.0
    known: np.ndarray | bool = True  # where `beats` can be trusted
    clean: bool = True  # it holds little noise of its own
    true_size: bool = False  # its millivolts are part of what it teaches
    kind: str = "recorded"


def add_wave(mv: np.ndarray, start: float, wave: np.ndarray) -> None:
    start = int(np.floor(start))
    low, high = max(start, 0), min(start + wave.shape[-1], mv.shape[-1])
    if low < high:
        mv[:, low:high] += wave[:, low - start : high - start]


def _interval(bpm: float) -> float:
    return 60 * RATE_HZ / bpm


class Rhythms:
    def __init__(self, data: Path, without_fold: int | None, holters: list[corpus.Record], random: Random):
        self._random = random
        twelve_lead = [r for r in corpus.load(data / "ludb", without_fold) if not corpus.is_paced(r.header)]
        self._patients = [cycles for r in twelve_lead if (cycles := shapes.real_cycles(r, "ii"))] * 2
        self._patients += [
            cycles
            for r in corpus.load(data / "qtdb", without_fold)
            if not corpus.is_paced(r.header) and (cycles := shapes.real_cycles(r, "q1c"))
        ]
        self._with_p = [with_p for each in self._patients if (with_p := [c for c in each if c.p is not None])]
        self.pvcs = [pvcs for record in holters if (pvcs := shapes.real_pvcs(record, random))]
        self._pulses = pulse_shapes(random)

    def __call__(self, length: int, kind: str | None = None) -> Strip:
        kind = kind or self._random.choice(list(_KINDS), p=list(_KINDS.values()))
        strip = Strip(np.zeros((2, length), np.float32), true_size=True, kind=kind)
        getattr(self, f"_{kind}")(strip)
        return strip

    def cycle(self) -> Cycle:
        random = self._random
        if random.random() < 0.14:
            return shapes.drawn_cycle(random)
        cycle = one_of(random, one_of(random, self._patients))
        cycle = cycle.in_leads(shapes.lead_mixture(random, len(cycle.qrs)))
        sizes = np.ptp(cycle.qrs, axis=1) + 1e-3
        wanted = sizes * log_uniform(random, 0.5, 1.6)
        if random.random() < 0.2:
            wanted = random.uniform(_SMALLEST_QRS_MV, 0.45, 2)
        cycle = cycle.in_leads(np.diag(np.maximum(wanted, _SMALLEST_QRS_MV) / sizes))
        return replace(cycle, qrs=resized(cycle.qrs, cycle.qrs.shape[1] * random.uniform(0.85, 1.25)))

    def wide_cycle(self) -> Cycle:
        random = self._random
        if random.random() < 0.35:
            cycle = self.cycle()
            qrs = resized(cycle.qrs, random.uniform(0.13, 0.22) * RATE_HZ)
            opposite = -qrs.sum(axis=1) / np.abs(qrs).sum(axis=1) * np.ptp(qrs, axis=1)
            t_wave = resized(shapes.bump(0.3, 1.5), cycle.st_t.shape[1]) * random.uniform(0.15, 0.6)
            cycle = Cycle(None, qrs, cycle.st_t * np.linspace(1, 0, len(t_wave)) + np.outer(opposite, t_wave))
        else:
            cycle = shapes.pvc_cycle(one_of(random, one_of(random, self.pvcs)))
            cycle = cycle.in_leads(shapes.lead_mixture(random, 2))
        sizes = np.ptp(cycle.qrs, axis=1) + 1e-3
        return cycle.in_leads(np.diag(np.maximum(sizes * log_uniform(random, 0.35, 1.2), 0.35) / sizes))

    def p_wave(self, tall: bool = True) -> np.ndarray:
        """Some patient's P wave in two leads; if `tall`, as large as a small QRS."""
        random = self._random
        wave = shapes.drawn_p(random) * 0.1
        if random.random() < 0.72:
            wave = one_of(random, one_of(random, self._with_p)).p
            wave = shapes.lead_mixture(random, len(wave)) @ wave
            wave = resized(wave, wave.shape[1] * random.uniform(0.85, 1.15))
        if not tall:
            return wave
        sizes = np.ptp(wave, axis=1, keepdims=True) + 1e-3
        # Enlarging a tiny P wave enlarges the recording's noise with it, until it is as steep as a QRS.
        steepest = np.abs(np.diff(wave)).max(axis=1, keepdims=True) + 1e-4
        gains = np.minimum(random.uniform(0.08, 0.36, (2, 1)) / sizes, np.minimum(6, 0.055 / steepest))
        return wave * gains

    def _times(self, length: int, interval: float, jitter: float = 0.02) -> np.ndarray:
        random, count = self._random, int(length / interval * 1.4) + 4
        steps = interval * (
            1 + one_of(random, [0, jitter / 2, jitter, 2 * jitter]) * random.normal(size=count)
        )
        times = np.cumsum(steps) - random.uniform(1, 2) * interval
        return times[times < length + 60]

    def _during_failure(self, times: np.ndarray, length: int) -> np.ndarray:
        """Which times fall in a failure that lasts throughout, begins, or begins and ends."""
        random = self._random
        start = one_of(random, [-length, random.uniform(0.05, 0.7) * length])
        stop = one_of(random, [2 * length, 2 * length, max(start, 0) + random.uniform(1.5, 7) * RATE_HZ])
        return (times > start) & (times < stop)

    def add_p_waves(self, strip: Strip, wave: np.ndarray, starts: np.ndarray) -> None:
        for start in starts:
            add_wave(strip.mv, start, wave * self._random.uniform(0.88, 1.12))
            if strip.p_waves is not None:
                strip.p_waves.append(start + wave.shape[1] / 2)

    def add_free_p_waves(self, strip: Strip) -> None:
        random = self._random
        interval = _interval(one_of(random, [random.uniform(55, 110), random.uniform(35, 190)]))
        self.add_p_waves(strip, self.p_wave(random.random() < 0.85), self._times(strip.mv.shape[1], interval))

    def add_pulses(self, strip: Strip, places: np.ndarray) -> None:
        random, mv = self._random, np.zeros_like(strip.mv)
        shape = np.outer([1, random.uniform(0.3, 1) * either_sign(random)], one_of(random, self._pulses))
        uneven = one_of(random, [0.05, 0.3])
        for place in places:
            add_wave(mv, place - PULSE_AT, shape * (1 + uneven * random.uniform(-1, 1)))
        strip.pulses_mv = strip.pulses_mv + mv
        if strip.pulses is not None:
            strip.pulses += places.tolist()

    def add_beats(self, strip: Strip, cycle: Cycle, starts: np.ndarray, interval: float) -> None:
        """Beats that begin at `starts`, with a QT that suits the interval."""
        random = self._random
        qrs = resized(cycle.qrs, min(cycle.qrs.shape[1], 0.65 * interval))
        span = cycle.st_t.shape[1] * (interval / 210) ** 0.3 * random.uniform(0.85, 1.25)
        wave = np.hstack([qrs, resized(cycle.st_t, min(span, max(interval - qrs.shape[1], 8) * 1.1))])
        peak = int(np.abs(qrs - np.linspace(0, qrs[:, -1], qrs.shape[1], axis=1)).sum(axis=0).argmax())
        depth, breath = random.uniform(0, 0.2), random.uniform(100, 250)
        for start in starts:
            moved = stretched(wave, 1 - start % 1, 1, wave.shape[1])
            add_wave(strip.mv, start + 1, moved * (1 + depth * np.sin(start / breath)))
            strip.beats.append(start + peak)

    def _conduct(self, strip: Strip, cycle: Cycle, interval: float, pr: float) -> None:
        """Each P wave leads a beat, but for some that are blocked or give way to a PVC."""
        random, length = self._random, strip.mv.shape[1]
        starts = self._times(length, interval, one_of(random, [0.02, 0.02, 0.05]))
        lost, draw = np.zeros(len(starts), bool), random.random()
        if draw < 0.2:
            lost = self._during_failure(starts, length)
        elif draw < 0.32:
            lost = one_of(random, [random.random(len(starts)) < 0.3, np.arange(len(starts)) % 2 == 0])
        elif draw < 0.45 and interval > 140:
            lost = (np.arange(len(starts)) % one_of(random, [2, 2, 3, 5])) == 1
            early = starts[lost] - random.uniform(0.1, 0.4) * interval
            self.add_beats(strip, self.wide_cycle(), early, interval)
        if cycle.p is not None:
            arrest = draw < 0.06
            self.add_p_waves(strip, cycle.p, starts[~lost | (not arrest)] - max(pr, cycle.p.shape[1]))
        self.add_beats(strip, cycle, starts[~lost], interval)

    def _sinus(self, strip: Strip) -> None:
        random, cycle = self._random, self.cycle()
        interval = _interval(log_uniform(random, 15 if random.random() < 0.3 else 45, 330))
        if random.random() < 0.35:
            cycle = replace(cycle, p=self.p_wave())
        cycle = replace(cycle, p=cycle.p if interval > 90 else None)
        self._conduct(
            strip, cycle, interval, one_of(random, [random.uniform(30, 50), random.uniform(30, 90)])
        )

    def _peaked_t(self, strip: Strip) -> None:
        random = self._random
        cycle = shapes.with_peaked_t(random, self.cycle() if random.random() < 0.85 else self.wide_cycle())
        cycle = replace(cycle, p=cycle.p if random.random() < 0.5 else None)
        self._conduct(strip, cycle, _interval(log_uniform(random, 30, 110)), random.uniform(35, 60))

    def newborn_cycle(self) -> Cycle:
        random, cycle = self._random, self.cycle()
        p_wave = None if cycle.p is None else resized(cycle.p, cycle.p.shape[1] * random.uniform(0.5, 0.8))
        qrs = resized(cycle.qrs, max(cycle.qrs.shape[1] * random.uniform(0.42, 0.75), 11))
        st_t = resized(cycle.st_t, cycle.st_t.shape[1] * random.uniform(0.6, 1))
        return Cycle(p_wave, qrs, st_t)

    def _newborn(self, strip: Strip) -> None:
        random, cycle = self._random, self.newborn_cycle()
        interval = _interval(one_of(random, [random.uniform(70, 200), random.uniform(200, 320)]))
        cycle = replace(cycle, p=cycle.p if interval > 70 or random.random() < 0.3 else None)
        self._conduct(strip, cycle, interval, random.uniform(20, 32))

    def _escape(self, strip: Strip) -> tuple[np.ndarray, float, Cycle]:
        random = self._random
        interval = _interval(random.uniform(16, 50))
        cycle = self.cycle() if random.random() < 0.55 else self.wide_cycle()
        return self._times(strip.mv.shape[1], interval), interval, cycle

    def _block(self, strip: Strip) -> None:
        self.add_free_p_waves(strip)
        starts, interval, cycle = self._escape(strip)
        if self._random.random() < 0.25:
            starts = starts[starts < self._random.uniform(0.2, 0.7) * strip.mv.shape[1]]
        self.add_beats(strip, cycle, starts, interval)

    def _standstill(self, strip: Strip) -> None:
        self.add_free_p_waves(strip)

    def _flat(self, strip: Strip) -> None:
        pass

    def _flutter(self, strip: Strip) -> None:
        random, length = self._random, strip.mv.shape[1]
        period = _interval(random.uniform(200, 360))
        strip.mv += shapes.flutter_waves(random, length, period) * random.uniform(0.08, 0.45)
        ratios = one_of(random, [[2], [3], [4], [4], [2, 3, 4], [4, 5, 6], [7, 8]])
        starts = (np.cumsum(random.choice(ratios, 60)) - random.uniform(4, 8)) * period
        starts = starts[starts < length + 60]
        if random.random() < 0.35:
            starts = starts[~self._during_failure(starts, length)]
        self.add_beats(strip, self.cycle(), starts, min(ratios) * period)
        strip.p_waves, strip.af = None, np.nan

    def _af(self, strip: Strip) -> None:
        random, length = self._random, strip.mv.shape[1]
        strip.mv += shapes.fibrillatory_waves(random, length) * log_uniform(random, 0.02, 0.28)
        interval = _interval(random.uniform(45, 170))
        steps = np.maximum(interval * np.exp(random.normal(0, random.uniform(0.13, 0.3), 60)), 65)
        starts = np.cumsum(steps) - 1.5 * interval
        starts, strip.af = starts[starts < length + 60], 1.0
        if random.random() < 0.3:
            starts, strip.af = starts[~self._during_failure(starts, length)], np.nan
        self.add_beats(strip, self.cycle(), starts, 0.85 * interval)

    def _paced(self, strip: Strip) -> None:
        random, length = self._random, strip.mv.shape[1]
        interval = _interval(random.uniform(45, 125))
        places = self._times(length, interval, 0)
        lost = np.zeros(len(places), bool)
        if random.random() < 0.7:
            lost = one_of(
                random, [self._during_failure(places, length)] * 3 + [random.random(len(places)) < 0.4]
            )
        cycle = self.wide_cycle() if random.random() < 0.6 else self.cycle()
        own_beats = random.random() < 0.25  # the pacemaker starts only when they stop
        self.add_pulses(strip, places[lost] if own_beats else places)
        self.add_beats(strip, cycle, places[~lost] + random.uniform(-4, 10), interval)
        if random.random() < 0.25:  # the atrium is paced too
            atrial = places - random.uniform(35, 60)
            self.add_pulses(strip, atrial)
            self.add_p_waves(strip, self.p_wave(random.random() < 0.5), atrial + 3)
        elif random.random() < 0.45:
            self.add_free_p_waves(strip)
        if lost.any() and random.random() < 0.3:
            starts, interval, cycle = self._escape(strip)
            free = np.abs(starts[:, None] - np.r_[strip.beats, -999]).min(axis=1) > 250
            self.add_beats(strip, cycle, starts[free], interval)

    def _generator(self, strip: Strip) -> None:
        """A test generator's bare triangles. From 0.45 mV they are beats, however like a P wave."""
        random = self._random
        at = np.linspace(0, 1, round(one_of(random, [0.04, *random.uniform(0.04, 0.13, 3)]) * RATE_HZ) + 1)
        sizes = [one_of(random, [random.uniform(0.45, 0.7), log_uniform(random, 0.45, 5)]) for _ in range(2)]
        qrs = np.outer(sizes, np.interp(at, [0, random.uniform(0.4, 0.6), 1], [0, 1, 0]))
        interval = _interval(one_of(random, [random.uniform(50, 130), log_uniform(random, 15, 320)]))
        self._conduct(strip, Cycle(None, qrs, np.zeros((2, 20))), interval, 0)

    def _agonal(self, strip: Strip) -> None:
        """The very wide, slow complexes of a dying or poisoned heart. No P wave is that large."""
        random, cycle = self._random, self.wide_cycle()
        slower, sizes = random.uniform(1.3, 2.2), np.ptp(cycle.qrs, axis=1)
        cycle = Cycle(None, *(resized(wave, wave.shape[1] * slower) for wave in (cycle.qrs, cycle.st_t)))
        cycle = cycle.in_leads(np.diag(np.maximum(sizes, random.uniform(0.6, 2)) / sizes))
        interval = _interval(random.uniform(20, 95))
        self.add_beats(strip, cycle, self._times(strip.mv.shape[1], interval, 0.04), interval)

    def _vt(self, strip: Strip) -> None:
        """Monomorphic: a wide complex that runs straight into its opposite T."""
        random, length = self._random, strip.mv.shape[1]
        interval = _interval(random.uniform(130, 260))
        if random.random() < 0.5:
            self.add_beats(strip, self.wide_cycle(), self._times(length, interval), interval)
            return
        phase = (np.arange(length) / interval + random.random()) % 1
        width, t_height = random.uniform(0.09, 0.17), random.uniform(0.3, 0.7)
        lobes = ((0.3, width, 1), (0.3 + random.uniform(0.35, 0.5), 0.2, -t_height))
        mv = sum(height * np.exp(-((((phase - at + 0.5) % 1 - 0.5) / w) ** 2)) for at, w, height in lobes)
        strip.mv += mv * np.array([[log_uniform(random, 0.4, 3)] for _ in range(2)])
        strip.beats = np.flatnonzero((phase[:-1] < 0.3) & (phase[1:] >= 0.3)).tolist()

    def _torsades(self, strip: Strip) -> None:
        """Fast, wide complexes whose axis turns right round in 10 to 40 beats."""
        random, length = self._random, strip.mv.shape[1]
        bpm = random.uniform(170, 290) * (1 + 0.05 * resized(random.normal(size=8), length))
        phase = 2 * np.pi * np.cumsum(bpm) / 60 / RATE_HZ
        axis = phase / random.uniform(10, 40) + random.uniform(0, 6.3, (2, 1))
        wave = np.sin(phase) + random.uniform(0.1, 0.5) * np.sin(2 * phase + random.uniform(0, 6.3))
        across = np.cos(phase) * random.uniform(0.1, 0.45)
        strip.mv += (np.cos(axis) * wave + np.sin(axis) * across) * log_uniform(random, 0.3, 1.6)
        strip.known = False

    def add_run(self, strip: Strip) -> None:
        """A run of VT, made of one PVC, in place of some of a real strip's beats."""
        random, mv, beats = self._random, strip.mv, np.array(strip.beats)
        length, interval = mv.shape[1], _interval(random.uniform(125, 260))
        last = one_of(random, beats[(beats > 0) & (beats < length - 300)].tolist() or [0])
        steps = np.r_[random.uniform(85, 140), interval * random.normal(1, 0.05, random.integers(3, 16))]
        peaks = last + np.cumsum(steps)
        resumed = next((beat for beat in beats if beat > peaks[-1] + 130), length + 100)
        pvc, speed = one_of(random, one_of(random, self.pvcs)), random.uniform(1, max(1.1, 95 / interval))
        shape = stretched(pvc, 0, speed, int(pvc.shape[1] / speed)) * log_uniform(random, 0.4, 1.8)
        usual_mv = np.ptp(mv[:, : int(last) + 100], axis=1, keepdims=True)
        shape *= usual_mv / (np.ptp(pvc, axis=1, keepdims=True) + 0.2)
        edges = [peaks[0] - 35, peaks[0] - 5, resumed - 70, resumed - 45]
        strip.mv = (mv - np.median(mv, axis=1, keepdims=True)) * np.interp(
            np.arange(length), edges, [1, 0, 0, 1]
        )
        for peak in peaks:
            add_wave(strip.mv, peak - shapes.PVC_PEAK / speed, shape * random.uniform(0.8, 1.2, (2, 1)))
        strip.beats = [*beats[beats <= last], *peaks, *beats[beats >= resumed]]
        strip.p_waves, strip.af = None, np.nan

    def stop_ventricles(self, strip: Strip) -> None:
        """Cut beats out of a real, regular strip. The patient's own P waves and noise are left."""
        beats, length = np.array(strip.beats), strip.mv.shape[1]
        lost = self._during_failure(beats, length)
        span = int(min(0.52 * RATE_HZ, np.diff(beats).min() - 60))
        mv = np.pad(strip.mv, ((0, 0), (200, 400)), "edge")
        for start in (beats[lost & (beats > -180) & (beats < length + 200)] + 182).astype(int):
            cut = mv[:, start : start + span + 18]
            cut -= shapes.levelled(cut)
        strip.mv, strip.beats, strip.af = mv[:, 200:-400], beats[~lost].tolist(), np.nan
        strip.true_size = True
