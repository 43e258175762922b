"""The monitor's sounds, and the rates at which it flashes.

The patterns follow vendors' descriptions of IEC 60601-1-8. The standard itself was not read, and no
conformity is claimed. Figures marked unconfirmed were seen in no source.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from bedside.appliance.events import Priority
from bedside.drivers.panel.sound import Sound

RATE_HZ = 22_050
Audio = NDArray[np.int16]

_HARMONICS = (1.0, 0.8, 0.6, 0.45, 0.35)  # within 15 dB of each other (unconfirmed); they help to locate it
_RAMP = 0.15  # of the pulse, so that the rise from 10 to 90 % takes 12 %: between 10 and 20 %

_HIGH_PULSE_S = 0.13  # 75 to 200 ms
_HIGH_GAP_S = 0.08  # 50 to 125 ms
_HIGH_GROUP_GAP_S = 2 * _HIGH_GAP_S + _HIGH_PULSE_S  # after pulses 3 and 8 (unconfirmed)
_HIGH_HALF_GAP_S = 0.6  # after pulse 5: 0.35 to 1.3 s
_HIGH_HALF = (_HIGH_GAP_S, _HIGH_GAP_S, _HIGH_GROUP_GAP_S, _HIGH_GAP_S)
_SLOW_PULSE_S = 0.2  # 125 to 250 ms (unconfirmed for low priority)
_SLOW_GAP_S = 0.18  # 125 to 250 ms


@dataclass(frozen=True)
class Burst:
    pitch_hz: float  # 150 to 1000 Hz, with the harmonics from 300 to 4000 Hz
    level: float  # of full scale; a lower priority is never louder (unconfirmed)
    pulse_s: float
    gaps_s: tuple[float, ...] = ()  # between the pulses
    rest_s: float = 0.0  # until the next burst
    harmonics: tuple[float, ...] = _HARMONICS

    @property
    def length_s(self) -> float:
        return self.pulse_s * (len(self.gaps_s) + 1) + sum(self.gaps_s)


# Rests: high 2.5 to 15 s; medium 2.5 to 30 s and low over 15 s (both unconfirmed).
ALARMS: dict[Priority, Burst] = {
    "high": Burst(660, 0.95, _HIGH_PULSE_S, (*_HIGH_HALF, _HIGH_HALF_GAP_S, *_HIGH_HALF), rest_s=3),
    "medium": Burst(523, 0.7, _SLOW_PULSE_S, (_SLOW_GAP_S, _SLOW_GAP_S), rest_s=10),
    "low": Burst(440, 0.5, _SLOW_PULSE_S, (_SLOW_GAP_S,), rest_s=25),
}
SELF_TEST = Burst(587, 0.5, 0.4)  # one long pulse, which no alarm has
BEAT = Burst(880, 0.2, 0.06, harmonics=(1.0,))  # pure and soft, so that nobody takes it for an alarm
BEAT_WITHOUT_SPO2 = replace(BEAT, pitch_hz=1500, pulse_s=0.015)  # a click, which no saturation sounds like
_LOWEST_PITCH_SPO2 = 64  # 311 Hz; a small speaker gives little below that

SELF_TEST_S = 2.0  # of the banner and the lamp
FLASH_HZ: dict[Priority, float] = {"high": 2.0, "medium": 0.6, "low": 0.0}  # 1.4-2.8, 0.4-0.8, steady


def beat_at(spo2: int) -> Burst:
    """A quarter tone lower for each per cent."""
    return replace(BEAT, pitch_hz=BEAT.pitch_hz * 2 ** ((max(spo2, _LOWEST_PITCH_SPO2) - 100) / 24))


def is_lit(priority: Priority, t_s: float) -> bool:
    """Whether a flash is in its bright half."""
    return t_s * FLASH_HZ[priority] % 1 < 0.5


@cache
def sound(burst: Burst) -> Sound:
    starts_s = accumulate((burst.pulse_s + gap_s for gap_s in burst.gaps_s), initial=0.0)
    return Sound(render(burst), tuple((start_s, start_s + burst.pulse_s) for start_s in starts_s))


@cache
def render(burst: Burst) -> Audio:
    """Mono samples at RATE_HZ."""
    t = np.arange(round(burst.pulse_s * RATE_HZ)) / RATE_HZ
    wave = np.zeros_like(t)
    for n, weight in enumerate(burst.harmonics, start=1):
        # Schroeder's phases keep the peak low, so the tone is louder from the same speaker.
        wave += weight * np.sin(2 * np.pi * n * burst.pitch_hz * t + np.pi * n * n / len(burst.harmonics))
    envelope = np.clip(np.minimum(t, burst.pulse_s - t) / (_RAMP * burst.pulse_s), 0, 1)
    pulse = wave / np.abs(wave).max() * envelope * burst.level
    parts = [pulse]
    for gap_s in burst.gaps_s:
        parts += [np.zeros(round(gap_s * RATE_HZ)), pulse]
    return np.asarray(np.concatenate(parts) * np.iinfo(np.int16).max, np.int16)
