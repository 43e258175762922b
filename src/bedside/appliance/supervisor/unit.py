"""The unit round the monitor: battery, date, set-up, export and power. Whatever may wait runs in a thread."""

import logging
import threading
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from msgspec.structs import replace

from bedside.appliance.config import Settings
from bedside.appliance.events import Annunciation, Event, Vitals
from bedside.appliance.storage.unit_setup import load_unit_setup, save_unit_setup
from bedside.appliance.supervisor.battery import BatteryWatch, GaugeReader
from bedside.appliance.supervisor.unit_messages import (
    Outcome,
    SaveCalibration,
    ToneHeard,
    UnitRequest,
    UnitState,
)
from bedside.drivers.battery import Gauge
from bedside.drivers.device import DeviceError
from bedside.drivers.host import clock, helper
from bedside.drivers.host.helper import ExportToStick, HelperRequest, PowerOff, SetDate
from bedside.drivers.host.wifi import wifi_fault

_LOOK_EVERY_S = 5.0
_HELPER_S, _EXPORT_S = 120.0, 7200.0
_NOT_HEARD = "the test tone was not heard: check the speaker, and test it again under Menu, Unit"

_log = logging.getLogger(__name__)


class Unit:
    """No method but `power_off` waits."""

    def __init__(self, settings: Settings, gauge: Gauge | None, now: float) -> None:
        self._settings = settings
        self._sound_key = settings.sound_card or "default" if settings.buzzer is None else "buzzer"
        self._lock = threading.Lock()  # held only to change `state`
        self._wake = threading.Event()
        self._closing = self._unsaved = False
        self.state = UnitState(installed=helper.has_helper(), has_gauge=gauge is not None)
        self.switching_off: str | None = None  # why
        self._reader = GaugeReader(gauge) if gauge else None
        self._battery = BatteryWatch(now, may_stop=settings.battery_stop and self.state.installed)
        self._thread = threading.Thread(target=self._look_after, args=(settings.data_path,), daemon=True)
        self._thread.start()

    def take(self, request: UnitRequest) -> str | None:
        """Returns a line for the recording, if the request is worth one."""
        match request:
            case PowerOff() if self.state.installed:
                self.switching_off = "Switched off from the menu"
            case SetDate():
                self._ask("date", request, "Setting the date…", _HELPER_S)
            case ExportToStick() if self._ask("export", request, "Copying. Leave the stick in.", _EXPORT_S):
                return "Export to a USB stick"
            case ToneHeard(heard):
                self._keep(tone_heard=heard)
                return f"Test tone {'heard' if heard else 'not heard'}"
            case SaveCalibration(calibration):
                self._keep(calibration=calibration)
        return None

    def step(self, shown: Annunciation, now: float) -> None:
        if self._reader and (reading := self._reader.take()):
            self._battery.take(reading, now)
        emergency = any(a.priority == "high" and a.kind != "technical" and not a.ended for a in shown.alarms)
        if self._battery.must_stop(now, emergency=emergency):
            self.switching_off = "Switched off: the battery is empty"

    def with_faults(self, texts: Mapping[str, str | None], now: float) -> dict[str, str | None]:
        """The other parts' faults, by the alarm's name, with what the unit knows."""
        state = self.state
        return {
            **texts,
            **(self._battery.faults(now) if self._reader else {}),
            "sound_fault": texts["sound_fault"] or (_NOT_HEARD if state.tone_heard is False else None),
            "link_down": texts["link_down"] and (state.wifi_fault or texts["link_down"]),
        }

    def with_battery(self, events: Iterable[Event]) -> list[Event]:
        level = {"battery_pct": self._battery.percent, "battery_charging": self._battery.charging}
        return [replace(event, **level) if isinstance(event, Vitals) else event for event in events]

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(1.0)
        if self._reader:
            self._reader.close()

    def power_off(self) -> None:
        """Call it last, when the recording is closed and the station has been told."""
        if self.switching_off:
            helper.ask_helper(PowerOff(), _HELPER_S)

    def _change(self, **changes: Any) -> None:
        with self._lock:
            self.state = replace(self.state, **changes)

    def _keep(self, **changes: Any) -> None:
        self._change(**changes)
        self._unsaved = True
        self._wake.set()

    def _ask(
        self, task: Literal["date", "export"], request: HelperRequest, doing: str, patience_s: float
    ) -> bool:
        """False if the last such request is still running."""

        def wait() -> None:
            try:
                outcome = Outcome(helper.ask_helper(request, patience_s), True)
            except DeviceError as error:
                _log.warning("%s: %s", task, error)
                outcome = Outcome(f"{str(error)[:1].upper()}{str(error)[1:]}.", False)
            self._change(date_source=clock.date_source(), **{task: outcome})

        if (last := getattr(self.state, task)) and last.ok is None:
            return False
        self._change(**{task: Outcome(doing)})
        threading.Thread(target=wait, name=task, daemon=True).start()
        return True

    def _look_after(self, folder: Path) -> None:
        stored, display = load_unit_setup(folder), self._settings.display
        self._change(
            known=True,
            date_source=clock.date_source(),
            tone_heard=stored.tone_heard.get(self._sound_key),
            calibration=stored.calibrations.get(display),
        )
        while True:
            self._wake.clear()
            closing, unsaved, self._unsaved = self._closing, self._unsaved, False
            if unsaved:
                if (heard := self.state.tone_heard) is not None:
                    stored.tone_heard[self._sound_key] = heard
                if calibration := self.state.calibration:
                    stored.calibrations[display] = calibration
                try:
                    save_unit_setup(folder, stored)
                except OSError as error:
                    _log.warning("the unit's set-up cannot be saved in %s: %s", folder, error.strerror)
            if closing:
                return
            self._change(date_source=clock.date_source(), wifi_fault=wifi_fault())
            self._wake.wait(_LOOK_EVERY_S)
