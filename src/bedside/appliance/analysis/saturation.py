"""An oximeter's own numbers, and why there are none. Nothing here derives SpO2 from light."""

import math

import numpy as np

from bedside.appliance.analysis.rhythm.quality import TICK_S
from bedside.appliance.dsp.sample_buffer import SampleBuffer
from bedside.appliance.limits import Limits
from bedside.appliance.measurements import MEASUREMENTS
from bedside.drivers.source import ChannelKind, Samples, SourceInfo

_FRESH_S = 2.0  # a module renews its numbers each second
_MEDIAN_S = 1.0  # packets have no checksum, so no single one counts
_OFF_DELAY_S = 5.0  # time to move the probe to another finger
_WEAK_DELAY_S = 10.0  # a movement is over sooner
_SEARCH_S = 5.0  # allowed on top of that, for a probe that has just been put on
_ROWS: tuple[ChannelKind, ...] = ("spo2", "pulse", "pleth")


class Saturation:
    """It begins at sample `start`, and does nothing unless the source has an SpO2 channel."""

    def __init__(self, info: SourceInfo, start: int) -> None:
        self._rate_hz, self._start = info.rate_hz, start
        self._places = [info.place_of(kind) for kind in _ROWS]
        self._fitted = self._places[0] is not None
        self._buffer = SampleBuffer(len(_ROWS) + 1, math.ceil((_FRESH_S + 1) * info.rate_hz) * self._fitted)
        self._off_s, self._weak_s = 0.0, -_SEARCH_S
        self._last: int | None = None
        self.values: dict[str, int | None] = {"spo2": None} if self._fitted else {}
        self.notes: dict[str, str] = {}

    def feed(self, samples: Samples, lead_off: frozenset[int]) -> None:
        if self._fitted:
            rows = np.full((len(_ROWS) + 1, samples.shape[1]), np.nan)
            rows[-1] = off = self._places[0] in lead_off
            for row, place in enumerate(() if off else self._places):
                rows[row] = np.nan if place is None else samples[place]
            self._buffer.write(rows)

    def step(self, t: float, limits: Limits, *, pulseless: bool, faulty: bool) -> dict[str, str]:
        """The technical conditions. Some modules repeat their last number while `pulseless`.

        A `faulty` oximeter has an alarm already.
        """
        if not self._fitted:
            return {}
        stop = math.floor(t * self._rate_hz + 1e-6) - self._start
        saturations, rates, pleth, off = self._buffer.read(stop - round(_FRESH_S * self._rate_hz), stop)
        is_off = bool(off[-1])
        spo2 = None if is_off or pulseless else self._number(saturations, "spo2")
        self.values, self.notes = {"spo2": spo2, **({"pulse_rate": None} if is_off else {})}, {}
        if spo2 is not None:
            if (rate := self._number(rates, "pulse_rate")) is not None:
                self.values["pulse_rate"] = rate
            # Readings pay the count back only slowly, so that trouble which comes and goes adds up.
            self._last, self._off_s, self._weak_s = spo2, 0.0, max(self._weak_s - TICK_S / 2, 0)
            return {}
        if faulty:
            self._off_s, self._weak_s, self.notes = 0.0, -_SEARCH_S, {"spo2": "no signal"}
            return {}
        # A low saturation that is lost must not turn an alarm into silence.
        was_low = self._last is not None and self._last < limits.spo2_low
        urgent = f"last reading {self._last} %: check the patient" if was_low else ""
        if is_off:
            self._off_s, self._weak_s, self.notes = self._off_s + TICK_S, -_SEARCH_S, {"spo2": "probe off"}
            return {"spo2_off": urgent or "put it back on"} if urgent or self._off_s >= _OFF_DELAY_S else {}
        self._off_s, self._weak_s = 0.0, min(self._weak_s + TICK_S, _WEAK_DELAY_S + 1)
        why = "no pulse" if pulseless else "no signal" if np.isnan(pleth).all() else "weak signal"
        self.notes = {"spo2": "searching" if self._weak_s < 0 else why}
        if urgent or self._weak_s >= _WEAK_DELAY_S:
            return {"spo2_lost": urgent or f"{why}: check the patient and the probe"}
        return {}

    def _number(self, row: Samples, key: str) -> int | None:
        low, high = MEASUREMENTS[key].valid
        valid = row[(row > low - 0.5) & (row < high + 0.5)][-round(_MEDIAN_S * self._rate_hz) :]
        return round(float(np.sort(valid)[len(valid) // 2])) if len(valid) else None
