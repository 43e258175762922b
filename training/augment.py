"""What electrodes, amplifiers and patients do to an ECG."""

import numpy as np
from scipy import signal

from bedside.appliance.analysis.frontend import RATE_HZ

Random = np.random.Generator

_HIGH_PASSES = [signal.butter(order, hz, "highpass", fs=RATE_HZ) for order in (1, 2) for hz in (0.5, 1, 1.5)]
_LOW_PASSES = [signal.butter(order, hz, fs=RATE_HZ) for order in (2, 4) for hz in (20, 25, 32, 40, 50)]
_COLOURS = [
    signal.butter(2, band, "bandpass", fs=RATE_HZ)
    for band in ((0.3, 2), (0.5, 5), (1, 8), (1, 15), (2, 30), (5, 50), (10, 100), (1, 120))
]


def log_uniform(random: Random, low: float, high: float) -> float:
    return low * (high / low) ** random.random()


def one_of(random: Random, choices: list):
    return choices[random.integers(len(choices))]


def either_sign(random: Random) -> int:
    return 1 if random.random() < 0.5 else -1


def stretched(mv: np.ndarray, start: float, speed: float, length: int) -> np.ndarray:
    """`length` samples from `start`, played at `speed`. Beyond the ends the edge value holds."""
    places = np.clip(start + speed * np.arange(length), 0, mv.shape[-1] - 1.001)
    whole = places.astype(int)
    left = mv.take(whole, axis=-1)
    return left + (mv.take(whole + 1, axis=-1) - left) * (places - whole).astype(np.float32)


def low_passed(random: Random, mv: np.ndarray) -> np.ndarray:
    """With no delay, so that labels stay in place."""
    b, a = one_of(random, _LOW_PASSES)
    first = mv[..., :1]
    forth = signal.lfilter(b, a, mv - first)
    return signal.lfilter(b, a, (forth - forth[..., -1:])[..., ::-1])[..., ::-1] + forth[..., -1:] + first


def high_passed(random: Random, mv: np.ndarray) -> np.ndarray:
    return signal.lfilter(*one_of(random, _HIGH_PASSES), mv - mv[..., :1])


class Noise:
    """Recorded and synthetic noise, each kind scaled to an RMS of about 1."""

    def __init__(self, recorded: dict[str, np.ndarray], random: Random) -> None:
        self._random = random
        pools = dict(recorded)
        pools["coloured"] = np.hstack([signal.lfilter(*band, random.normal(size=60000)) for band in _COLOURS])
        self._pools = {kind: (pool / pool.std()).astype(np.float32) for kind, pool in pools.items()}

    def take(self, kind: str, length: int) -> np.ndarray:
        random, pool = self._random, self._pools[kind]
        speed = log_uniform(random, 0.7, 1.5)
        noise = stretched(pool, random.uniform(0, len(pool) - length * speed), speed, length)
        return (noise[:: 1 if random.random() < 0.7 else -1] - noise.mean()) * either_sign(random)

    def jolts(self, length: int) -> np.ndarray:
        """Steps that decay, and now and then a spike too narrow to be a QRS."""
        random, noise = self._random, np.zeros(length, np.float32)
        for at in random.integers(0, length, random.integers(1, 7)):
            size = either_sign(random) * log_uniform(random, 0.5, 6)
            if random.random() < 0.1:
                noise[at : at + random.integers(1, 3)] += size
            else:
                noise[at:] += size * np.exp(-np.arange(length - at) / log_uniform(random, 15, 400))
        return noise

    def loose_electrode(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        """Slow swings of several millivolts, and where they leave the amplifier free of its rails."""
        random, slower = self._random, log_uniform(self._random, 1, 5)
        swings = stretched(self.take("em", int(length / slower) + 2), 0, 1 / slower, length)
        if random.random() < 0.3:
            swings = swings * 0.3 + self.jolts(length) / 2
        swings = swings * log_uniform(random, 0.5, 4) * self.bursts(length)
        low, high = -log_uniform(random, 1, 8), log_uniform(random, 1, 8)
        return swings.clip(low, high), (swings > low) & (swings < high)

    def bursts(self, length: int) -> np.ndarray:
        """An envelope from 0 to 1: on throughout, or for a part of the time."""
        random = self._random
        if random.random() < 0.4:
            return np.ones(length, np.float32)
        start = random.uniform(-0.2, 0.9) * length
        stop = start + log_uniform(random, 0.4 * RATE_HZ, length)
        at = np.arange(length, dtype=np.float32)
        return np.clip(np.minimum(at - start, stop - at) / log_uniform(random, 5, 100), 0, 1)

    def artefact(self, length: int, size_mv: float) -> np.ndarray:
        """One random kind of trouble, in proportion to a QRS of that size."""
        random, draw = self._random, self._random.random()
        if draw < 0.55:
            noise = self.take("em", length) * log_uniform(random, 0.18, 1.0)
        elif draw < 0.7:
            noise = self.take("ma", length) * log_uniform(random, 0.05, 0.8)
        elif draw < 0.87:
            noise = self.take("coloured", length) * log_uniform(random, 0.03, 0.8)
        else:
            return self.jolts(length) * size_mv
        return noise * self.bursts(length) * size_mv
