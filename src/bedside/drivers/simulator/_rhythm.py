"""When the simulated heart beats, and where each beat's waves begin and end."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from bedside.drivers.simulator._scenarios import Episode, Script

BREATH_HZ = 0.24
SINUS_ARRHYTHMIA = 0.025  # the share by which breathing swings RR
RR_JITTER = 0.005

# QT follows a change of rate a little at once, and the rest of the way over about two minutes.
QT_PROMPT_SHARE = 0.2
QT_LAG_S = 40.0
QT_MAX_SHARE = 0.85  # of the cycle: a T wave ends before the next QRS
LONG_QT_MS = 80.0
LONG_QT_RAMP_S = 60.0

NORMAL_QRS_S = (0.040, 0.050)  # before and after the R peak
WIDE_QRS_S = (0.070, 0.085)
PVC_COUPLING = 0.60  # of the sinus cycle
BEATS_BETWEEN_PVCS = (3, 5)  # over ten PVCs a minute, and never bigeminy or trigeminy
AF_SPREAD = 0.30  # of log RR beyond the refractory period
FIRST_BEAT_S = 0.5
RESTART_S = 0.4  # from the end of an arrest to the next R peak
FLUTTER_BPM = 300.0  # of the atria
_NO_BEATS = ("asystole", "vf", "fine_vf", "torsades", "standstill", "no_capture")


@dataclass(frozen=True)
class TrueBeat:
    """One beat as it was drawn. Times are seconds from the first sample."""

    t: float  # the R peak
    label: Literal["N", "S", "V", "Q"]  # Q is paced
    p_on: float | None  # None: no P wave leads this beat
    p_off: float | None
    qrs_on: float
    qrs_off: float
    t_off: float
    qt_ms: float
    qtc_ms: float  # Fridericia, by the lagging RR that QT follows


def breath(time_s: float) -> float:
    """The phase of breathing, from −1 to 1. It is never quite regular."""
    return math.sin(2 * math.pi * BREATH_HZ * time_s + 0.8 * math.sin(0.19 * time_s))


def beats(script: Script, seed: int, qtc_ms: float) -> Iterator[TrueBeat]:
    """Every beat in order. It ends only if the heart stops for good."""
    heart = _Heart(script, random.Random(seed), qtc_ms)
    while math.isfinite(heart.due_s):
        yield from heart.step()


class _Heart:
    def __init__(self, script: Script, rng: random.Random, qtc_ms: float) -> None:
        self._script = script
        self._rng = rng
        self._qtc_ms = qtc_ms
        first = script.at(0.0)
        self._cycle_s = 60 / (first.bpm if first and first.bpm else script.resting_bpm)
        self._slow_cycle_s = self._cycle_s
        self._until_pvc = 0
        self.due_s = FIRST_BEAT_S  # the next R peak, if nothing intervenes

    def step(self) -> Iterator[TrueBeat]:
        """The beats of one cycle."""
        now_s = self.due_s
        episode = self._script.at(now_s)
        if self._script.paced:
            if episode is None:
                yield replace(self._ventricular(now_s, self._cycle_s), label="Q")
            self.due_s += math.inf if episode and math.isinf(episode.stop_s) else self._cycle_s
        elif episode is None:
            yield from self._sinus(now_s, None)
        elif episode.event in _NO_BEATS:
            self.due_s = episode.stop_s + RESTART_S
        elif episode.event in ("vt", "svt", "block", "flutter"):
            cycle_s = 60 / (episode.bpm or self._script.resting_bpm)
            yield self._without_sinus_node(now_s, episode, cycle_s)
            self.due_s = now_s + cycle_s * self._rng.gauss(1, 2 * RR_JITTER)
            if self.due_s >= episode.stop_s:
                self.due_s = now_s + 1.3 * self._cycle_s  # the sinus node takes a moment to recover
        elif episode.event == "af":
            self._cycle_s = 60 / (episode.bpm or self._script.resting_bpm)
            yield self._conducted(now_s, episode, has_p=False)
            wait = self._rng.lognormvariate(-2 * AF_SPREAD**2, 2 * AF_SPREAD)
            self._advance(self._cycle_s * (0.6 + 0.4 * min(wait, 3.0)))
        else:
            yield from self._sinus(now_s, episode)

    def _sinus(self, now_s: float, episode: Episode | None) -> Iterator[TrueBeat]:
        target_s = 60 / (episode.bpm if episode and episode.bpm else self._script.resting_bpm)
        glide_s = episode.glide_s if episode else Episode.glide_s
        self._cycle_s += (target_s - self._cycle_s) * -math.expm1(-self._cycle_s / glide_s)
        swing = SINUS_ARRHYTHMIA * min(1.0, self._cycle_s) * breath(now_s)
        rr_s = self._cycle_s * self._rng.gauss(1 - swing, RR_JITTER)
        yield self._conducted(now_s, episode, has_p=True)
        if episode and episode.event in ("pvc", "bigeminy"):
            self._until_pvc -= 1
            if self._until_pvc <= 0:
                coupling_s = self._cycle_s * self._rng.gauss(PVC_COUPLING, 0.01)
                yield self._ventricular(now_s + coupling_s, self._cycle_s)
                self._until_pvc = self._rng.randint(*BEATS_BETWEEN_PVCS) if episode.event == "pvc" else 1
                rr_s *= 2  # the sinus node keeps time, and one of its beats is blocked
        self._advance(rr_s)
        for ahead in self._script.between(now_s, self.due_s):
            if ahead.start_s <= now_s:
                continue
            if ahead.event in ("vt", "svt"):  # it starts with a premature beat
                self.due_s = max(ahead.start_s + 1e-6, self.due_s - (1 - PVC_COUPLING) * self._cycle_s)
            elif ahead.event == "pause":  # its length is from beat to beat
                self.due_s = max(self.due_s, now_s + ahead.length_s)

    def _advance(self, rr_s: float) -> None:
        self.due_s += rr_s
        self._slow_cycle_s += (self._cycle_s - self._slow_cycle_s) * -math.expm1(-rr_s / QT_LAG_S)

    def _conducted(self, t: float, episode: Episode | None, *, has_p: bool) -> TrueBeat:
        lagging_s = QT_PROMPT_SHARE * self._cycle_s + (1 - QT_PROMPT_SHARE) * self._slow_cycle_s
        qt_s = self._qtc_ms / 1000 * math.cbrt(lagging_s)
        if episode and episode.event == "long_qt":
            qt_s += LONG_QT_MS / 1000 * min(1.0, (t - episode.start_s) / LONG_QT_RAMP_S)
        qt_s = min(qt_s, QT_MAX_SHARE * self._cycle_s)
        squeeze = min(1.0, self._cycle_s / 0.3)  # only an infant's narrow QRS fits such rates
        qrs_on = t - NORMAL_QRS_S[0] * squeeze
        pr_s = min(0.18, 0.11 + 0.06 * self._cycle_s) * squeeze
        p_on, p_off = (qrs_on - pr_s, qrs_on - 0.36 * pr_s) if has_p else (None, None)
        qrs_off = t + NORMAL_QRS_S[1] * squeeze
        qt_ms = 1000 * qt_s
        return TrueBeat(
            t, "N", p_on, p_off, qrs_on, qrs_off, qrs_on + qt_s, qt_ms, qt_ms / math.cbrt(lagging_s)
        )

    def _without_sinus_node(self, t: float, episode: Episode, cycle_s: float) -> TrueBeat:
        if episode.event == "vt":
            return self._ventricular(t, cycle_s)
        sinus_s, self._cycle_s = self._cycle_s, cycle_s
        beat = self._conducted(t, episode, has_p=False)
        self._cycle_s = sinus_s
        return replace(beat, label="S") if episode.event == "svt" else beat

    def _ventricular(self, t: float, cycle_s: float) -> TrueBeat:
        squeeze = min(1.0, cycle_s / 0.3)
        qt_s = min(0.47 * math.cbrt(cycle_s), 1.02 * cycle_s)  # in VT, each T runs into the next QRS
        qrs_on, qrs_off = t - WIDE_QRS_S[0] * squeeze, t + WIDE_QRS_S[1] * squeeze
        qt_ms = 1000 * qt_s
        return TrueBeat(t, "V", None, None, qrs_on, qrs_off, qrs_on + qt_s, qt_ms, qt_ms / math.cbrt(cycle_s))
