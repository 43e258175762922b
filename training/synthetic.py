"""Rhythms and shapes that the databases lack: extreme rates, tall T waves, standstill, test pulses."""

import numpy as np

from bedside.appliance.analysis.frontend import RATE_HZ
from bedside.appliance.evaluation.truth import marked_waves
from training.augment import Random, either_sign, log_uniform, one_of, stretched
from training.corpus import Record

PVC_PEAK = 28
_TALLEST_P = 0.13  # mV, before a gain of up to 2.5: a taller lone bump is a small QRS

Parts = tuple[np.ndarray, np.ndarray, np.ndarray]  # the P wave with its PR segment, the QRS, the ST-T


def _levelled(part: np.ndarray) -> np.ndarray:
    return part - np.linspace(part[0], part[-1], len(part))


def real_parts(records: list[Record]) -> list[Parts]:
    """One beat of every lead of the 12-lead records, cut into its waves."""
    parts = []
    for record in records:
        for mv, lead in zip(record.mv, record.leads, strict=True):
            whole = [
                w for w in marked_waves(record.marks(lead)) if w.p_on and w.qrs_on and w.qrs_off and w.t_off
            ]
            if whole:
                beat = whole[len(whole) // 2]
                p, on, off, end = (
                    round(t * RATE_HZ) for t in (beat.p_on, beat.qrs_on, beat.qrs_off, beat.t_off)
                )
                if p + 4 < on < off - 4 < end - 12:
                    qrst = _levelled(mv[on : end + 5])
                    parts.append((_levelled(mv[p:on]), qrst[: off - on], qrst[off - on :]))
    return parts


def _bump(seconds: float, power: float = 1.0) -> np.ndarray:
    return np.abs(np.sin(np.linspace(0, np.pi, max(round(seconds * RATE_HZ), 3)))) ** power


def _drawn_parts(random: Random) -> Parts:
    """A test generator's beat: a triangle or a few lobes, and a rounded T."""
    width = round(random.uniform(0.04, 0.15) * RATE_HZ) + 1
    at = np.linspace(0, 1, width)
    if random.random() < 0.5:
        qrs = np.interp(at, [0, random.uniform(0.35, 0.65), 1], [0, 1, 0])
    else:
        lobes = ((0.2, -0.25 * random.random()), (0.5, 1), (0.78, -(random.random() ** 2)))
        qrs = sum(height * np.exp(-(((at - place) / 0.14) ** 2)) for place, height in lobes)
    p_wave = np.r_[_bump(0.1, 2) * random.uniform(0, 0.2) * (random.random() < 0.6), np.zeros(15)]
    t_wave = _bump(random.uniform(0.16, 0.28), random.uniform(1, 2)) * random.uniform(-0.5, 0.5)
    return p_wave, qrs, np.r_[np.zeros(random.integers(5, 30)), t_wave * (random.random() < 0.7)]


def _place(mv: np.ndarray, start: int, wave: np.ndarray) -> None:
    low, high = max(start, 0), min(start + len(wave), len(mv))
    if low < high:
        mv[low:high] += wave[low - start : high - start]


def _beats(random: Random, parts: Parts, length: int) -> tuple[np.ndarray, list[int]]:
    p_wave, qrs, st_t = parts
    rr = 60 * RATE_HZ / log_uniform(random, 15 if random.random() < 0.3 else 45, 355)
    if len(qrs) > 0.65 * rr:
        qrs = stretched(qrs, 0, len(qrs) / (0.65 * rr), int(0.65 * rr))
    span = int(np.clip(len(st_t) * (rr / 200) ** 0.4, 8, max(rr - len(qrs), 8)))
    st_t = stretched(st_t, 0, len(st_t) / span, span)
    if rr > 110 and random.random() < 0.35:
        tall = (
            _bump(random.uniform(0.17, 0.26), random.uniform(1, 1.5)) * random.uniform(0.5, 1.6) * np.ptp(qrs)
        )
        st_t = np.r_[st_t[: random.integers(8, 25)], tall * one_of(random, [1, 1, -1])]
    p_wave = p_wave * (rr > 90) * min(1, min(0.3 * np.ptp(qrs), _TALLEST_P) / (np.ptp(p_wave) + 1e-6))
    jitter = one_of(random, [0, 0.02, 0.02, 0.25])
    block = one_of(random, ["none", "none", "none", "standstill", "asystole", "dropped"])
    silent = np.sort(random.uniform(-0.5, 1.5, 2)) * length
    mv, peaks, at = np.zeros(length, np.float32), [], -random.uniform(0, rr)
    while at < length:
        inside = silent[0] < at < silent[1]
        conducted = not {"none": False, "dropped": random.random() < 0.4}.get(block, inside)
        if conducted or block != "asystole":
            _place(mv, int(at) - len(p_wave), p_wave)
        if conducted:
            _place(mv, int(at), np.r_[qrs, st_t])
            peaks.append(int(at) + int(np.abs(qrs).argmax()))
        at += max(rr * (1 + jitter * random.normal()), min(rr, 70))
    return mv, peaks


def wide_run(random: Random, length: int) -> tuple[np.ndarray, list[int]]:
    """Monomorphic VT: a wide complex that runs straight into its opposite T."""
    rr = 60 * RATE_HZ / random.uniform(130, 270)
    phase = (np.arange(length) / rr + random.random()) % 1
    width, t_height = random.uniform(0.09, 0.17), random.uniform(0.3, 0.7)
    lobes = ((0.3, width, 1), (0.3 + random.uniform(0.35, 0.5), 0.2, -t_height))
    mv = sum(height * np.exp(-((((phase - at + 0.5) % 1 - 0.5) / w) ** 2)) for at, w, height in lobes)
    return mv.astype(np.float32), np.flatnonzero((phase[:-1] < 0.3) & (phase[1:] >= 0.3)).tolist()


def strip(random: Random, parts: list[Parts], length: int) -> tuple[np.ndarray, np.ndarray]:
    """One lead and the places of its beats."""
    draw = random.random()
    if draw < 0.08:
        return np.zeros(length, np.float32), np.empty(0)
    if draw < 0.14:  # pulses of 10 ms or less
        mv = np.zeros(length, np.float32)
        mv[random.integers(100) :: random.integers(80, 300)] = 1
        return np.convolve(mv, one_of(random, [[1], [0.6, 0.6], [0.2, 1, 0.2]]), "same"), np.empty(0)
    if draw < 0.19:  # the narrowest that must count, so that the line is drawn from both sides
        half = round(random.uniform(0.016, 0.028) * RATE_HZ)
        triangle = (1 - np.abs(np.linspace(-1, 1, 2 * half + 1))) * random.uniform(0.5, 1)
        mv, peaks = _beats(random, (np.zeros(2), triangle, np.zeros(8)), length)
    elif draw < 0.27:
        mv, peaks = wide_run(random, length)
    else:
        mv, peaks = _beats(random, one_of(random, parts) if draw < 0.72 else _drawn_parts(random), length)
    return mv * either_sign(random), np.array(peaks, float)


def real_pvcs(records: list[Record], random: Random) -> list[np.ndarray]:
    """A few PVCs of each patient as [lead, sample], their peaks at PVC_PEAK."""
    pvcs = []
    for record in records:
        peaks = [
            round(mark.t * RATE_HZ) for mark in record.marks() if mark.symbol == "V" and 1 < mark.t < 1700
        ]
        for peak in random.permutation(peaks)[:12]:
            pvcs.append(np.array([_levelled(row[peak - PVC_PEAK : peak + 95]) for row in record.mv]))
    return pvcs


def with_run(
    random: Random, mv: np.ndarray, beats: np.ndarray, pvc: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A run of VT, made of one PVC, in place of some of a strip's beats."""
    length, rr = mv.shape[1], 60 * RATE_HZ / random.uniform(125, 260)
    last = one_of(random, beats[(beats > 0) & (beats < length - 300)].tolist() or [0])
    peaks = (
        last
        + random.uniform(85, 140)
        + np.cumsum(np.r_[0, rr * random.normal(1, 0.05, random.integers(3, 16))])
    )
    resumed = next((beat for beat in beats if beat > peaks[-1] + 130), length + 100)
    run, speed = np.zeros_like(mv), random.uniform(1, max(1.1, 95 / rr))
    shape = stretched(pvc, 0, speed, int(pvc.shape[1] / speed))
    shape *= np.ptp(mv[:, : int(last) + 100], axis=1, keepdims=True) / (
        np.ptp(shape, axis=1, keepdims=True) + 0.2
    )
    for row, wave in zip(run, shape, strict=True):
        size = log_uniform(random, 0.4, 1.8)
        for peak in peaks:
            _place(row, round(peak - PVC_PEAK / speed), wave * size * random.uniform(0.8, 1.2))
    kept = np.interp(
        np.arange(length), [peaks[0] - 35, peaks[0] - 5, resumed - 70, resumed - 45], [1, 0, 0, 1]
    )
    level = np.median(mv, axis=1, keepdims=True)
    return (mv - level) * kept + run, np.r_[beats[beats <= last], peaks, beats[beats >= resumed]]
