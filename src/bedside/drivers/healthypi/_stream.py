"""A HealthyPi on a serial port: its samples as runs, and its temperature."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import groupby
from statistics import median

import numpy as np

from bedside.drivers.healthypi._packets import Model, PacketDecoder, Sample
from bedside.drivers.link import Port, Run
from bedside.drivers.source import Channel

_TEMPERATURE_EVERY_S = 1.0
_FROZEN_S = 300.0  # version 5 repeats its last reading when the probe is pulled out; a live one flickers
_OVERSIZED = 16  # samples in a row beyond the converter's range; fewer are damage on the way
_PLETH_COUNTS, _RESP_COUNTS = -100, 2000  # in a unit, so that none passes for a gap. More blood is less light


class HealthyPiStream:
    def __init__(
        self, port: Port, channels: Sequence[Channel], counts_per_mv: float | None, *, temperature: bool
    ) -> None:
        self.pins = port.pins
        self._port, self._counts_per_mv, self._wants_temperature = port, counts_per_mv, temperature
        self._kinds = [channel.kind for channel in channels]
        self._on_electrodes = frozenset(n for n, kind in enumerate(self._kinds) if kind in ("ecg", "resp"))
        self._resp = math.nan
        self._decoder = PacketDecoder()
        self._model: Model | None = None
        self._count = self._connection = self._oversized = 0
        self._bytes_s = self._told_s = self._changed_s = -math.inf
        self._readings: deque[float | None] = deque(maxlen=128)
        self._celsius: float | None = None
        self._scale_fault: str | None = None

    @property
    def name(self) -> str:
        return self._model.name if self._model else "HealthyPi"

    @property
    def fault(self) -> str | None:
        return self._port.fault or self._scale_fault

    def poll(self, now_s: float) -> list[Run]:
        # Opening the port raises DTR, without which version 5 sends nothing.
        if data := self._port.read(now_s):
            self._bytes_s = now_s
        runs = []
        samples = self._decoder.feed(data)
        for off, group in groupby(samples, lambda sample: bool(sample and sample.lead_off)):
            rows = np.array([self._row(sample, now_s) for sample in group]).T
            if self._model:
                lead_off = self._on_electrodes if off else frozenset()
                runs.append(Run(self._count, rows, self._model.rate_hz, lead_off, (), self._connection))
                self._count = runs[-1].stop
        if self._port.fault:  # samples without numbers cannot be joined to those from before
            self._decoder, self._scale_fault = PacketDecoder(), None
            self._connection += 1
            self._readings.clear()
        return runs

    def why_silent(self, now_s: float) -> str:
        if now_s - self._bytes_s < 1:
            return "unreadable data: check that this is a HealthyPi 4 or 5, with its OpenView firmware"
        return f"nothing arrives: check that the {self.name} is on, and set to stream over USB"

    def temperature(self, now_s: float) -> float | None:
        """The median of a second's readings, since a damaged one cannot be told by itself."""
        if now_s - self._told_s < _TEMPERATURE_EVERY_S or len(self._readings) < 3:
            return None
        valid = [celsius for celsius in self._readings if celsius is not None]
        enough = 2 * len(valid) > len(self._readings)
        self._readings.clear()
        self._told_s = now_s
        return median(valid) if enough and now_s - self._changed_s < _FROZEN_S else None

    def close(self) -> None:
        self._port.close()

    def _row(self, sample: Sample | None, now_s: float) -> list[float]:
        """A value for each of the source's channels."""
        if sample is None:
            return [math.nan] * len(self._kinds)
        self._model = sample.model
        if self._wants_temperature:
            self._readings.append(sample.temp_c)
            if sample.temp_c != self._celsius:
                self._celsius, self._changed_s = sample.temp_c, now_s
        if sample.resp is not None:
            self._resp = sample.resp / _RESP_COUNTS
        values = {
            "ecg": self._millivolts(sample),
            "resp": math.nan if sample.lead_off else self._resp,
            "pleth": math.nan if sample.pleth is None else sample.pleth / _PLETH_COUNTS,
            "spo2": sample.spo2 or math.nan,
        }
        return [values[kind] for kind in self._kinds]

    def _millivolts(self, sample: Sample) -> float:
        if self._counts_per_mv is not None:
            return math.nan if sample.lead_off else sample.ecg / self._counts_per_mv
        oversized = abs(sample.ecg) > sample.model.most_counts
        self._oversized = (self._oversized + 1) * oversized
        if self._oversized >= _OVERSIZED:  # it lasts until the board is unplugged, as its firmware does
            self._scale_fault = (
                "this firmware has another scale: set counts_per_mv, as docs/healthypi.md says"
            )
        if oversized or sample.lead_off or self._scale_fault:
            return math.nan
        return sample.ecg / sample.model.counts_per_mv
