"""From what the user typed to an open Source.

A spec is a file's path, or `scheme[:target][?option=value&...]`. To add a scheme, write a Struct of
its options and a function that opens it, and list the function in `_SCHEMES`.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Literal

import msgspec
import msgspec.inspect

from bedside.drivers.adc import CHIPS
from bedside.drivers.device import Check, Health, LiveSource, SlowStarter
from bedside.drivers.files import find_leads, open_file
from bedside.drivers.sampler import open_converter
from bedside.drivers.simulator import SCENARIOS, Simulator
from bedside.drivers.source import MAX_LEADS, Block, Source, SourceInfo
from bedside.drivers.spec import Spec, parse_spec
from bedside.errors import BedsideError


def open_source(
    spec: str,
    *,
    leads: Sequence[str] = (),
    rate_hz: float | None = None,
    units: str | None = None,
    most_leads: int = MAX_LEADS,
    needs_ecg: bool = True,
) -> Source:
    """Open a file or a scheme. The keywords are the flags `--lead`, `--rate` and `--units`.

    With `most_leads`, a file gives more leads than the monitor takes. Unless it `needs_ecg`, a file may have
    only an oximeter's signals.
    """
    request = parse_spec(spec, rate_hz=rate_hz, units=units)
    if request and not _is_file(spec):
        scheme = request.scheme
        if scheme in _SCHEMES:
            source = _SCHEMES[scheme](request)
            if not leads and len(source.info.leads) > MAX_LEADS:
                leads = [str(place) for place in source.info.leads[:MAX_LEADS]]
            if leads and isinstance(source, LiveSource):
                return _LiveSubset(source, leads, scheme)
            return _Subset(source, leads, scheme) if leads else source
        known = {name: name for name in _SCHEMES} | {name: f"sim:{name}" for name in SCENARIOS}
        if near := get_close_matches(scheme, known, n=1) or [s for s in _SCHEMES if s in scheme]:
            raise BedsideError(f"{spec}: there is no such file or source; did you mean {known[near[0]]}?")
    return open_file(
        spec, leads=leads, rate_hz=rate_hz, units=units, most_leads=most_leads, needs_ecg=needs_ecg
    )


def names_a_device(spec: str) -> bool:
    """Or the simulator; anything else is taken as a file's path."""
    request = parse_spec(spec)
    return request is not None and request.scheme in _SCHEMES and not _is_file(spec)


def _is_file(spec: str) -> bool:
    # os.path, unlike pathlib, answers False for a name that is too long to be one.
    return os.path.isfile(spec) or os.path.isfile(f"{spec}.hea")  # noqa: PTH113


class _Subset:
    """The channels of a source that `--lead` asks for."""

    def __init__(self, source: Source, leads: Sequence[str], where: str) -> None:
        self._source = source
        channels = source.info.channels
        try:
            places = find_leads([channel.name for channel in channels], leads, where)
            if not any(channels[i].kind == "ecg" for i in places):
                raise BedsideError(f"{where}: none of those is an ECG; add an ECG --lead")
        except BedsideError:
            source.close()
            raise
        self._places = sorted(places, key=lambda i: channels[i].kind != "ecg")
        self._info = replace(source.info, channels=tuple(channels[i] for i in self._places))

    @property
    def info(self) -> SourceInfo:
        return self._info

    def blocks(self, size: int) -> Iterator[Block]:
        for block in self._source.blocks(size):
            off = frozenset(new for new, old in enumerate(self._places) if old in block.lead_off)
            yield replace(block, samples=block.samples[self._places], lead_off=off)

    def close(self) -> None:
        self._source.close()


class _LiveSubset(_Subset):
    def __init__(self, source: LiveSource, leads: Sequence[str], where: str) -> None:
        super().__init__(source, leads, where)
        self._live = source

    @property
    def health(self) -> Health:
        return self._live.health

    @property
    def pins(self) -> Mapping[int, str]:
        return self._live.pins

    def start(self) -> None:
        if isinstance(self._live, SlowStarter):
            self._live.start()

    def wait_started(self, timeout_s: float) -> None:
        if isinstance(self._live, SlowStarter):
            self._live.wait_started(timeout_s)

    def check(self) -> list[Check]:
        return self._live.check()


class _SimulatorOptions(msgspec.Struct, frozen=True):
    """None leaves the simulator's own default."""

    seed: int | None = None
    rate_hz: float | None = msgspec.field(default=None, name="rate")
    hr: float | None = None
    duration_s: float | None = None
    onset_s: float | None = None
    length_s: float | None = None
    qtc_ms: float | None = None
    noise_mv: float | None = None
    mains_hz: float | None = None
    hum_mv: float | None = None
    temp_c: float | None = None
    signals: Literal["ecg", "all"] | None = None
    spo2: float | None = None
    resp_rate: float | None = None
    st_mv: float | None = None


def _open_simulator(request: Spec) -> Source:
    if request.units is not None:
        raise BedsideError("sim: the simulator is always in mV; leave out --units")
    options = msgspec.structs.asdict(request.options(_SimulatorOptions))
    if request.rate_hz is not None:
        options["rate_hz"] = request.rate_hz
    given = {name: value for name, value in options.items() if value is not None}
    return Simulator(request.target.lower() or "normal", **given)


def _open_link(request: Spec) -> Source:
    from bedside.drivers.link import open_link  # pyserial is loaded only for a port

    return open_link(request)


def _open_healthypi(request: Spec) -> Source:
    from bedside.drivers.healthypi import open_healthypi

    return open_healthypi(request)


def _open_polar(request: Spec) -> Source:
    from bedside.drivers.polar import open_polar

    return open_polar(request)


_SCHEMES: dict[str, Callable[[Spec], Source]] = {
    "sim": _open_simulator,
    "serial": _open_link,
    "xbee": _open_link,
    "healthypi": _open_healthypi,
    "polar": _open_polar,
    **dict.fromkeys(CHIPS, open_converter),
}
