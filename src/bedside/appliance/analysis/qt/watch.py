"""Keeps the monitored QT value fresh, and gives its flags and conditions."""

import dataclasses
from collections.abc import Callable

from msgspec.structs import replace

from bedside.appliance.analysis.beats.averaging import AVERAGED_S, NOISY, TOO_FEW, WIDE_QRS_MS
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.waves import BEFORE
from bedside.appliance.analysis.pipeline import Tick
from bedside.appliance.analysis.qt.average import Average, BeatAverager
from bedside.appliance.analysis.qt.correction import LaggedInterval, corrected_ms, qrs_adjusted_ms
from bedside.appliance.analysis.qt.outcome import Outcome, QtRunner
from bedside.appliance.analysis.qt.protocol import AveragedBeat
from bedside.appliance.analysis.qt.tracker import UNMATCHED, Measured, QtTracker
from bedside.appliance.analysis.st.points import TRUE_HIGHPASS_HZ
from bedside.appliance.commands import CorrectQt
from bedside.appliance.events import Event, QtBeat, QtcFormula, QtCorrection, QtRefused
from bedside.appliance.limits import Limits, PatientKind

_REFRESH_S = 10.0
_FIRST_REFRESH_S = 2.5  # while the first average is filling up
_SOONER_S = {TOO_FEW: 1.0, NOISY: 2.5}  # after a refusal whose cause may soon pass
_STARTING_S = 5.0
_STALE_S = 15.0
_LONGEST_RETRY_S = 320.0  # a failing plug-in is tried ever less often
_FASTEST_BPM: dict[PatientKind, int] = {"adult": 150, "paediatric": 180, "neonatal": 180}
_HYSTERESIS_MS = 10


@dataclasses.dataclass(frozen=True)
class QtSetup:
    front: FrontEnd
    names: dict[int, str]  # of the analysed leads in their order, by place in the source
    runner: QtRunner
    formula: QtcFormula
    highpass_hz: float | None


class QtWatch:
    """One patient's QT."""

    def __init__(self, setup: QtSetup, is_active: Callable[[str], bool], admitted_s: float = 0) -> None:
        self._setup, self._is_active, self._admitted_s = setup, is_active, admitted_s
        self._tracker = QtTracker(setup.formula)
        self._fault: str | None = None
        self._retry_s = _REFRESH_S
        self._lead: int | None = None  # that was shown last
        self.restart(0)

    def restart(self, start: int) -> None:
        """Forget the beats before that sample, but not the baseline or a correction."""
        self._start = start
        self.due_s = 0.0  # when it next reads the beats' marks
        self._averager = BeatAverager(self._setup.front, tuple(self._setup.names))
        self._interval = LaggedInterval()
        self._request: tuple[Average, int, float] | None = None
        self._refuse("learning")

    @property
    def change_ms(self) -> int | None:
        value, baseline = self.value, self._tracker.baseline
        return value.qtc_ms - baseline.qtc_ms if value and baseline and not value.paced else None

    @property
    def adjusted_ms(self) -> int | None:
        """The QTc with a wide QRS allowed for."""
        value = self.value
        if not (value and value.rr_s and value.qrs_ms and value.qrs_ms > WIDE_QRS_MS):
            return None
        return round(
            corrected_ms(qrs_adjusted_ms(value.qt_ms, value.qrs_ms), value.rr_s, self._setup.formula)
        )

    def reset_baseline(self) -> list[QtBeat]:
        self._tracker.forget_baseline()
        return self._offer_baseline()

    def correct(self, t: float, command: CorrectQt) -> list[Event]:
        if command.beat.t < self._admitted_s:  # another patient's beat
            return []
        beat = self._tracker.correct(t, command.beat, command.lead, command.t_off_s)
        name = self._setup.names[beat.lead]
        return self._corrected(t, f"lead {name}: QT {command.beat.qt_ms} to {beat.qt_ms} ms")

    def withdraw_correction(self, t: float) -> list[Event]:
        if not self._tracker.correction:
            return []
        self._tracker.withdraw_correction()
        return self._corrected(t, "back to automatic")

    def restore(self, t: float, baseline: QtBeat | None, correction: QtBeat | None) -> list[Event]:
        """A beat from a lead that is gone is dropped."""
        tracker = self._tracker
        tracker.baseline, tracker.correction = (
            replace(beat, t=t) if beat and beat.lead in self._setup.names else None
            for beat in (baseline, correction)
        )
        if tracker.correction:
            return self._corrected(t)
        return [tracker.baseline] if tracker.baseline else []

    def step(self, tick: Tick, hr: int | None, patient: PatientKind) -> list[Event]:
        for marked in tick.marked:
            if marked.beat.beat.at >= self._start:
                self._averager.add(marked)
                self._interval.add(marked.beat.rr_s)
        if hr is None or hr > _FASTEST_BPM[patient]:
            starting = tick.t < self._start / RATE_HZ + _STARTING_S
            self._refuse("rate too high" if hr else "learning" if starting else "no heart rate")
        elif not self._request and tick.t >= self.due_s:
            self._ask(tick.t)
        elif self.value and tick.t - self.value.t > _STALE_S:
            self._refuse("algorithm too slow")
        if self._request and (outcome := self._setup.runner.poll()):
            request, self._request = self._request, None
            return self._take(tick.t, request, outcome) if hr else []
        return []

    def conditions(self, limits: Limits) -> dict[str, str]:
        conditions = {"qt_algorithm": self._fault} if self._fault else {}
        if self.reason == UNMATCHED:
            conditions["qt_unmatched"] = "set the T end again on the QT page"
        if not self.value or self.warning:
            return conditions
        for name, ms, limit in (
            ("qtc_high", self.value.qtc_ms, limits.qtc_high_ms),
            ("qtc_change", self.change_ms, limits.qtc_change_ms),
        ):
            if ms is not None and ms > limit - _HYSTERESIS_MS * self._is_active(name):
                conditions[name] = f"{ms} ms, limit {limit:g}"
        return conditions

    def _refuse(self, reason: str) -> None:
        self.value: QtBeat | None = None
        self.reason: str | None = reason
        self.warning: str | None = None  # why the value may be off. Such a value raises no alarm
        self._measured: Measured | None = None

    def _ask(self, t: float) -> None:
        starting = t < self._start / RATE_HZ + AVERAGED_S
        average = self._averager.average(t)
        self.due_s = t + (_FIRST_REFRESH_S if starting else _REFRESH_S)
        if isinstance(average, str):
            self.due_s = min(self.due_s, t + _SOONER_S.get(average, _REFRESH_S))
            self._refuse("learning" if starting and average == TOO_FEW else average)
            return
        row = self._row(average)
        self._request = average, row, self._interval.rr_s
        leads_mv = {self._setup.names[lead]: mv for lead, mv in average.by_lead().items()}
        self._setup.runner.submit(
            AveragedBeat(average.mv[row], RATE_HZ, BEFORE / RATE_HZ, average.next_rr_s, leads_mv)
        )

    def _row(self, average: Average) -> int:
        """The lead to show, and to give a one-lead algorithm. It changes only when it has to."""
        correction, baseline = self._tracker.correction, self._tracker.baseline
        if correction and correction.lead in average.leads:
            return average.leads.index(correction.lead)
        fit = average.leads_with_t_wave()
        lead = next(lead for lead in (baseline and baseline.lead, self._lead, fit[0]) if lead in fit)
        return average.leads.index(lead)

    def _take(self, t: float, request: tuple[Average, int, float], outcome: Outcome) -> list[Event]:
        self._fault, (average, row, rr_s) = outcome.fault, request
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S) if self._fault else _REFRESH_S
        if self._fault:
            self.due_s = t + self._retry_s
            self._refuse("algorithm failed")
            return []
        return self._read(Measured(t, average, row, outcome.marks, rr_s))

    def _read(self, measured: Measured) -> list[Event]:
        reading = self._tracker.read(measured)
        if reading.refusal:
            self._refuse(reading.refusal)
            self._measured = measured
            return [QtRefused(measured.t, reading.refusal, reading.beat)]
        self.value, self.reason, self._measured, self._lead = reading.beat, None, measured, reading.beat.lead
        return [*self._offer_baseline(), reading.beat]

    def _offer_baseline(self) -> list[QtBeat]:
        if not (self.value and self._measured):
            return []
        baselines = self._tracker.offer_baseline(self.value) if self._measured.average.steady else []
        self.warning = self._flag(self.value, self._measured)
        return baselines

    def _flag(self, value: QtBeat, measured: Measured) -> str | None:
        correction, baseline = self._tracker.correction, self._tracker.baseline
        if value.paced:
            return "paced"
        if (self._setup.highpass_hz or 0) > TRUE_HIGHPASS_HZ:
            return f"{self._setup.highpass_hz:g} Hz high-pass distorts T"
        if correction and correction.lead != value.lead:
            return "not the chosen lead"
        if baseline and not correction and not measured.shares_a_lead_with(baseline):
            return "not the baseline's lead"
        if not measured.average.steady:
            return "irregular: few beats yet"
        return "wide QRS" if (value.qrs_ms or 0) > WIDE_QRS_MS else None

    def _corrected(self, t: float, detail: str = "") -> list[Event]:
        """The present average is read again, so that the value follows at once."""
        tracker, measured = self._tracker, self._measured
        events: list[Event] = [QtCorrection(t, tracker.correction, tracker.baseline, detail)]
        events += [tracker.baseline] if tracker.baseline else []
        if measured:
            row = self._row(measured.average) if tracker.correction else measured.row
            events += self._read(dataclasses.replace(measured, row=row))
        return events
