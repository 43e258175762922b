"""What a sketch printed: `ECG:512` as the Serial Plotter takes it, and the Serial Monitor's stamps."""

import re
from collections import Counter

from bedside.drivers.files._leads import kind_of
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._text.cells import Column
from bedside.drivers.files._text.programs import Declaration
from bedside.drivers.files._units import split_label

_STAMP = re.compile(r"\[?(\d\d?:\d\d:\d\d[.,]\d+)(?:\] ?| -> ?| > ?)")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|!"
_FIELD = re.compile(
    rf">?(?:([^\W\d][\w ()\[\]+-]{{0,30}}?) *[:=] *)?({_VALUE})(?: ?([muµ]?V|ms|us)\b)?(?:[\s,;|]+|$)",
    re.IGNORECASE,
)
_SAMPLE_LINES = 400
_OFTEN = 0.2  # of the lines: a kind of line that is rarer than this holds no signal

_Labels = tuple[str, ...]


def _parse(line: str) -> tuple[list[str], _Labels | None, list[str]]:
    """A line's stamp, labels and values. The labels are None if it is not made of values."""
    line = _COLOUR.sub("", line).strip('\ufeff\0" \t')
    stamp = _STAMP.match(line)
    stamps, at = ([stamp[1].replace(",", ".")], stamp.end()) if stamp else ([], 0)
    if c.says_lead_off(line[at:].rstrip(",;")):
        return stamps, None, ["!"]
    labels, values = [], []
    while field := _FIELD.match(line, at):
        labels.append((field[1] or "") + (f" ({field[3]})" if field[3] else ""))
        values.append(field[2])
        at = field.end()
    return (stamps, tuple(labels), values) if labels and at == len(line) else (stamps, None, [])


def serial_log(lines: list[str]) -> Declaration | None:
    """Lines with other labels than the ECG's, such as `BPM:72`, and the sketch's messages are passed over."""
    numeric = [line for line in lines if re.search(r"\d", line)]
    parsed = [_parse(line) for line in numeric[len(numeric) // 2 :][:_SAMPLE_LINES]]
    kinds = Counter((bool(stamp), labels) for stamp, labels, _ in parsed if labels)
    often = [kind for kind, count in kinds.most_common() if count >= _OFTEN * len(parsed)]
    named = (kind for kind in often if any(kind_of(split_label(label)[0]) == "ecg" for label in kind[1]))
    stamped, labels = next(named, often[0] if often else (False, ()))
    if not stamped and not any(split_label(label)[0] for label in labels):
        return None

    folded = [label.casefold() for label in labels]

    def row(line: str) -> str:
        stamp, own, values = _parse(line)
        if values == ["!"] and not own:
            return ",".join([*(stamp or [""] * stamped), "!"])
        if own and [label.casefold() for label in own] == folded and bool(stamp) == stamped:
            return ",".join([*stamp, *values])
        if own is None and labels[0] and re.search(rf"{re.escape(labels[0])} *[:=]", line):
            return ",".join([*[""] * stamped, *["nan"] * len(labels)])  # a sample that was damaged on its way
        return f"# {line}" if line.strip() else ""

    passed = next((line for line in lines[1:] if row(line).startswith("#")), None)
    names = [("time", None)] * stamped + [split_label(label) for label in labels]
    return Declaration(
        columns=tuple(Column(0, name=name, unit=unit) for name, unit in names),
        delimiter=",",
        rewrite=lambda text: "\n".join(map(row, text.split("\n"))),
        notes=(f"lines such as {passed.strip()[:30]!r} were passed over",) if passed else (),
    )
