"""A system's frequency response, from what goes in and what comes out; and masks for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np
from scipy import ndimage, signal

from bedside.drivers.source import Samples
from bedside.errors import BedsideError

_STEADY_LINES = 201
_FLOOR = 1e-10  # −200 dB, in place of nothing at all


@dataclass(frozen=True)
class Response:
    hz: Samples
    gain_db: Samples
    phase_deg: Samples
    coherence: Samples  # under 1 where the output holds something else, such as aliases

    def passband_hz(self) -> tuple[float, float] | None:
        """The lowest and highest frequency that lose less than half their power."""
        half_db = -10 * math.log10(2)
        # Where there are aliases the lines scatter, and one of them must not set the upper edge.
        steady_db = ndimage.median_filter(self.gain_db, _STEADY_LINES, mode="mirror")
        low, high = self.hz[self.gain_db >= half_db], self.hz[steady_db >= half_db]
        return (float(low[0]), float(high[-1])) if len(high) else None


class Zone(msgspec.Struct, frozen=True):
    """A part of a mask: between these frequencies the gain must stay within these bounds."""

    from_hz: float
    to_hz: float
    min_db: float | None  # None: a stop band
    max_db: float


class Verdict(Zone, frozen=True):
    worst_db: float
    worst_hz: float
    met: bool


def measure_transfer(put_in: Samples, came_out: Samples, rate_hz: float, segment_s: float) -> Response:
    """The cross-spectrum over the input's spectrum, which noise in the output does not bias."""
    size = round(segment_s * rate_hz)
    hz, cross = signal.csd(put_in, came_out, rate_hz, nperseg=size)
    power_in, power_out = (signal.welch(each, rate_hz, nperseg=size)[1] for each in (put_in, came_out))
    clear = slice(2, -1)  # taking out each segment's mean spoils the first two lines
    transfer = (cross / power_in)[clear]
    coherence = np.abs(transfer) ** 2 * power_in[clear] / np.maximum(power_out[clear], 1e-300)
    gain_db = 20 * np.log10(np.maximum(np.abs(transfer), _FLOOR))
    return Response(hz[clear], gain_db, np.angle(transfer, deg=True), coherence)


def judge(response: Response, mask: Sequence[Zone]) -> list[Verdict]:
    verdicts = []
    for zone in mask:
        if (
            zone.to_hz > response.hz[-1] + 2 * (response.hz[1] - response.hz[0])
            or zone.to_hz < response.hz[0]
        ):
            raise BedsideError(
                f"the mask ends a band at {zone.to_hz:g} Hz, but the response is measured from "
                f"{response.hz[0]:g} Hz to half the rate, {response.hz[-1]:.4g} Hz; change that band"
            )
        inside = response.hz[(response.hz > zone.from_hz) & (response.hz < zone.to_hz)]
        hz = np.r_[max(zone.from_hz, response.hz[0]), inside, zone.to_hz]
        db = np.asarray(np.interp(hz, response.hz, response.gain_db))
        excess = np.maximum(db - zone.max_db, -np.inf if zone.min_db is None else zone.min_db - db)
        worst = excess.argmax()
        met = bool(excess[worst] <= 0)
        bounds = (zone.from_hz, zone.to_hz, zone.min_db, zone.max_db)
        verdicts.append(Verdict(*bounds, float(db[worst]), float(hz[worst]), met))
    return verdicts
