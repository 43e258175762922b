"""The battery: its level, its alarms, and when to switch off before it dies. It is handed the time."""

import math
import threading
from collections import deque
from statistics import median

from bedside.drivers.battery import Charge, Gauge

LOW_PERCENT, CRITICAL_PERCENT, EMPTY_PERCENT = 20, 5, 2
# A cell's own volts count for more than a gauge's estimate. Boards cut off at about 3.0 V.
CRITICAL_V, EMPTY_V = 3.4, 3.3
STOP_AFTER_S = 120  # to fetch a full battery
STALE_AFTER_S = 20.0
_RECOVERY_PERCENT, _RECOVERY_V = (
    3,
    0.08,
)  # before an alarm ends, since the level rises whenever the load falls
_READINGS = 5  # their median passes over a dip from Wi-Fi or the speaker
_READ_EVERY_S = 2.0
_ALARMS = ("battery_low", "battery_critical", "battery_empty")  # for the stages 1 to 3


class BatteryWatch:
    def __init__(self, now: float, *, may_stop: bool) -> None:
        self._may_stop = may_stop
        self._recent: deque[Charge] = deque(maxlen=_READINGS)
        self._read_at = now
        self._error: str | None = None
        self._stage = 0
        self._charged_to = 0.0  # the highest level since charging began
        self._stop_at = math.inf
        self._emergency = False
        self.percent: int | None = None
        self.charging: bool | None = None

    def take(self, reading: Charge | str, now: float) -> None:
        """A reading, or why there is none."""
        if isinstance(reading, str):
            self._error = reading
            return
        self._recent.append(reading)
        self._read_at, self._error = now, None
        percent = median(each.percent for each in self._recent)
        volts = [each.cell_v for each in self._recent if each.cell_v is not None]
        cell_v = median(volts) if volts else None
        # A charger that is too weak says "charging" while the level falls.
        self._charged_to = max(self._charged_to, percent) if reading.charging else 0
        self.percent = round(percent)
        self.charging = reading.charging and percent > self._charged_to - _RECOVERY_PERCENT
        recovered = _stage(percent - _RECOVERY_PERCENT, cell_v and cell_v - _RECOVERY_V)
        self._stage = 0 if self.charging else max(_stage(percent, cell_v), min(self._stage, recovered))
        stopping = self._may_stop and self._stage == len(_ALARMS)
        self._stop_at = min(self._stop_at, now + STOP_AFTER_S) if stopping else math.inf

    def faults(self, now: float) -> dict[str, str | None]:
        """What to do, by the alarm's name. A gauge that fails ends no alarm, but never stops the monitor."""
        lost = now - self._read_at > STALE_AFTER_S
        if lost:
            self.percent = self.charging = None
            self._stop_at = math.inf
            self._recent.clear()
        texts: dict[str, str | None] = dict.fromkeys(_ALARMS)
        if self._stage:
            texts[_ALARMS[self._stage - 1]] = self._advice(now)
        texts["battery_fault"] = (
            (self._error or "the gauge does not answer: check its wiring") if lost else None
        )
        return texts

    def must_stop(self, now: float, *, emergency: bool) -> bool:
        """The recording outlives a power cut, so in an emergency the last minutes go to the patient."""
        self._emergency = emergency
        if emergency:
            self._stop_at = max(self._stop_at, now + STOP_AFTER_S)
        return now >= self._stop_at and now - self._read_at <= STALE_AFTER_S

    def _advice(self, now: float) -> str:
        if self._stop_at < math.inf and not self._emergency:
            return f"switching off in {10 * max(math.ceil((self._stop_at - now) / 10), 1)} s"
        level = "" if self.percent is None else f"{self.percent} %: "
        return f"{level}change the battery or the monitor"


def _stage(percent: float, cell_v: float | None) -> int:
    if percent <= EMPTY_PERCENT if cell_v is None else cell_v <= EMPTY_V:
        return 3
    if percent <= CRITICAL_PERCENT or (cell_v is not None and cell_v <= CRITICAL_V):
        return 2
    return int(percent <= LOW_PERCENT)


class GaugeReader:
    """In a thread, because a stuck bus can hold a reading up."""

    def __init__(self, gauge: Gauge, every_s: float = _READ_EVERY_S) -> None:
        self._fresh: deque[Charge | str] = deque(maxlen=1)
        self._closing = threading.Event()
        threading.Thread(target=self._read, args=(gauge, every_s), name="battery", daemon=True).start()

    def take(self) -> Charge | str | None:
        """The newest reading or error that has not been taken."""
        return self._fresh.pop() if self._fresh else None

    def close(self) -> None:
        self._closing.set()

    def _read(self, gauge: Gauge, every_s: float) -> None:
        while not self._closing.is_set():
            try:
                self._fresh.append(gauge.read())
            except Exception as error:
                self._fresh.append(str(error))
            self._closing.wait(every_s)
        gauge.close()
