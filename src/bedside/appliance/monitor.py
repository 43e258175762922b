"""The core: blocks and commands in, events out.

It has no clock, thread or socket, and time is the sample count. Its events do not depend on how the
samples are cut into blocks, and none depends on a later sample.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from bedside.appliance import commands
from bedside.appliance.alarms.condition import Condition
from bedside.appliance.alarms.machine import AlarmMachine
from bedside.appliance.alarms.rules import RULES, SWITCHABLE, checked_off
from bedside.appliance.alarms.thresholds import beyond_limits, delays_s
from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.analysis.nets.ops import WEIGHTS
from bedside.appliance.analysis.pipeline import NoEcgPipeline, Pipeline, Tick
from bedside.appliance.analysis.pulse_and_breathing import PulseAndBreathing
from bedside.appliance.analysis.qt.learned import Learned
from bedside.appliance.analysis.qt.outcome import Inline, QtRunner
from bedside.appliance.analysis.qt.watch import QtSetup, QtWatch
from bedside.appliance.analysis.rhythm.blindness import Blindness
from bedside.appliance.analysis.rhythm.watch import RhythmWatch
from bedside.appliance.analysis.saturation import Saturation
from bedside.appliance.analysis.st.watch import StWatch
from bedside.appliance.analysis.temperature import Temperature
from bedside.appliance.events import (
    AlarmSwitch,
    Beat,
    BeatLabel,
    BloodPressureEntry,
    Event,
    PacingPulse,
    Status,
    Vitals,
    Waves,
)
from bedside.appliance.measurements import MEASUREMENTS, BloodPressure, Value
from bedside.appliance.options import Options
from bedside.appliance.stay import StayIssuer, unnamed_stay
from bedside.appliance.traces import NoTraces, Traces
from bedside.drivers.source import Block, Samples, SourceInfo
from bedside.errors import BedsideError

_LONGEST_PIECE_S = 60  # analysed at once, so that memory stays flat
_FLUSH_S = 2.5  # the longest that a beat's class and waves can wait
_DEFAULTS = Options()
_OPTIONAL = [key for key, row in MEASUREMENTS.items() if not row.always]
_RESTORED = (
    *("admission", "stay", "identity", "earlier", "vacant"),
    *("patient", "paced", "limits", "alarms_off", "band", "standby"),
)


class Monitor:
    def __init__(
        self,
        info: SourceInfo,
        options: Options = _DEFAULTS,
        qt_runner: QtRunner | None = None,
        *,
        weights: Path = WEIGHTS,
        stays: StayIssuer = unnamed_stay,
        traces: bool = True,
    ) -> None:
        """Without `traces` it gives no Trace events, which saves time where nothing is drawn."""
        if not info.leads and None in (info.place_of("pleth"), info.place_of("spo2")):
            raise BedsideError("the source has no ECG lead; name one with --lead")
        self._info, self._options, self._leads = info, options, info.leads
        self._lead_rows = np.array(info.leads, np.intp)
        self._front = FrontEnd(info.rate_hz, len(info.leads), options.mains)
        self._pipeline = Pipeline(info, self._front, weights) if info.leads else NoEcgPipeline()
        self._traces = Traces(info, self._front, options.band) if traces else NoTraces()
        # Staff may take the probe off on purpose, as long as the ECG still watches the patient.
        self._alarms = AlarmMachine(unreminded=("spo2_off",) if info.leads else ())
        self._faults: dict[str, str] = {}
        self._fed, self._t = 0, 0.0
        self._longest_piece = round(_LONGEST_PIECE_S * info.rate_hz)
        self._nibp: BloodPressure | None = None
        highpass_hz = options.highpass_hz or info.highpass_hz
        runner = qt_runner or Inline(Learned(weights))
        names = {lead: info.channels[lead].name for lead in info.leads}
        self._lead_names = list(names.values())
        self._qt_setup = QtSetup(self._front, names, runner, options.qtc_formula, highpass_hz)
        self._qt = QtWatch(self._qt_setup, self._alarms.is_active)
        self._new_st = partial(StWatch, self._front, names, highpass_hz, self._alarms.is_active)
        self._st = self._new_st()
        limits = options.limits[options.patient]
        self._status = Status(
            0, options.patient, limits, options.band, options.qtc_formula, learning=bool(info.leads)
        )
        self._stays, stay = stays, stays(0)
        self._set(0, stay=stay.id, admission=stay.admission, alarms_off=checked_off(options.alarms_off))
        self._set(0, paced=options.paced)
        self._start_watching()
        self._set(0, fitted=self._fitted(self._values()))

    def feed(self, block: Block) -> list[Event]:
        if block.start < self._fed:
            raise ValueError(f"a block starts at sample {block.start}, but {self._fed} have been fed")
        events: list[Event] = (
            [] if self._fed else [self._status, *self._now_off(), *self._alarms.annunciate(0)]
        )
        most = self._longest_piece
        while self._fed < block.start:
            events += self._advance(
                np.full((len(block.samples), min(block.start - self._fed, most)), np.nan), frozenset()
            )
        self._temperature.read(self._t, block)
        if block.nibp and not self._status.standby:
            with suppress(BedsideError):  # a reading that cannot be true
                events += self._enter(commands.EnterBloodPressure(*block.nibp))
        for start in range(0, block.samples.shape[1], most):
            events += self._advance(block.samples[:, start : start + most], block.lead_off)
        return events

    def finish(self) -> list[Event]:
        """The signal has ended: give out the beats, classes and waves that were waiting for more."""
        if not self._leads:
            return []
        self._front.feed(np.full((len(self._leads), round(_FLUSH_S * self._info.rate_hz)), np.nan), [])
        events = [*self._pipeline.advance(), *self._pipeline.waves(self._t, 0, flush=True)]
        last: list[Event] = [event for event in events if event.t < self._t and not self._status.standby]
        return [Beat(e.t, min(e.reported_t, self._t)) if isinstance(e, Beat) else e for e in last]

    def apply(self, command: commands.Command) -> list[Event]:
        if isinstance(command, commands.SwitchAlarm):
            checked_off([command.name])  # before any event can be lost
        t, events = self._t, self._analyse()
        match command:
            case commands.Acknowledge():
                events += self._alarms.acknowledge(t)
            case commands.PauseAudio(on):
                self._alarms.pause(t, on=on)
            case commands.SetLimits(limits):
                events += self._set(t, limits=limits)
            case commands.SwitchAlarm(name, off) if off != (name in self._status.alarms_off):
                names = checked_off({*self._status.alarms_off} ^ {name})
                events += [AlarmSwitch(t, name, off), *self._alarms.end(t, names)]
                events += self._set(t, alarms_off=names)
            case commands.SetBand(band):
                self._traces.set_band(band)
                events += self._set(t, band=band)
            case commands.Relearn():
                self._pipeline.relearn()
                events += self._set(t, learning=True)
            case commands.ResetQtBaseline():
                events += self._qt.reset_baseline()
            case commands.CorrectQt():
                events += self._qt.correct(t, command)
            case commands.WithdrawQtCorrection():
                events += self._qt.withdraw_correction(t)
            case commands.ResetStBaseline():
                events += self._st.reset_baseline(t)
            case commands.EnterBloodPressure():
                events += self._enter(command)
            case commands.Standby(on) if on != self._status.standby:
                self._start_watching()
                events += [*self._alarms.reset(t), *self._set(t, standby=on, vacant=False)]
            case commands.Admit():
                events += self._change_patient(command, vacant=False)
            case commands.EditPatient():
                events += self._edit_patient(command)
            case commands.SetPaced(on):
                events += self._set(t, paced=on)
            case commands.Discharge():
                events += self._change_patient(commands.Admit(self._options.patient), vacant=True)
            case commands.Restore(status, baseline, alarms):
                if self._status.standby:  # nothing has been watched meanwhile
                    self._start_watching()
                self._traces.set_band(status.band)
                self._alarms.relatch(t, alarms)
                events += self._set(t, **{name: getattr(status, name) for name in _RESTORED})
                self._nibp = command.nibp
                events += self._set(t, fitted=self._fitted(self._values()))
                events += self._st.restore(t, command.st_baseline)
                if status.qtc_formula == self._status.qtc_formula:  # or the QTc values do not compare
                    events += self._qt.restore(t, baseline, command.qt_correction)
            case commands.ReportFault(name, active, detail):
                if RULES[name].kind != "technical":
                    raise ValueError(f"{name} is not a technical alarm")
                self._faults.pop(name, None)
                self._faults |= {name: detail} if active else {}
        return events + self._alarms.annunciate(t)

    def _enter(self, command: commands.EnterBloodPressure) -> list[Event]:
        self._nibp = command.reading(math.floor(100 * self._t) / 100)  # short, for the ward's messages
        return [
            *self._set(self._t, fitted=self._fitted(self._values())),
            BloodPressureEntry(self._t, self._nibp),
        ]

    def _start_watching(self) -> None:
        start, is_active = round(self._t * RATE_HZ), self._alarms.is_active
        self._rhythm = RhythmWatch(len(self._leads), start, is_active)
        self._pipeline.restart(start)
        self._blindness = Blindness(self._lead_names)
        self._temperature = Temperature()
        self._pulse_and_breathing = PulseAndBreathing(self._info, self._t, is_active)
        self._saturation = Saturation(self._info, self._fed)
        self._qt.restart(start)
        self._st.restart(start)
        self._since = self._t
        self._shown: dict[str, Any] = {}

    def _change_patient(self, new: commands.Admit, *, vacant: bool) -> list[Event]:
        self._nibp = None
        self._pipeline.relearn()
        self._qt = QtWatch(self._qt_setup, self._alarms.is_active, self._t)
        self._st = self._new_st()
        self._start_watching()
        stay, options = self._stays(self._status.admission + 1), self._options
        brought = new.transfer or commands.Transfer((), options.limits[new.patient], options.alarms_off)
        return [
            *self._alarms.reset(self._t),
            *self._set(
                self._t,
                patient=new.patient,
                paced=options.paced if new.paced is None else new.paced,
                identity=new.identity,
                earlier=brought.earlier,
                limits=brought.limits,
                standby=vacant,
                vacant=vacant,
                fitted=self._fitted(self._values()),
                learning=True,
                admission=stay.admission,
                stay=stay.id,
                alarms_off=checked_off(name for name in brought.alarms_off if name in SWITCHABLE),
            ),
            *([] if vacant else self._now_off()),
        ]

    def _edit_patient(self, edit: commands.EditPatient) -> list[Event]:
        status, patient = self._status, edit.patient or self._status.patient
        return self._set(
            self._t,
            identity=status.identity.changed(edit.name, edit.number),
            patient=patient,
            limits=status.limits if patient == status.patient else self._options.limits[patient],
            paced=status.paced if edit.paced is None else edit.paced,
            vacant=False,
        )

    def _now_off(self) -> Iterable[AlarmSwitch]:
        """So that a patient's log begins with what the settings, or the last run, switched off."""
        return (AlarmSwitch(self._t, name, off=True) for name in self._status.alarms_off)

    def _set(self, t: float, **changes: object) -> list[Event]:
        if all(getattr(self._status, name) == value for name, value in changes.items()):
            return []
        self._status = msgspec.structs.replace(self._status, t=t, **changes)
        return [self._status]

    def _advance(self, samples: Samples, lead_off: frozenset[int]) -> list[Event]:
        self._fed += samples.shape[1]
        self._t = self._fed / self._info.rate_hz
        loose = [lead for lead, channel in enumerate(self._leads) if channel in lead_off] if lead_off else []
        if self._leads:
            self._front.feed(samples.take(self._lead_rows, axis=0).astype(np.float64, copy=False), loose)
        if not self._status.standby and len(samples) > len(self._leads):
            self._pulse_and_breathing.feed(samples, lead_off)
            self._saturation.feed(samples, lead_off)
        traces = self._traces.advance(samples, lead_off)
        events: list[Event] = [] if self._status.standby else [*traces]
        due = self._pipeline.is_due(self._t)
        return events + (self._analyse() if due else self._watched(self._pipeline.announce()))

    def _watched(self, beats: Sequence[Beat | BeatLabel | Waves]) -> list[Event]:
        return [] if self._status.standby or not beats else [e for e in beats if e.t >= self._since]

    def _analyse(self) -> list[Event]:
        self._pipeline.declare_paced(self._status.paced)
        t, wanted_s = self._t, min(self._qt.due_s, self._st.due_s)
        events = self._watched([*self._pipeline.advance(), *self._pipeline.waves(t, wanted_s)])
        for tick in self._pipeline.ticks(t):
            events += self._standby_tick(tick.t) if self._status.standby else self._tick(tick)
        return events

    def _standby_tick(self, t: float) -> list[Event]:
        vitals = [Vitals(int(t), qt_reason="standby")] if t.is_integer() else []
        return [*self._alarms.step(t, self._faults), *self._alarms.annunciate(t), *vitals]

    def _values(self) -> dict[str, Any]:
        """By the table's keys. An analyser gives its keys while it is fitted, with None for a blank."""
        qt = self._qt.value
        given: dict[str, Value] = {
            "hr": self._rhythm.hr,
            "pvc_per_min": self._rhythm.pvc_per_min,
            "qt_ms": qt.qt_ms if qt else None,
            "qtc_ms": qt.qtc_ms if qt else None,
            **self._temperature.values,
            **({"nibp": self._nibp} if self._nibp else {}),
            **self._st.values,
            **self._pulse_and_breathing.values,
            **self._saturation.values,  # a module's own pulse rate wins, since it goes with its SpO2
        }
        return {key: MEASUREMENTS[key].checked(value) for key, value in given.items()}

    def _notes(self) -> dict[str, str]:
        return {**self._st.notes, **self._pulse_and_breathing.notes, **self._saturation.notes}

    def _fitted(self, values: dict[str, Any]) -> tuple[str, ...]:
        return tuple([key for key in _OPTIONAL if key in values])

    def _step_with_ecg(self, tick: Tick) -> tuple[dict[str, Condition | str], list[Event]]:
        t, limits, rhythm, qt = tick.t, self._status.limits, self._rhythm, self._qt
        by_ecg = rhythm.step(tick, limits, paced=self._status.paced)
        conditions = self._pulse_and_breathing.step(tick, by_ecg, rhythm.hr, limits)
        arrest = not conditions.keys().isdisjoint(("asystole", "vf", "vt"))
        conditions |= self._blindness.step(tick.leads.states, has_rate=rhythm.hr is not None, arrest=arrest)
        events: list[Event] = [
            *map(PacingPulse, rhythm.pulses_s),
            *qt.step(tick, rhythm.hr, self._status.patient),
            *self._st.step(tick, rhythm.hr),
        ]
        return {**conditions, **self._st.conditions(t, limits), **qt.conditions(limits)}, events

    def _tick(self, tick: Tick) -> list[Event]:
        t, limits, qt, pulse = tick.t, self._status.limits, self._qt, self._pulse_and_breathing.pulse
        if self._leads:
            conditions, events = self._step_with_ecg(tick)
        else:
            conditions, events = self._pulse_and_breathing.step(tick, {}, None, limits), []
        pulseless = pulse is not None and pulse.lost
        conditions |= self._saturation.step(
            t, limits, pulseless=pulseless, faulty="oximeter_fault" in self._faults
        )
        conditions |= {**self._temperature.step(t), **self._faults}
        if t.is_integer():  # limits go by the numbers on show, so that an alarm's detail never differs
            self._shown = self._values()
        values = self._shown
        conditions = {
            **beyond_limits(t, values, limits, self._alarms.is_active, self._lead_names),
            **conditions,
        }
        events += self._alarms.step(
            t, conditions, delays_s(limits), timeout_s=limits.rhythm_timeout_s, off=self._status.alarms_off
        )
        events += self._alarms.annunciate(t)
        if t.is_integer():
            events += self._set(
                t, learning=tick.learning, mains_hz=self._front.mains_at(t), fitted=self._fitted(values)
            )
            events.append(
                Vitals(
                    t=int(t),
                    **values,
                    qtc_change_ms=qt.change_ms,
                    qt_reason=qt.reason if self._leads else "no ECG",
                    qt_warning=qt.warning,
                    qt_uncertainty_ms=qt.value.uncertainty_ms if qt.value else None,
                    qtc_adjusted_ms=qt.adjusted_ms,
                    notes=self._notes(),
                    quality=tick.leads.states,
                )
            )
        return events
