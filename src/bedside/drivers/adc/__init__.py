"""Converter chips. Each has run against a model of the chip, and none on hardware.

The sampler's process imports this package, so it must stay free of scipy.
"""

from collections.abc import Callable

from bedside.drivers.adc._ads1115 import Ads1115
from bedside.drivers.adc._ads1292 import Ads1292
from bedside.drivers.adc._converter import Converter, Reading
from bedside.drivers.adc._mcp import Mcp3x08
from bedside.drivers.adc._parallel import ParallelAdc
from bedside.drivers.adc._pcm3003 import Pcm3003
from bedside.drivers.spec import Spec
from bedside.errors import BedsideError

__all__ = ["CHIPS", "Converter", "Reading", "converter_for"]

_DRIVERS: dict[str, Callable[[Spec], Converter]] = {
    "adc0804": ParallelAdc,
    "adc0820": ParallelAdc,
    "ads1115": Ads1115,
    "ads1292": Ads1292,
    "ads1292r": Ads1292,
    "mcp3008": Mcp3x08,
    "mcp3208": Mcp3x08,
    "pcm3003": Pcm3003,
}
CHIPS = tuple(_DRIVERS)


def converter_for(spec: Spec) -> Converter:
    """Check the settings of a spec whose scheme is one of CHIPS. No device is touched."""
    if spec.target:
        raise BedsideError(f"{spec.scheme}: options follow a question mark, as in {spec.scheme}?rate=250")
    if spec.units is not None:
        raise BedsideError(f"{spec.scheme}: its scale comes from the option gain; leave out --units")
    return _DRIVERS[spec.scheme](spec)
