"""The PCM3003 audio codec as an ECG converter: captured through ALSA, then decimated."""

from contextlib import closing
from typing import Literal

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bedside.drivers.adc._capture import FRAME_BYTES, open_capture
from bedside.drivers.adc._converter import Reading, Readings
from bedside.drivers.adc._settings import CORNERS_HZ, GAINS, leads, rate_of, within
from bedside.drivers.adc._timing import ChipClock
from bedside.drivers.device import DeviceError
from bedside.drivers.gpio import Clock
from bedside.drivers.source import Channel, Samples, SourceInfo
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

_CODEC_RATES_HZ = (4000.0, 48000.0)
_PATIENCE_S = 0.8
_REACH = 8  # output samples on either side; flat to 0.3 of the output rate, and 70 dB down from 0.6
_CUTOFF = 0.45  # of the output rate
_KAISER_BETA = 7.0


class _Options(msgspec.Struct, frozen=True):
    rate: float | None = None
    device: str = "hw:CARD=pcm3003"
    codec_hz: int = 8000  # the lowest that the Pi offers, and so the lowest high-pass corner
    ecg: Literal["left", "right"] = "left"
    sounds: bool = False
    names: str = ""
    gain: float = 200.0
    full_scale_v: float = 1.8  # peak to peak: 0.6 × VCC, not confirmed by a datasheet
    codec_corner: float = 1.9e-5  # of codec_hz: as in its sibling chips, not confirmed for this one
    highpass_hz: float = 0.0  # of the amplifier and the coupling capacitor


class Pcm3003:
    name = "PCM3003"
    data_lines = "its power, SYSCLK, PDAD and DOUT"

    def __init__(self, spec: Spec) -> None:
        self._options = options = spec.options(_Options)
        rate_hz = rate_of(spec, options.rate)
        factor = within(spec, "codec_hz", options.codec_hz, _CODEC_RATES_HZ) / rate_hz
        if not factor.is_integer():
            raise BedsideError(
                f"pcm3003: rate={rate_hz:g} does not divide codec_hz={options.codec_hz}; give one that does"
            )
        if not options.device or not options.device.isprintable():
            raise BedsideError("pcm3003: device is an ALSA name such as hw:1,0; arecord -l lists the cards")
        self._factor = int(factor)
        corner_hz = max(
            within(spec, "highpass_hz", options.highpass_hz, CORNERS_HZ),
            within(spec, "codec_corner", options.codec_corner, (0, 1e-3)) * options.codec_hz,
        )
        channels = leads(spec, options.names, [0]) + ((Channel("PCG", "pcg"),) if options.sounds else ())
        self.info = SourceInfo(rate_hz, channels, highpass_hz=round(corner_hz, 3) or None)
        self.pins = {18: "I2S bit clock", 19: "I2S frame clock", 20: "I2S data in", 21: "I2S data out"}
        self._sides = ([0, 1] if options.ecg == "left" else [1, 0])[: len(channels)]
        peak_mv = 500 * within(spec, "full_scale_v", options.full_scale_v, (0.1, 5))
        peaks = [peak_mv / within(spec, "gain", options.gain, GAINS), 1.0]  # sounds are in full scales
        self._steps = np.array(peaks[: len(channels)]) / 2**31

    def readings(self, clock: Clock) -> Readings:
        options = self._options
        chip_clock = ChipClock(self.name, options.codec_hz)
        decimator = _Decimator(self._factor, len(self._sides))
        rest, frames_seen = b"", 0
        with closing(open_capture(options.device, options.codec_hz)) as capture:
            while data := capture.read(_PATIENCE_S):
                seen_s, data = clock.monotonic(), rest + data
                whole = len(data) // FRAME_BYTES
                rest = data[whole * FRAME_BYTES :]
                if not whole:
                    continue
                frames = np.frombuffer(data, "<i4", 2 * whole).reshape(-1, 2)[:, self._sides]
                frames_seen += whole
                chip_clock.saw(frames_seen - 1, seen_s)
                blank = bool(np.isin(frames[:, 0], (0, -1)).all())  # a delta-sigma converter is never still
                for centre, values in decimator(frames * self._steps):
                    yield Reading(chip_clock.stamp(centre), values, blank=blank)
        raise DeviceError("the PCM3003 sends no samples: check its oscillator, BCKIN and LRCIN")

    def close(self) -> None:
        """Nothing is held between attempts."""


class _Decimator:
    def __init__(self, factor: int, channels: int) -> None:
        self._factor = factor
        self._centre = _REACH * factor
        offsets = np.arange(-self._centre, self._centre + 1)
        kernel = np.sinc(2 * _CUTOFF * offsets / factor) * np.kaiser(len(offsets), _KAISER_BETA)
        self._kernel = kernel / kernel.sum()
        self._waiting: Samples = np.empty((0, channels))

    def __call__(self, frames: Samples) -> list[tuple[int, list[float]]]:
        """Each new output, with the index of the frame at its centre."""
        self._waiting = np.concatenate([self._waiting, frames])
        if len(self._waiting) < len(self._kernel):
            return []
        outputs = (
            sliding_window_view(self._waiting, len(self._kernel), axis=0)[:: self._factor] @ self._kernel
        )
        first, used = self._centre, len(outputs) * self._factor
        self._waiting, self._centre = self._waiting[used:], first + used
        return list(zip(range(first, self._centre, self._factor), outputs.tolist(), strict=True))
