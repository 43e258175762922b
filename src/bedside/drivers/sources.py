"""From what the user typed to an open Source.

A spec is a file's path, or `scheme[:target][?option=value&...]`. To add a scheme, write a Struct of
its options and a function that opens it, and list the function in `_SCHEMES`.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TypeVar
from urllib.parse import unquote

import msgspec
import msgspec.inspect

from bedside.drivers.files import find_leads, open_file
from bedside.drivers.simulator import SCENARIOS, Simulator
from bedside.drivers.source import Block, Source, SourceInfo
from bedside.errors import BedsideError

_Options = TypeVar("_Options", bound=msgspec.Struct)
_SPEC = re.compile(r"(?P<scheme>\w+)(?::(?P<target>[^?]*))?(?:\?(?P<query>.*))?", re.DOTALL)


@dataclass(frozen=True)
class _Request:
    """A spec taken apart, with the flags that go with it."""

    scheme: str
    target: str
    query: str
    rate_hz: float | None
    units: str | None

    def options(self, shape: type[_Options]) -> _Options:
        """The query, checked against the names and types of a Struct's fields."""
        fields = {field.encode_name: field for field in msgspec.structs.fields(shape)}
        values: dict[str, object] = {}
        for pair in filter(None, self.query.split("&")):
            name, _, text = (unquote(part).strip() for part in pair.partition("="))
            if (field := fields.get(name)) is None:
                mend = _did_you_mean(name, fields) or f"choose from {', '.join(fields)}"
                raise BedsideError(f"{self.scheme}: there is no option {name!r}; {mend}")
            if field.name in values:
                raise BedsideError(f"{self.scheme}: {name} is given twice; leave one out")
            try:
                values[field.name] = msgspec.convert(text, field.type, strict=False)
            except msgspec.ValidationError:
                expected = _describe(msgspec.inspect.type_info(field.type))
                raise BedsideError(f"{self.scheme}: {name} cannot be {text!r}; give {expected}") from None
        return shape(**values)


def open_source(
    spec: str, *, leads: Sequence[str] = (), rate_hz: float | None = None, units: str | None = None
) -> Source:
    """Open a file or a scheme. The keywords are the flags `--lead`, `--rate` and `--units`."""
    parts = _SPEC.fullmatch(spec)
    if parts and not _is_file(spec):
        scheme = parts["scheme"].lower()
        if scheme in _SCHEMES:
            request = _Request(scheme, parts["target"] or "", parts["query"] or "", rate_hz, units)
            source = _SCHEMES[scheme](request)
            return _Subset(source, leads, scheme) if leads else source
        known = {name: name for name in _SCHEMES} | {name: f"sim:{name}" for name in SCENARIOS}
        if near := get_close_matches(scheme, known, n=1) or [s for s in _SCHEMES if s in scheme]:
            raise BedsideError(f"{spec}: there is no such file or source; did you mean {known[near[0]]}?")
    return open_file(spec, leads=leads, rate_hz=rate_hz, units=units)


def _is_file(spec: str) -> bool:
    # os.path, unlike pathlib, answers False for a name that is too long to be one.
    return os.path.isfile(spec) or os.path.isfile(f"{spec}.hea")  # noqa: PTH113


def _did_you_mean(word: str, choices: Iterable[str]) -> str | None:
    near = get_close_matches(word.lower(), list(choices), n=1)
    return f"did you mean {near[0]}?" if near else None


def _describe(kind: msgspec.inspect.Type) -> str:
    match kind:
        case msgspec.inspect.UnionType():
            return _describe(kind.types[0])
        case msgspec.inspect.LiteralType():
            return " or ".join(map(str, kind.values))
        case msgspec.inspect.IntType():
            return "a whole number"
        case msgspec.inspect.BoolType():
            return "true or false"
        case _:
            return "a number"


class _Subset:
    """The channels of a live source that `--lead` asks for."""

    def __init__(self, source: Source, leads: Sequence[str], where: str) -> None:
        self._source = source
        channels = source.info.channels
        try:
            places = find_leads([channel.name for channel in channels], leads, where)
            if not any(channels[i].kind == "ecg" for i in places):
                raise BedsideError(f"{where}: heart sounds alone cannot be monitored; add an ECG --lead")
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
            yield Block(block.start, block.samples[self._places], off, block.temp_c)

    def close(self) -> None:
        self._source.close()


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


def _open_simulator(request: _Request) -> Source:
    if request.units is not None:
        raise BedsideError("sim: the simulator is always in mV; leave out --units")
    options = msgspec.structs.asdict(request.options(_SimulatorOptions))
    if request.rate_hz is not None:
        options["rate_hz"] = request.rate_hz
    given = {name: value for name, value in options.items() if value is not None}
    return Simulator(request.target.lower() or "normal", **given)


_SCHEMES: dict[str, Callable[[_Request], Source]] = {"sim": _open_simulator}
