"""Time-frequency views of one lead, in mV of amplitude. Nothing here imports scipy.

    picture = Cwt().of(samples_mv, rate_hz)      # a recording
    stream = Dwt("db4", 32).stream(rate_hz)      # live: the same columns, however the blocks are cut
    picture = stream.feed(block_mv)

The three methods are tagged Structs, so `msgspec.convert({"method": "stft", ...}, Method)` reads a choice.
"""

from bedside.appliance.dsp.spectra._centring import Centring
from bedside.appliance.dsp.spectra._cwt import CWT_WAVELETS, Cwt
from bedside.appliance.dsp.spectra._dwt import DWT_WAVELETS, DWT_WINDOWS, Dwt
from bedside.appliance.dsp.spectra._spectrogram import Spectrogram, Stream
from bedside.appliance.dsp.spectra._stft import STFT_WINDOWS, Stft

Method = Stft | Dwt | Cwt

__all__ = [
    "CWT_WAVELETS",
    "DWT_WAVELETS",
    "DWT_WINDOWS",
    "STFT_WINDOWS",
    "Centring",
    "Cwt",
    "Dwt",
    "Method",
    "Spectrogram",
    "Stft",
    "Stream",
]
