"""Keeps each lead's ST level fresh, holds the baseline, and gives the ST alarms' conditions."""

import math
from collections.abc import Callable

from msgspec.structs import replace

from bedside.appliance.alarms.condition import Condition
from bedside.appliance.analysis.beats.averaging import AVERAGED_S, TOO_FEW
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.st.average import PACED, StAverager
from bedside.appliance.analysis.st.levels import measure, secondary_mv
from bedside.appliance.analysis.st.points import TRUE_HIGHPASS_HZ
from bedside.appliance.events import StBeat
from bedside.appliance.limits import Limits
from bedside.appliance.measurements import MEASUREMENTS, Value

_ROW = MEASUREMENTS["st_mv"]
_REFRESH_S = 10.0
_SOONER_S = 2.5  # while the first average fills up, and after a refusal
_BRIDGED_S = 30.0  # a delay runs on through a blank this short, or movement would put the alarm off for good
_ROUNDING_MV = 0.01
_READABLE = ("good", "noisy")  # noise spoils only the beats that it touches


class StWatch:
    """One patient's ST. `names` are the analysed leads in their order, by place in the source."""

    def __init__(
        self,
        front: FrontEnd,
        names: dict[int, str],
        highpass_hz: float | None,
        is_active: Callable[[str], bool],
    ) -> None:
        self._front, self._names, self._is_active = front, names, is_active
        # Undoing a higher corner needs the filter's exact shape, which differs from board to board.
        self._fitted = bool(names) and (highpass_hz or 0) <= TRUE_HIGHPASS_HZ
        self._set_baseline(None)
        self.restart(0)

    def restart(self, start: int) -> None:
        """Forget the beats before that sample, but not the baseline."""
        self._start = start
        self.due_s = 0.0 if self._fitted else math.inf  # when it next reads the beats' marks
        self._averager = StAverager(self._front, tuple(self._names))
        self._latest: dict[int, tuple[float, float]] = {}  # the time and the level of each lead's last value
        self._refuse("learning")

    @property
    def values(self) -> dict[str, Value]:
        return {_ROW.key: tuple(map(self._shown.get, self._names))} if self._fitted else {}

    @property
    def notes(self) -> dict[str, str]:
        return {_ROW.key: self._reason} if self._fitted and not self._shown else {}

    def reset_baseline(self, t: float) -> list[StBeat]:
        """With no value now, the next one becomes the baseline."""
        self._set_baseline(None)
        return self._offer_baseline(replace(self._beat, t=t)) if self._beat and self._shown else []

    def restore(self, t: float, baseline: StBeat | None) -> list[StBeat]:
        """Leads that are gone are dropped."""
        leads = tuple(each for each in baseline.leads if each.lead in self._names) if baseline else ()
        return self._set_baseline(replace(baseline, t=t, leads=leads) if baseline and leads else None)

    def step(self, tick: Tick, hr: int | None) -> list[StBeat]:
        if not self._fitted:
            return []
        for marked in tick.marked:
            if marked.beat.beat.at >= self._start:
                self._averager.add(marked)
        starting, events = tick.t < self._start / RATE_HZ + AVERAGED_S, []
        if hr is None:
            self._refuse("learning" if starting else "no heart rate")
        elif tick.t >= self.due_s:
            events = self._measure(tick.t, starting=starting)
        for lead, state in zip(self._names, tick.leads.states, strict=True):
            if state not in _READABLE:
                self._shown.pop(lead, None)
        return events

    def conditions(self, t: float, limits: Limits) -> dict[str, Condition]:
        conditions: dict[str, Condition] = {}
        for threshold in _ROW.thresholds:
            sign = 1 if threshold.side == "high" else -1
            worst_mv = -threshold.hysteresis * self._is_active(threshold.alarm)
            set_mv = getattr(limits, threshold.limit)
            for lead, (at, mv) in self._latest.items():
                if sign * (mv - set_mv) < worst_mv - _ROUNDING_MV:
                    continue
                limit_mv = set_mv + sign * max(sign * self._secondary.get(lead, 0), 0)
                excess_mv = round(sign * (mv - limit_mv), 2)
                if excess_mv > worst_mv and t - at <= _BRIDGED_S:
                    worst_mv, level = excess_mv, f"{_ROW.text(mv)} mV in {self._names[lead]}"
                    detail = f"{level}, limit {_ROW.text(limit_mv)}"
                    summary = f"{'up' if sign > 0 else 'down'} to {detail}"
                    conditions[threshold.alarm] = Condition(detail, summary, excess_mv)
        return conditions

    def _refuse(self, reason: str) -> None:
        self._reason = reason
        self._beat: StBeat | None = None
        self._shown: dict[int, float] = {}

    def _measure(self, t: float, *, starting: bool) -> list[StBeat]:
        average = self._averager.average(t)
        self.due_s = t + (_SOONER_S if starting or isinstance(average, str) else _REFRESH_S)
        if isinstance(average, str):
            self._refuse("learning" if starting and average == TOO_FEW else average)
            return []
        beat, same_qrs = measure(t, average, self._baseline)
        if average.looks_paced and not same_qrs:
            self._refuse(PACED)
            return []
        self._beat, self._reason = beat, "lead unreadable"
        self._shown = {each.lead: each.st_mv for each in beat.leads}
        self._latest |= {lead: (t, mv) for lead, mv in self._shown.items()}
        return [*self._offer_baseline(beat), beat] if same_qrs or not (starting or self._baseline) else [beat]

    def _offer_baseline(self, beat: StBeat) -> list[StBeat]:
        """A lead that the baseline lacks joins it."""
        if not (baseline := self._baseline):
            return self._set_baseline(replace(beat, baseline=True))
        new = [each for each in beat.leads if not baseline.of_lead(each.lead)]
        return self._set_baseline(replace(baseline, leads=(*baseline.leads, *new))) if new else []

    def _set_baseline(self, baseline: StBeat | None) -> list[StBeat]:
        self._baseline = baseline
        self._secondary = secondary_mv(baseline) if baseline else {}
        return [baseline] if baseline else []
