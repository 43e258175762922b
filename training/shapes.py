"""The waves that constructed rhythms are made of: cut from real beats, or drawn."""

from dataclasses import dataclass, replace

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.offline.scoring.truth import marked_waves
from training.augment import Random, either_sign, log_uniform, one_of, stretched
from training.corpus import Record

PVC_PEAK = 28


@dataclass(frozen=True)
class Cycle:
    """One beat's waves, each as [lead, sample]."""

    p: np.ndarray | None
    qrs: np.ndarray
    st_t: np.ndarray

    def in_leads(self, mixture: np.ndarray) -> "Cycle":
        return Cycle(*(None if wave is None else mixture @ wave for wave in (self.p, self.qrs, self.st_t)))


def levelled(wave: np.ndarray) -> np.ndarray:
    """Beginning and ending at zero."""
    return wave - np.linspace(wave[..., 0], wave[..., -1], wave.shape[-1], axis=-1)


def resized(wave: np.ndarray, length: float) -> np.ndarray:
    length = max(round(length), 3)
    return stretched(wave, 0, (wave.shape[-1] - 1) / (length - 1), length)


def bump(seconds: float, power: float = 1.0) -> np.ndarray:
    return np.abs(np.sin(np.linspace(0, np.pi, max(round(seconds * RATE_HZ), 3)))) ** power


def real_cycles(record: Record, extension: str) -> list[Cycle]:
    """A few of a record's beats, cut in every lead where the marks in that file say."""
    whole = [w for w in marked_waves(record.marks(extension)) if w.qrs_on and w.qrs_off and w.t_off]
    cycles = []
    for beat in whole[:: max(len(whole) // 5, 1)]:
        on, off, end = (round(t * RATE_HZ) for t in (beat.qrs_on - 0.008, beat.qrs_off, beat.t_off + 0.02))
        if not on + 6 < off < end - 12:
            continue
        p = None
        if beat.p_on and beat.p_off and beat.p_off - beat.p_on > 0.05:
            p = levelled(
                record.mv[:, round(beat.p_on * RATE_HZ) - 2 : min(round(beat.p_off * RATE_HZ) + 3, on)]
            )
        qrst = levelled(record.mv[:, on:end])
        cycles.append(Cycle(p, qrst[:, : off - on], qrst[:, off - on :]))
    return cycles


def real_pvcs(record: Record, random: Random) -> list[np.ndarray]:
    """A few of a patient's PVCs as [lead, sample], their peaks at PVC_PEAK."""
    peaks = [round(mark.t * RATE_HZ) for mark in record.marks() if mark.symbol in "VE" and 1 < mark.t < 1700]
    return [levelled(record.mv[:, peak - PVC_PEAK : peak + 95]) for peak in random.permutation(peaks)[:12]]


def pvc_cycle(pvc: np.ndarray) -> Cycle:
    return Cycle(None, pvc[:, : PVC_PEAK + 22], pvc[:, PVC_PEAK + 22 :])


def lead_mixture(random: Random, leads: int) -> np.ndarray:
    """[2, lead]: two of the recorded leads, or ones that lie between them."""
    mixture = np.eye(leads)[np.resize(random.permutation(leads), 2)]
    if leads == 12 and random.random() < 0.3:
        mixture[0] = np.eye(leads)[1]  # lead II is what most monitors show
    elif random.random() < 0.4:
        mixture[[0, 1], random.integers(leads, size=2)] += random.normal(0, 0.5, 2)
    return mixture.astype(np.float32)


def _in_two_leads(random: Random, wave: np.ndarray) -> np.ndarray:
    return np.outer([1, random.uniform(0.5, 1.2) * either_sign(random)], wave)


def drawn_p(random: Random) -> np.ndarray:
    """Rounded, pointed, notched or biphasic; 1 mV from top to bottom."""
    at = np.linspace(0, 1, round(random.uniform(0.062, 0.15) * RATE_HZ))
    rows = []
    for _ in range(2):
        wave = np.sin(np.pi * at ** random.uniform(0.7, 1.4)).clip(0) ** random.uniform(0.8, 2.5)
        wave = wave * one_of(
            random,
            [1, 1, 1, 1 + 0.3 * np.cos(4 * np.pi * at + random.normal()), random.uniform(0.4, 0.7) - at],
        )
        rows.append(wave / np.ptp(wave))
    return np.array(rows) * [[1], [random.uniform(0.2, 1) * either_sign(random)]]


def drawn_cycle(random: Random) -> Cycle:
    """A test generator's beat: a triangle or a few lobes, and perhaps a rounded T."""
    at = np.linspace(0, 1, round(one_of(random, [0.04, *random.uniform(0.04, 0.15, 3)]) * RATE_HZ) + 1)
    if len(at) < 16 or random.random() < 0.5:
        qrs = np.interp(at, [0, random.uniform(0.35, 0.65), 1], [0, 1, 0])
    else:
        lobes = ((0.2, -0.25 * random.random()), (0.5, 1), (0.78, -(random.random() ** 2)))
        qrs = sum(height * np.exp(-(((at - place) / 0.14) ** 2)) for place, height in lobes)
    t_wave = bump(random.uniform(0.16, 0.28), random.uniform(1, 2)) * random.uniform(-0.5, 0.5)
    st_t = np.r_[np.zeros(random.integers(5, 30)), t_wave * (random.random() < 0.6)]
    p_wave = drawn_p(random) * random.uniform(0.03, 0.2) if random.random() < 0.5 else None
    size = log_uniform(random, 0.6, 3)
    return Cycle(p_wave, _in_two_leads(random, qrs * size), _in_two_leads(random, st_t * size))


def with_peaked_t(random: Random, cycle: Cycle) -> Cycle:
    """As in hyperkalaemia: a T wave that is narrow, and as tall as the QRS or taller."""
    peak = bump(random.uniform(0.14, 0.3), random.uniform(1, 3))
    start = random.integers(5, 50)
    st_t = np.zeros((2, max(cycle.st_t.shape[1], start + len(peak))))
    st_t[:, : cycle.st_t.shape[1]] = cycle.st_t * np.linspace(1, random.random(), cycle.st_t.shape[1])
    sizes = np.ptp(cycle.qrs, axis=1) * random.uniform(0.4, 1.9, 2) * random.choice([1, 1, 1, -1], 2)
    st_t[:, start : start + len(peak)] += np.outer(sizes, peak)
    return replace(cycle, st_t=st_t)


def flutter_waves(random: Random, length: int, period: float) -> np.ndarray:
    """[2, sample] of atrial flutter, 1 mV from top to bottom in the first lead."""
    phase = np.cumsum(np.full(length, 1 / period)) + random.random()
    rows = []
    for _ in range(2):
        turn = random.uniform(0.12, 0.5)
        knots = one_of(
            random,
            [
                ([0, turn, 1], [0, 1, 0]),  # a saw's teeth
                ([0, turn, 1], [0, 1, 0]),
                ([0, turn * 0.6, turn * 0.6 + 0.2, 1], [0, 1, random.uniform(0.2, 0.9), 0]),
                ([0, 0.22, 0.45, 1], [0, 1, 0, 0]),  # separate waves, as in V1
            ],
        )
        wave = np.convolve(np.interp(phase % 1, *knots) - 0.5, bump(random.uniform(0.012, 0.06)), "same")
        rows.append(wave / np.ptp(wave) * either_sign(random))
    return np.array(rows) * [[1], [random.uniform(0.2, 1)]]


def fibrillatory_waves(random: Random, length: int) -> np.ndarray:
    """[2, sample] of atrial fibrillation, about 1 mV from top to bottom."""

    def wandering() -> np.ndarray:
        return resized(random.normal(size=(2, length // 40 + 2)), length)

    phase = 2 * np.pi * np.cumsum(random.uniform(4.5, 9) + 1.3 * wandering(), axis=1) / RATE_HZ
    return (0.35 + 0.15 * wandering()) * (np.sin(phase) + random.uniform(0, 0.4) * np.sin(2 * phase))
