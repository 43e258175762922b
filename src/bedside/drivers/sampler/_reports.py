"""What the sampler does: it reads a converter, tries again after each fault, and reports on both."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

import msgspec

from bedside.drivers.adc import Converter, Reading
from bedside.drivers.device import FRAME_S, DeviceError
from bedside.drivers.gpio import Clock

_RETRY_S = 0.5
_STUCK_S = 1.5  # of blank readings; a clipped beat or a tug on a lead is over sooner
_PROVEN_S = 3.0  # every fault that needs time to show has shown by then

_Encode = Callable[[Reading], Any]


class Report(msgspec.Struct, frozen=True, array_like=True):
    """With neither readings nor a fault, it is only a sign of life."""

    readings: list[Reading] = []
    fault: str | None = None


def reports(
    converter: Converter, clock: Clock, encode: _Encode = lambda same: same
) -> Generator[Report, None, None]:
    """Endless, and after the first report never silent for more than 1.7 s.

    Each reading is encoded as it comes. On a small Pi, a whole report at once would cost the next sample.
    """
    with closing(converter):
        yield from _attempts(converter, clock, encode)


def frame_end_s(time_s: float) -> float:
    """Reports end with a frame, and samples count from one, so no alarm waits for a report to fill."""
    return math.ceil(time_s / FRAME_S) * FRAME_S


def _attempts(converter: Converter, clock: Clock, encode: _Encode) -> Iterator[Report]:
    fault, probation_s = None, 0.0
    while True:
        began_s = None  # of its first samples: the time to power a chip up proves nothing
        try:
            for report in _attempt(converter, clock, encode):
                began_s = began_s or clock.monotonic()
                yield Report(fault=fault) if clock.monotonic() - began_s < probation_s else report
        except DeviceError as error:
            fault = str(error)
        except Exception as error:  # from a hardware library, say; the alarm is the only place to show it
            fault = f"the sampler failed ({error!r}): run bedside doctor"
        lasted_s = clock.monotonic() - began_s if began_s else 0.0
        if lasted_s > _PROVEN_S:
            probation_s = 0.0
            yield Report()  # one glitch is a gap; it is a fault if the next try fails too
            continue
        # A chip that works for a moment each time must outlast that moment, or the alarm would flicker.
        probation_s = lasted_s + _RETRY_S if began_s else 0.0
        yield Report(fault=fault)
        clock.sleep(_RETRY_S)
        yield Report(fault=fault)


def _attempt(converter: Converter, clock: Clock, encode: _Encode) -> Iterator[Report]:
    batch: list[Reading] = []
    varied_s, period_s = -math.inf, 1 / converter.info.rate_hz
    due_s, before_s = math.inf, -math.inf
    with closing(converter.readings(clock)) as readings:
        for reading in readings:
            if not batch:
                due_s = frame_end_s(reading.time_s) + period_s
            batch.append(encode(reading))
            if not reading.blank:
                varied_s = reading.time_s
            if before_s < due_s:  # the frame's last sample needs two readings after it
                before_s = reading.time_s
                continue
            if reading.time_s - varied_s < _STUCK_S:
                yield Report(batch)
            else:
                yield Report(fault=f"the {converter.name}'s data is stuck: check {converter.data_lines}")
            batch = []
