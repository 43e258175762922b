"""Writes the manual's tables of settings, limits and alarms. `make docs` runs it.

A meaning is the `#:` comment above its declaration, so it costs the running monitor nothing.
A page holds a table between the lines `<!-- make docs: NAME -->` and `<!-- end -->`.
"""

import inspect
import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec

from bedside.appliance import measurements
from bedside.appliance.alarms import rules
from bedside.appliance.config import Settings
from bedside.appliance.measurements import LIMITS, PATIENT_KINDS

_MARKED = re.compile(r"(?s)(<!-- make docs: (\w+) -->\n).*?(<!-- end -->)")
_COMMENT = r"((?: *#: .*\n)+) *"
_FIELD = r"(\w+): "
_CALL = r'\w+\(\s*"(\w+)"'


def meanings(source: str, declaration: str, names: Iterable[str]) -> dict[str, str]:
    """The comment above each name, with `docs/page.md` made into a link."""
    found = {}
    for comment, name in re.findall(_COMMENT + declaration, source):
        text = " ".join(line.strip().removeprefix("#: ") for line in comment.splitlines())
        found[name] = re.sub(r"docs/(([\w-]+)\.md(#[\w-]+)?)", r"[\2](\1)", text)
    if missing := [name for name in names if name not in found]:
        raise LookupError(f"write a #: comment above {', '.join(missing)}")
    return found


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |\n".replace("|  |", "| |") for cells in (head, *rows)]
    return "".join([lines[0], "|---" * len(head) + "|\n", *lines[1:]])


def _number(value: float) -> str:
    return f"{value:.10g}"


def _toml(value: object) -> str:
    is_number = isinstance(value, str) and re.fullmatch(r"[\d.]+", value)
    return f"`{value if is_number else json.dumps(value)}`"


def _values(annotation: Any) -> str:
    """The choices or the range that the type states, if any."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return f" Choices: {', '.join(map(_toml, arguments))}."
    if origin is Annotated:
        meta = arguments[1]
        return "" if meta.ge is None else f" Range: {_number(meta.ge)}–{_number(meta.le)}."
    return _values(arguments[0]) if type(None) in arguments else ""


def _settings() -> str:
    """A plain comment in the class begins a section."""
    fields = {field.name: field for field in msgspec.structs.fields(Settings)}
    source = inspect.getsource(Settings)
    meaning = meanings(source, _FIELD, fields)

    def row(key: str) -> list[str]:
        default = fields[key].default
        shown = "" if default in (None, (), msgspec.NODEFAULT) else _toml(default)
        return [f"`{key}`", shown, meaning[key] + _values(fields[key].type)]

    _, *parts = re.split(r"(?m)^    # (.*)\n", source)
    return "\n".join(
        f"## {title}\n\n"
        + _table(("Key", "Default", "Meaning"), map(row, re.findall(f"(?m)^    {_FIELD}", body)))
        for title, body in zip(parts[::2], parts[1::2], strict=True)
    )


def _limits() -> str:
    meaning = meanings(inspect.getsource(measurements), _CALL, LIMITS)

    def row(limit: measurements.Limit) -> list[str]:
        lowest, highest, _ = map(_number, limit.range)
        defaults = limit.defaults if len(set(limit.defaults)) > 1 else limit.defaults[:1]
        above = " It must be at least {1:g} over `{0}`.".format(*limit.above) if limit.above else ""
        span = f"{lowest} to {highest} {limit.unit}"
        return [f"`{limit.key}`", ", ".join(map(_number, defaults)), span, meaning[limit.key] + above]

    head = ("Key", f"Default ({', '.join(PATIENT_KINDS)})", "Range", "Meaning")
    return _table(head, map(row, LIMITS.values()))


def _alarms(kind: str) -> str:
    meaning = meanings(inspect.getsource(rules), _CALL, rules.RULES)
    delays = {alarm: f"`{limit.key}`" for limit in LIMITS.values() for alarm in limit.delays}

    def row(rule: rules.Rule) -> list[str]:
        delay = delays.get(rule.name) or (rule.delay_s and f"{rule.delay_s:g} s")
        return [
            f"{rule.text} (`{rule.name}`)",
            meaning[rule.name] + (f" Delay: {delay}." if delay else "") + " **Latched.**" * rule.latches,
        ]

    chosen = sorted((rule for rule in rules.RULES.values() if rule.kind == kind), key=attrgetter("rank"))
    return "\n".join(
        _table((f"{priority.title()} priority", "Cause"), map(row, group))
        for priority, group in groupby(chosen, attrgetter("priority"))
    )


TABLES: dict[str, Callable[[], str]] = {
    "settings": _settings,
    "limits": _limits,
    "physiological": partial(_alarms, "physiological"),
    "technical": partial(_alarms, "technical"),
}


def refreshed(page: str) -> str:
    return _MARKED.sub(lambda found: f"{found[1]}\n{TABLES[found[2]]()}\n{found[3]}", page)


if __name__ == "__main__":
    for path in sorted(Path(__file__).parent.glob("*.md")):
        old = path.read_text(encoding="utf-8")
        if (new := refreshed(old)) != old:
            path.write_text(new, encoding="utf-8")
            print(f"rewrote {path.name}")
