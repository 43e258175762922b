"""The default QT algorithm: the wave-marking network, on the averaged beat of every lead."""

from pathlib import Path

import numpy as np

from bedside.appliance.analysis.nets import waves
from bedside.appliance.analysis.nets.ops import WEIGHTS, Network
from bedside.appliance.analysis.qt.combine import CombinedQt, combine_leads
from bedside.appliance.analysis.qt.protocol import AveragedBeat


class Learned:
    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._network = Network("waves", waves.forward, weights)

    def __call__(self, beat: AveragedBeat, /) -> CombinedQt | None:
        return combine_leads(
            np.array([*beat.leads_mv.values()] or [beat.samples_mv]), beat.rr_s, self._network
        )
