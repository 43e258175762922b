"""A device as the user names it: `scheme[:target][?option=value&...]`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import TypeVar
from urllib.parse import unquote

import msgspec
import msgspec.inspect

from bedside.errors import BedsideError

_Options = TypeVar("_Options", bound=msgspec.Struct)
_SPEC = re.compile(r"(?P<scheme>\w+)(?::(?P<target>[^?]*))?(?:\?(?P<query>.*))?", re.DOTALL)


@dataclass(frozen=True)
class Spec:
    """A spec taken apart, with the flags that go with it."""

    scheme: str
    target: str
    query: str
    rate_hz: float | None = None
    units: str | None = None

    def options(self, shape: type[_Options]) -> _Options:
        """The query, checked against the names and types of a Struct's fields."""
        fields = {field.encode_name: field for field in msgspec.structs.fields(shape)}
        values: dict[str, object] = {}
        for pair in filter(None, self.query.split("&")):
            name, _, text = (unquote(part).strip() for part in pair.partition("="))
            if (field := fields.get(name)) is None:
                advice = _did_you_mean(name, fields) or f"choose from {', '.join(fields)}"
                raise BedsideError(f"{self.scheme}: there is no option {name!r}; {advice}")
            if field.name in values:
                raise BedsideError(f"{self.scheme}: {name} is given twice; leave one out")
            try:
                values[field.name] = msgspec.convert(text, field.type, strict=False)
            except msgspec.ValidationError:
                expected = _describe(msgspec.inspect.type_info(field.type))
                raise BedsideError(f"{self.scheme}: {name} cannot be {text!r}; give {expected}") from None
        return shape(**values)


def parse_spec(text: str, *, rate_hz: float | None = None, units: str | None = None) -> Spec | None:
    """None if the text does not have a spec's form."""
    parts = _SPEC.fullmatch(text)
    if parts is None:
        return None
    return Spec(parts["scheme"].lower(), parts["target"] or "", parts["query"] or "", rate_hz, units)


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
