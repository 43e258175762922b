"""The computing that a live spectrum takes for each frame of the screen.

    python -m benchmarks.spectra

A frame is a block's high-pass, transform and colours. It exits with 1 if db4 with a window of 32 takes
more than 1 ms in more than one frame of a hundred, at any rate. The STFT is there for comparison.
"""

import sys
import time

import numpy as np

from bedside.appliance.dsp.spectra import Centring, Dwt, Stft
from bedside.drivers.device import FRAME_S
from bedside.ui.plots.colour_scale import shades

RATES_HZ = (960, 1920, 2880, 5760)
FRAMES = 1500
MOST_MS = 1.0


def frames_ms(choice, rate_hz):
    """CPU time, which other programs on the machine disturb least."""
    mv = np.random.default_rng(1).normal(size=round(FRAMES * FRAME_S * rate_hz))
    centre, stream, spent = Centring(rate_hz), choice.stream(rate_hz), []
    for block in np.array_split(mv, FRAMES):
        start = time.thread_time()
        shades(stream.feed(centre(block)).amplitudes_mv)
        spent.append(1000 * (time.thread_time() - start))
    return np.array(spent)


def main():
    met = True
    print(f"{'':20}{'samples/s':>10}{'mean ms':>10}{'99 % ms':>10}")
    for name, choice in (("DWT db4, 32", Dwt("db4", 32)), ("STFT Hann, 256, 16", Stft("hann", 256, 16))):
        for rate_hz in RATES_HZ:
            spent = frames_ms(choice, rate_hz)
            slow, verdict = np.percentile(spent, 99), ""
            if isinstance(choice, Dwt):
                met &= slow <= MOST_MS
                verdict = f"  target {MOST_MS:g} ms: {'met' if slow <= MOST_MS else 'MISSED'}"
            print(f"{name:20}{rate_hz:10}{spent.mean():10.3f}{slow:10.3f}{verdict}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
