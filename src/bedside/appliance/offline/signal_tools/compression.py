"""Tries each coder on a recording, and measures what it saves and what it spoils."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from bedside.appliance.dsp.compression import CODECS, TOLERANCE_MV, Codec, decode, digitise, encode
from bedside.drivers.source import Samples
from bedside.errors import BedsideError

SHORTEST_S = 2.0
_PEAK_S = 0.05  # the R peak is sought this far from the beat's time
_LEVEL_S = 0.15  # and its height counts from the median within this
_SMALLEST_PEAK_MV = 0.05  # a flat lead has no peak to spoil


class Trial(msgspec.Struct, frozen=True):
    """None is a figure that has no meaning here: a flat line's PRD, or a peak error with no beats."""

    method: Codec
    bytes: int  # headers and tables included
    ratio: float
    bits_per_sample: float
    prd_percent: float | None  # with each lead's mean taken out
    r_error_uv: float | None  # mean absolute
    r_shift_ms: float | None
    exact: bool
    encode_samples_per_s: int  # of CPU time
    decode_samples_per_s: int


@dataclass(frozen=True)
class Comparison:
    bits: int  # a sample, before compression
    rounded: bool  # the samples were not whole counts, and were rounded to 1 µV first
    trials: list[Trial]
    shown_from_s: float
    shown_mv: dict[str, Samples]  # a little of one lead: "original", and as each coder gives it back


def compare_coders(
    samples_mv: Samples,
    rate_hz: float,
    beats_s: Sequence[float] = (),
    *,
    bits: int | None = None,
    tolerance_mv: float = TOLERANCE_MV,
) -> Comparison:
    """Of [lead, sample]. Ratios are against `bits` for each valid sample; by default, the fewest that do."""
    samples_mv = np.atleast_2d(samples_mv)
    valid = np.isfinite(samples_mv)
    if (valid_s := valid.sum(axis=1).max() / rate_hz) < SHORTEST_S:
        raise BedsideError(f"{valid_s:.3g} s of signal is too short to compress; it takes {SHORTEST_S:g} s")
    if not 0 <= tolerance_mv <= 10:
        raise BedsideError(f"a tolerance of {tolerance_mv:g} mV is not from 0 to 10; change --tolerance-mv")
    leads = [digitise(lead, rate_hz) for lead in samples_mv]
    fewest = max(lead.bits for lead in leads)
    if bits is not None and bits < fewest:
        raise BedsideError(f"these samples do not fit in {bits} bits; give --bits {fewest} or more")
    bits, count = bits or fewest, int(valid.sum())
    original = np.array([lead.samples_mv() for lead in leads])
    spreads = np.array(
        [np.var(lead[ok]) * ok.sum() if ok.any() else 0 for lead, ok in zip(original, valid, strict=True)]
    )
    middle = round((beats_s[len(beats_s) // 2] if len(beats_s) else 0) * rate_hz)
    start = max(middle - round(0.4 * rate_hz), 0)
    view = np.s_[int(spreads.argmax()) if spreads[0] < 1e-12 else 0, start : start + round(rate_hz)]
    trials, shown = [], {"original": original[view].copy()}
    for codec in CODECS:
        began = time.process_time()
        streams = [encode(lead, codec, tolerance_mv) for lead in leads]
        encoded = time.process_time()
        decoded = np.array([decode(stream).samples_mv() for stream in streams])
        ended, size = time.process_time(), sum(map(len, streams))
        error = float(np.nansum((decoded - original) ** 2))
        trials.append(
            Trial(
                codec,
                size,
                count * bits / (8 * size),
                8 * size / count,
                100 * math.sqrt(error / spreads.sum()) if spreads.sum() > 1e-12 else None,
                *_peak_errors(original, decoded, rate_hz, beats_s),
                np.array_equal(decoded, original, equal_nan=True),
                round(count / max(encoded - began, 1e-6)),
                round(count / max(ended - encoded, 1e-6)),
            )
        )
        shown[codec] = decoded[view].copy()
    return Comparison(bits, any(lead.rounded for lead in leads), trials, start / rate_hz, shown)


def _peak_errors(
    original: Samples, decoded: Samples, rate_hz: float, beats_s: Sequence[float]
) -> tuple[float | None, float | None]:
    """How far the QRS's main peak moves, in µV and in ms, over all beats and leads."""
    near, far = round(_PEAK_S * rate_hz), round(_LEVEL_S * rate_hz)
    places = np.rint(np.array(beats_s) * rate_hz).astype(np.int64)[:, None]
    places = places[(places[:, 0] >= far) & (places[:, 0] < original.shape[1] - far)]
    levels = np.median(original[:, places + np.arange(-far, far + 1)], axis=2, keepdims=True)
    before, after = (mv[:, places + np.arange(-near, near + 1)] - levels for mv in (original, decoded))
    seen = np.abs(before).max(axis=2) >= _SMALLEST_PEAK_MV  # False in a gap
    if not seen.any():
        return None, None
    before, after = before[seen], after[seen]
    signs = np.where(before.max(axis=1) >= -before.min(axis=1), 1, -1)[:, None]
    before, after = before * signs, after * signs
    heights = np.abs(after.max(axis=1) - before.max(axis=1))
    shifts = np.abs(_top(after) - _top(before))
    return 1000 * float(heights.mean()), 1000 * float(shifts.mean()) / rate_hz


def _top(rows: Samples) -> Samples:
    """Where each row is highest: the middle, if the top is flat."""
    highest = rows == rows.max(axis=1, keepdims=True)
    places: Samples = highest @ np.arange(rows.shape[1]) / highest.sum(axis=1)
    return places
