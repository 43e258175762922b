"""What `bedside doctor` says of a few seconds of a live lead: its size, its noise and how evenly it came."""

from collections.abc import Iterable, Sequence

import numpy as np

from bedside.drivers.device import Check
from bedside.drivers.source import Block, Samples

_SWING_MV = (0.05, 25.0)  # outside this the line is flat, or the gain is far out
_MAINS_HZ = (50, 60)
_MEDIAN_TO_RMS = (
    1.4826 / 6**0.5
)  # for the second difference of white noise, whose variance is six times its own


def check_lead(part: str, blocks: Sequence[Block], lead: int, rate_hz: float) -> Check:
    if blocks and lead in blocks[-1].lead_off:
        return Check(part, False, "is off: check the electrodes and the lead-off wires")
    samples = np.concatenate([np.empty(0), *(block.samples[lead] for block in blocks)])
    valid = samples[np.isfinite(samples)]
    swing_mv = float(np.ptp(valid)) if len(valid) else 0.0
    noise = _noise(samples, rate_hz)
    if _SWING_MV[0] <= swing_mv <= _SWING_MV[1]:
        return Check(part, True, f"swings by {swing_mv:.2f} mV{noise}", f"has the size of an ECG{noise}")
    size = f"{'only ' * (swing_mv < _SWING_MV[0])}{swing_mv:.2f} mV"
    return Check(part, False, f"swings by {size}, unlike an ECG: check the electrodes and the gain{noise}")


def longest_wait(heard_s: Iterable[float | None]) -> str:
    """From the times at which samples had last come, noted at each poll."""
    times_s = sorted({time_s for time_s in heard_s if time_s is not None})
    return f"jitter: at most {1000 * np.diff(times_s).max(initial=0):.0f} ms between arrivals"


def _noise(samples: Samples, rate_hz: float) -> str:
    """Medians of second differences, which the heartbeats and the baseline hardly move."""
    size = round(rate_hz / 5)  # whole cycles of both mains frequencies, and mostly no QRS
    bends = np.diff(samples, 2)
    windows = bends[: len(bends) // size * size].reshape(-1, size)
    windows = windows[np.isfinite(windows).all(axis=1)]
    if not len(windows):
        return ""
    hums_mv = {}
    for mains_hz in _MAINS_HZ:
        angle = 2 * np.pi * mains_hz / rate_hz
        waves = np.stack([np.cos(angle * np.arange(size)), np.sin(angle * np.arange(size))], axis=1)
        fit = np.linalg.lstsq(waves, windows.T)[0]
        windows = windows - (waves @ fit).T
        hums_mv[mains_hz] = float(np.median(np.hypot(*fit))) / (2 - 2 * np.cos(angle))
    noise_mv = _MEDIAN_TO_RMS * np.median(np.abs(windows))
    hum = " and ".join(f"{1000 * mv:.0f} µV at {hz} Hz" for hz, mv in hums_mv.items())
    return f"; noise {1000 * noise_mv:.1f} µV RMS, hum {hum}"
