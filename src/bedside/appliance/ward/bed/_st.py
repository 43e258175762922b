"""The averaged beat of the ST levels, and its baseline, as a station is shown them."""

from bedside.appliance.events import StBeat
from bedside.appliance.storage.memory import Memory
from bedside.appliance.ward.bed._microvolts import microvolts
from bedside.appliance.ward.messages import LevelledLead, MeasuredSt, StState, fitted


def st_state(memory: Memory) -> StState:
    beat, baseline, reason = memory.present_st, memory.st_baseline, memory.vitals.notes.get("st_mv")
    return StState(
        beat=_measured(beat, memory.vitals.t) if beat else None,
        baseline=_measured(baseline, memory.vitals.t) if baseline else None,
        reason=reason and fitted(reason),
    )


def _measured(beat: StBeat, now: float) -> MeasuredSt:
    leads = tuple(LevelledLead(each.lead, microvolts(each.samples_mv), each.st_mv) for each in beat.leads)
    same = {name: getattr(beat, name) for name in ("rate_hz", "beats", "qrs_on_s", "j_s", "st_s")}
    return MeasuredSt(**same, leads=leads, age_s=max(now - beat.t, 0) if beat.t > 0 else None)
