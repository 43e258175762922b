"""The QT algorithm measures a simulated beat."""

import numpy as np

from bedside.appliance.config import Settings
from bedside.drivers.device import Check
from bedside.drivers.simulator import Simulator
from bedside.errors import BedsideError
from bedside.ui.cli.checks import PartCheck

_TRIAL_S = 3  # of simulated signal, to cut one beat from
_BEFORE_QRS_S, _AFTER_QRS_S = 0.45, 0.83  # as in an AveragedBeat


def _check(settings: Settings) -> list[Check]:
    """A plug-in is loaded only for its first beat, so it is given one."""
    # These load the whole analysis, which is slow: the first findings need not wait for it.
    from bedside.appliance.analysis.qt.protocol import AveragedBeat
    from bedside.appliance.analysis.qt.runner import open_runner

    patient = Simulator(duration_s=_TRIAL_S, noise_mv=0)
    rate_hz, name = patient.info.rate_hz, settings.qt_algorithm
    lead = np.concatenate([block.samples[0] for block in patient.blocks(round(rate_hz))])
    _, beat, following, *_ = patient.true_beats(_TRIAL_S)
    first, stop = round((beat.t - _BEFORE_QRS_S) * rate_hz), round((beat.t + _AFTER_QRS_S) * rate_hz)
    with open_runner(name, wait=True) as runner:
        runner.submit(AveragedBeat(lead[first:stop], rate_hz, beat.t - first / rate_hz, following.t - beat.t))
        outcome = runner.poll()
    if outcome is None or outcome.marks is None:
        why = outcome.fault if outcome and outcome.fault else "it found no QT in a clean beat"
        raise BedsideError(f'{name}: {why}; fix it, or set qt_algorithm = "default"')
    qt_ms = 1000 * (outcome.marks.t_off_s - outcome.marks.qrs_on_s)
    return [Check("QT", True, f"{name} measures {qt_ms:.0f} ms on a simulated beat of {beat.qt_ms:.0f} ms")]


CHECK = PartCheck("QT", 40, _check)
