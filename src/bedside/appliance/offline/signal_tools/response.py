"""Sends white noise through the real filters, and states the masks that they should meet."""

from fractions import Fraction

import numpy as np
from scipy import signal

from bedside.appliance.analysis.frontend import RATE_HZ, FrontEnd
from bedside.appliance.dsp.filters import BANDS_HZ, Filter, band_sections
from bedside.appliance.dsp.transfer import Response, Zone, measure_transfer
from bedside.appliance.events import Band
from bedside.appliance.offline.signal_tools.cleaning import Cleaning, clean
from bedside.appliance.options import Mains
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_SEGMENT_S = 200  # lines 0.005 Hz apart, a tenth of the lowest corner
_LENGTH_S = 1000
_NOISE_MV = 0.05  # too small to be taken for pacing pulses
_CORNER_DB, _FLAT_DB = 3.5, 1.0
_RESAMPLED_SHARE = 0.3  # of the slower rate: resampling is flat up to here
_DRIFT_HZ, _NOTCH_DB = 0.2, 25.0  # a grid's drift, and how much of its hum must go
_NOTCH_SKIRT_HZ = 6.0  # on either side, where the pass band is not judged


def monitor_response(rate_hz: float, band: Band = "monitor", mains: Mains = "auto") -> Response:
    """From a source at `rate_hz` to the trace, before turning-point compression.

    Noise has no hum, so on `auto` the notch stays off.
    """
    # Input and output must be compared at one rate, so the noise lasts a whole number of samples at both.
    step = Fraction(rate_hz / RATE_HZ).limit_denominator(_LENGTH_S * RATE_HZ // 2)
    times = _LENGTH_S * RATE_HZ // step.denominator
    noise = _noise(times * step.numerator)
    front, shown, parts = FrontEnd(rate_hz, 1, mains), Filter(band_sections(band, RATE_HZ), 1), []
    for block in np.array_split(noise, _LENGTH_S // 20):
        done = front.stop
        front.feed(block[None], [])
        parts.append(shown(front.unfiltered.read(done, front.stop))[0])
    out = np.concatenate(parts)
    ideal = signal.resample(noise, times * step.denominator)[: len(out)]
    whole = measure_transfer(ideal, out, RATE_HZ, _SEGMENT_S)
    kept = whole.hz < rate_hz / 2
    return Response(whole.hz[kept], whole.gain_db[kept], whole.phase_deg[kept], whole.coherence[kept])


def cleaning_response(rate_hz: float, cleaning: Cleaning) -> Response:
    """Of the steps of `clean` that are filters."""
    if cleaning.baseline == "spline" or cleaning.denoise != "none":
        raise BedsideError("the spline and denoising follow the signal, and have no response; leave them out")
    noise = _noise(round(_LENGTH_S * rate_hz))
    return measure_transfer(noise, clean(noise, rate_hz, cleaning), rate_hz, _SEGMENT_S)


def monitor_mask(rate_hz: float, band: Band = "monitor", mains: Mains = "auto") -> list[Zone]:
    """What the band's name promises, as far as the rate can carry it."""
    low, high = BANDS_HZ[band]
    slower_hz = min(rate_hz, RATE_HZ)
    top = min(high, _RESAMPLED_SHARE * slower_hz)
    mask = [Zone(0, low / 5, None, -12), Zone(low, top, -_CORNER_DB, _FLAT_DB)]
    mask.append(Zone(3 * low, min(high / 2, top), -_FLAT_DB, _FLAT_DB))
    if 2 * high < slower_hz / 2:
        mask.append(Zone(2 * high, slower_hz / 2, None, -10))
    return _notched(mask, mains, slower_hz)


def cleaning_mask(rate_hz: float, cleaning: Cleaning) -> list[Zone]:
    """Flat from an octave inside each cut-off, and 12 dB down from an octave outside."""
    low, high, mask = 0.0, rate_hz / 2, []
    if cleaning.baseline != "none":
        low = 2 * cleaning.baseline_hz
        mask.append(Zone(0, low / 4, None, -12))
    if cleaning.lowpass != "none":
        high = (rate_hz / 5 if cleaning.lowpass == "hann" else cleaning.lowpass_hz) / 2
        mask += [Zone(4 * high, rate_hz / 2, None, -12)] * (4 * high < rate_hz / 2)
    return _notched([*mask, Zone(low, high, -_FLAT_DB, _FLAT_DB)], cleaning.mains, rate_hz)


def _notched(mask: list[Zone], mains: Mains, rate_hz: float) -> list[Zone]:
    if mains in ("50", "60"):
        hum_hz = int(mains)
        for hz in (hum_hz, 2 * hum_hz, 3 * hum_hz):
            passes = [zone for zone in mask if zone.min_db is not None]
            mask = [zone for zone in mask if zone.min_db is None]
            for zone in passes:
                mask.append(
                    Zone(zone.from_hz, min(zone.to_hz, hz - _NOTCH_SKIRT_HZ), zone.min_db, zone.max_db)
                )
                mask.append(
                    Zone(max(zone.from_hz, hz + _NOTCH_SKIRT_HZ), zone.to_hz, zone.min_db, zone.max_db)
                )
        mask.append(Zone(hum_hz - _DRIFT_HZ, hum_hz + _DRIFT_HZ, None, -_NOTCH_DB))
    return sorted(
        (zone for zone in mask if zone.from_hz < zone.to_hz <= rate_hz / 2), key=lambda z: z.from_hz
    )


def _noise(length: int) -> Samples:
    return np.random.default_rng(0).normal(0, _NOISE_MV, length)
