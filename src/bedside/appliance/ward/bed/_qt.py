"""The averaged beats that stations were shown, so that a correction is made on the one its sender saw."""

from collections import deque

from bedside.appliance.commands import CorrectQt
from bedside.appliance.events import QtBeat
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed._microvolts import microvolts
from bedside.appliance.ward.messages import AveragedLead, ChangeQt, MarkedBeat, QtState, fitted
from bedside.errors import BedsideError

_OLDEST_S = 600  # staff may take this long over a beat
_KEPT_BEATS = 80  # more than the core gives out in that time


class ShownBeats:
    def __init__(self) -> None:
        self._beats: deque[tuple[int, QtBeat]] = deque(maxlen=_KEPT_BEATS)  # each with its admission

    def show(self, memory: Memory, admission: int) -> QtState:
        beat, vitals = memory.present_qt, memory.vitals
        if beat and not (self._beats and self._beats[-1][1] is beat):
            self._beats.append((admission, beat))
        return QtState(
            beat=_marked(beat) if beat else None,
            baseline=_marked(memory.qt_baseline) if memory.qt_baseline else None,
            reason=vitals.qt_reason and fitted(vitals.qt_reason),
            warning=vitals.qt_warning and fitted(vitals.qt_warning),
            qtc_adjusted_ms=vitals.qtc_adjusted_ms,
            corrected=memory.qt_correction is not None,
        )

    def correction(self, change: ChangeQt) -> CorrectQt:
        for admission, beat in reversed(self._beats):
            if (admission, beat.t) == (change.admission, change.beat) and change.t - beat.t <= _OLDEST_S:
                return CorrectQt(beat, change.lead, change.t_off_s)
        raise BedsideError("that beat is too old; cancel, and set the T end on the present one")


def _marked(beat: QtBeat) -> MarkedBeat:
    leads = (AveragedLead(lead, microvolts(mv)) for lead, mv in sorted(beat.leads_mv().items()))
    same = (
        "t",
        "lead",
        "rate_hz",
        "beats",
        "qrs_on_s",
        "t_off_s",
        "qt_ms",
        "qtc_ms",
        "uncertainty_ms",
        "manual",
    )
    return MarkedBeat(
        **{name: getattr(beat, name) for name in same}, leads=tuple(leads), t_off_range_s=beat.t_off_range_s()
    )
