"""Classes each beat by its shape and timing against the patient's own beats."""

from collections import deque
from pathlib import Path

import msgspec
import numpy as np

from bedside.appliance.analysis.beats.detector import Found
from bedside.appliance.analysis.beats.evidence import Evidence
from bedside.appliance.analysis.beats.shapes import AS_LAST, FIT
from bedside.appliance.analysis.nets import classes
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network
from bedside.appliance.events import BeatClass

_N, _S, _V, _Q = map(classes.CLASSES.index, "NSVQ")
_PACED_OF_LAST = (3, 8)  # so many beats after a pulse show a pacemaker that nobody has declared
_V_ODDS = (
    0.7  # log-odds added: on new patients the network misses V beats far more often than it invents them
)
_RUN_ODDS, _RUN_RR_S = 8, 0.6  # by which a fast beat is more likely V if it repeats a V beat
_COPY_FIT, _COPY_ODDS = 0.99, -5  # log-odds of V for a copy of the usual beat, however early it comes
_DECLARED_PACED_ODDS = 20  # by which a declared pacemaker makes a beat more likely paced than normal


class Classed(msgspec.Struct, frozen=True):
    known: int
    beat: Found
    label: BeatClass
    ventricular: float  # the chance that it is a V beat
    usual: tuple[bool, ...]  # in each lead, whether it has the patient's usual shape
    learning: bool  # no lead knew that shape well yet
    rr_s: float
    next_rr_s: float
    supraventricular: float = 0.0  # the chance that it is an S beat
    p_wave: float = 0.0  # log-odds that a P wave led it
    af: float = 0.0  # log-odds that the seconds before it look like atrial fibrillation
    paced: bool = False


class Classifier:
    """Judges each lead alone, then weighs the leads as the detector did."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._network = Network("classes", classes.forward, weights)
        self._after_pulse: deque[bool] = deque(maxlen=_PACED_OF_LAST[1])
        self._last_was_v = False
        self.declared_paced = False

    def __call__(self, evidence: Evidence) -> list[Classed]:
        leads, count, _ = evidence.facts.shape
        points = np.concatenate([comparison.points for comparison in evidence.leads]).astype(np.float32)
        scores = self._network(classes.features(points), evidence.facts.reshape(leads * count, 1, -1))
        scores = scores.reshape(leads, count, -1).astype(np.float64)
        copies = np.array([c.usual & c.learned & (c.facts[:, FIT] > _COPY_FIT) for c in evidence.leads])
        scores[..., _V] += np.where(copies.all(axis=0), _COPY_ODDS, _V_ODDS)
        # The detector trusts the lead with the sharpest beat, which need not be the one that shows its kind.
        shares = np.sqrt(np.array([beat.shares for beat in evidence.beats]).T + 1e-9)
        shares /= shares.sum(axis=0)
        scores = (scores * shares[..., None]).sum(axis=0)
        chances = np.exp(scores - scores.max(axis=1, keepdims=True))
        fused = (chances / chances.sum(axis=1, keepdims=True)).tolist()
        p_waves, af = (evidence.atrial * shares[:, None]).sum(axis=0).tolist()
        usual = np.array([comparison.usual for comparison in evidence.leads]).T.tolist()
        learned = np.array([comparison.learned for comparison in evidence.leads]).T.tolist()
        as_last = np.array([comparison.facts[:, AS_LAST] for comparison in evidence.leads]).T.tolist()
        classed = []
        for i, (rr_s, next_rr_s) in enumerate(evidence.rr_s.tolist()):
            repeats = rr_s < _RUN_RR_S and any(a and not b for a, b in zip(as_last[i], usual[i], strict=True))
            chance = self._in_run(fused[i]) if repeats else fused[i]
            paced = self._is_paced(chance, evidence.after_pulse[i])
            self._last_was_v = chance[_V] > 0.5 and not paced
            classed.append(
                Classed(
                    evidence.known[i],
                    evidence.beats[i],
                    "Q" if paced else classes.CLASSES[chance.index(max(chance))],
                    0.0 if paced else chance[_V],
                    tuple(usual[i]),
                    not any(learned[i]),
                    rr_s,
                    next_rr_s,
                    chance[_S],
                    p_waves[i],
                    af[i],
                    paced,
                )
            )
        return classed

    def _in_run(self, chances: list[float]) -> list[float]:
        """The network judges each beat alone, and a long VT comes to look like the patient's rhythm."""
        if not self._last_was_v:
            return chances
        total = 1 + (_RUN_ODDS - 1) * chances[_V]
        return [chance * (_RUN_ODDS if i == _V else 1) / total for i, chance in enumerate(chances)]

    def _is_paced(self, chances: list[float], after_pulse: bool) -> bool:
        """A bipolar pacemaker's pulses may be too small to see, so a declared one's beats go by shape too."""
        self._after_pulse.append(after_pulse)
        if not self.declared_paced:
            return after_pulse and sum(self._after_pulse) >= _PACED_OF_LAST[0]
        likeliest = chances.index(max(chances))
        return after_pulse or (likeliest in (_N, _Q) and chances[_Q] * _DECLARED_PACED_ODDS > chances[_N])
