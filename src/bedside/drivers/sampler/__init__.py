"""A converter as a live source. It is read in a process of its own, where no other thread holds the GIL."""

import sys
from collections.abc import Sequence

from bedside.drivers.adc import converter_for
from bedside.drivers.sampler._meter import Timing
from bedside.drivers.sampler._process import SamplerProcess
from bedside.drivers.sampler._source import SampledSource
from bedside.drivers.spec import Spec

__all__ = ["SampledSource", "Timing", "open_converter"]

_PROGRAM = (sys.executable, "-P", "-m", "bedside.drivers.sampler")


def open_converter(spec: Spec, program: Sequence[str] = _PROGRAM) -> SampledSource:
    """Check a chip's settings. `program` is started when samples are first wanted."""
    converter = converter_for(spec)
    command = [*program, spec.scheme, spec.query, repr(converter.info.rate_hz)]
    return SampledSource(converter, lambda: SamplerProcess(command))
