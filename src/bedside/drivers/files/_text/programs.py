"""The headers of programs that describe their columns in a way of their own.

To add one, write a function from a file's first lines to a Declaration, and list it in `_PROGRAMS`.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bedside.drivers.files._patient import NOBODY, Patient, moment
from bedside.drivers.files._text import cells as c
from bedside.drivers.files._text.cells import Column
from bedside.drivers.files._text.statements import hertz_in, rate_of_interval
from bedside.drivers.files._units import is_unit, mv_per, seconds_per, split_label

_REACH = 200  # lines in which a header is looked for
_PLUX_ECG_SPAN_MV = 3.0  # of the ECG sensors of BITalino and biosignalsplux, over the converter's range


@dataclass(frozen=True)
class Declaration:
    """What a header says outright. Whatever it leaves out is worked out from the table."""

    first_line: int = 0  # no data stand before it
    columns: tuple[Column | None, ...] = ()  # from left to right; None is not read
    rate_hz: float | None = None
    delimiter: str | None = None
    rewrite: Callable[[str], str] = str  # makes whole lines plain rows or comments, and keeps their number
    patient: Patient = NOBODY
    taken: str = ""
    notes: tuple[str, ...] = ()


def _column(name: str, unit: str | None = None) -> Column:
    name, own_unit = split_label(name) if unit is None else (name, unit)
    return Column(0, name=name, unit=own_unit or None)


def _find(lines: list[str], pattern: str) -> tuple[int, re.Match[str]] | None:
    matches = ((at, re.match(pattern, line.lstrip('" '), re.IGNORECASE)) for at, line in enumerate(lines))
    return next(((at, match) for at, match in matches if match), None)


def _bare(line: str) -> str:
    """A line of one cell, without what a spreadsheet adds to it."""
    return line.rstrip(",;\t ").strip('" ')


def _commented(pattern: str) -> Callable[[str], str]:
    lines = re.compile(rf"^(?={pattern})", re.MULTILINE)
    return lambda text: lines.sub("# ", text)


def _opensignals(lines: list[str]) -> Declaration | None:
    """BITalino and biosignalsplux: JSON describes each device, and their columns stand side by side."""
    if not (_find(lines, r"#\s*OpenSignals") and (found := _find(lines, r"#\s*\{"))):
        return None
    text = lines[found[0]]
    text = text.replace('""', '"') if text.startswith('"') else text
    try:
        devices = list(json.loads(text[text.index("{") : text.rindex("}") + 1]).values())
        devices.sort(key=lambda device: device.get("position", 0))
        columns = tuple(column for device in devices for column in _plux_columns(device))
        first = devices[0]
        taken = moment(
            f"{first.get('date')} {first.get('time')}", "%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d %H:%M:%S"
        )
        return Declaration(found[0] + 1, columns, float(first["sampling rate"]), taken=taken)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return None  # the columns are then judged by their signal


def _plux_columns(device: dict[str, Any]) -> list[Column]:
    """The analog channels come last, and the lists that describe them are counted from that end."""
    names, sensors = list(device["column"]), list(device.get("sensor") or ())
    analog = len(sensors) or sum(not re.fullmatch(r"nSeq|DI|[IO]\d", name) for name in names)
    bits = list(device.get("resolution") or ())
    columns = [
        _column(name if name == "nSeq" else f"digital {name}") for name in names[: len(names) - analog]
    ]
    for back in range(-analog, 0):
        sensor = re.sub(r"BIT(REV)?$|^RAW$|^CUSTOM.*", "", sensors[back].upper()) if sensors else ""
        name = f"{sensor} {names[back]}".strip()
        if sensor == "ECG" and device.get("convertedValues"):
            columns.append(_column(name, "mV"))
        elif sensor == "ECG" and len(bits) >= analog:
            levels = 2.0 ** int(bits[back])
            columns.append(
                Column(0, name=name, unit="mV", counts_per_unit=levels / _PLUX_ECG_SPAN_MV, zero=levels / 2)
            )
        else:
            columns.append(_column(name))
    return columns


def _biopac(lines: list[str]) -> Declaration | None:
    """AcqKnowledge: the interval, a name and a unit for each channel, CH1 and so on, and their lengths."""
    lines = [line.replace('"', "") for line in lines]
    found = _find(lines, r"(?:\w+[\t,; ]+)?CH\d+(?:[\t,; ]+CH\d+)*[\t,; ]*$")
    if not found or len(lines) < found[0] + 2:
        return None
    at, heads = found[0], re.findall(r"\w+", found[1][0])
    lengths = re.fullmatch(r"[\t,; ]*(?:[1-9]\d+(?: samples)?(?:[\t,; ]+|$))+", lines[at + 1])
    interval = _find(lines[:at], r"([\d.,]+(?:e[+-]?\d+)?) *(\w+)/sample")
    count = _find(lines[:at], r"(\d+) channels?")
    if not (interval and count and (unit_s := seconds_per(interval[1][2]))):
        return None
    described = [_bare(line) for line in lines[count[0] + 1 : at]]
    channels = [head for head in heads if re.fullmatch(r"CH\d+", head, re.IGNORECASE)]
    if len(described) < 2 * len(channels):
        columns = list(map(_column, channels))
    else:
        columns = [_column(described[2 * i] or head, described[2 * i + 1]) for i, head in enumerate(channels)]
    time = [None] * (len(heads) - len(channels))  # it has six figures, and the interval is exact
    start = _find(lines[:at], r"Recording on: *([\d-]+ [\d:]+)")
    return Declaration(
        at + 1 + bool(lengths),
        (*time, *columns),
        rate_of_interval(interval[1][1], unit_s),
        taken=moment(start[1][1], "%Y-%m-%d %H:%M:%S") if start else "",
    )


def _labview(lines: list[str]) -> Declaration | None:
    """A measurement file (.lvm). The header of its first segment may come again before each of the others."""
    if not (_find(lines, r"LabVIEW Measurement") and (found := _find(lines, r'X_Value"?([\t,;])'))):
        return None
    at, delimiter = found[0], found[1][1]
    keys = {row[0]: row[1:] for line in lines[:at] if (row := c.split(line, delimiter))}
    timed = keys.get("X_Columns", [""])[0] != "No"
    columns: list[Column | None] = []
    for place, name in enumerate(c.split(lines[at], delimiter)):
        units = keys.get("Y_Unit_Label", [])[max(place - 1, 0) :]
        if name == "X_Value":
            columns.append(_column("time", "s") if timed and not place else None)
        else:
            unit = units[0] if units and is_unit(units[0]) else None
            columns.append(_column(name, unit) if name not in ("", "Comment") else None)
    interval = next(filter(c.is_number, keys.get("Delta_X", [])), None)
    return Declaration(
        at + 1,
        tuple(columns),
        rate_of_interval(interval, 1.0) if interval else None,
        delimiter,
        _commented(r"(?!NaN|Inf)[A-Za-z*]"),
    )


def _labchart(lines: list[str]) -> Declaration | None:
    """Rows such as 'ChannelTitle=' above the table. A comment follows the last column of its row."""
    keys = {row[0]: row[1:] for line in lines if re.match(r"\w+=\t", line) and (row := c.split(line, "\t"))}
    interval = re.fullmatch(r"([\d.,]+) *(\w+)", keys.get("Interval=", [""])[0])
    if not (interval and (unit_s := seconds_per(interval[2])) and "ChannelTitle=" in keys):
        return None
    first = _find(lines, r"[-\d]|NaN")
    names = list(filter(None, keys["ChannelTitle="]))
    ranges = [re.sub(r"^[\d.,]+ *", "", cell) for cell in keys.get("Range=", [])]
    units = [own if own != "*" else "" for own in keys.get("UnitName=", [])] + [""] * len(names)
    columns = [_column(name, units[i] or "".join(ranges[i : i + 1]) or None) for i, name in enumerate(names)]
    comment = re.compile(r"\t#.*")
    width = len(comment.sub("", lines[first[0]]).rstrip().split("\t")) if first else 0
    time = [None] * (width - len(columns) - 1) + [_column("time", "s")] * (width > len(columns))
    rate_hz, headers = rate_of_interval(interval[1], unit_s), _commented(r"\w+=")
    return Declaration(0, (*time, *columns), rate_hz, "\t", lambda text: headers(comment.sub("", text)))


def _as_exported(text: str) -> str:
    """A spreadsheet takes a decimal comma for a delimiter, and pads short rows. People add remarks."""
    text = re.sub(
        r"(?<=\d)[,;\t]+ ?(?!\d|[eE][+-]?\d)[^\W\d].*|[,;\t ]+$",
        "",
        text.replace('"', ""),
        flags=re.MULTILINE,
    )
    return re.sub(r"(?<=\d)(?:[;\t] ?|, )(?=\d)", ",", text)


def _apple_rate_hz(line: str) -> float | None:
    """Its decimal comma is not quoted, so an added column may stand between the two halves."""
    return hertz_in(re.sub(r"(?<=\d)[,;\t]\D*[,;\t]?(?=\d+\s*[^\W\d])", ",", line.replace('"', "")))


def _apple_watch(lines: list[str]) -> Declaration | None:
    """The Health app's export. Its words are translated, but the order of its rows is the same everywhere."""
    if not (device := _find(lines[:20], r"[^,;\t]+[,;\t]\W*Watch\d+[,.;]\d")):
        return None
    delimiter = re.findall(r"[,;\t]", device[1][0])[0]
    values = [[*c.split(line, delimiter), "", ""][1] for line in lines[:20]]
    unit = next((at for at in range(device[0], len(values)) if mv_per(values[at])), None)
    rate_hz = next(filter(None, map(_apple_rate_hz, lines[device[0] + 1 : unit])), None)
    if unit is None or rate_hz is None:
        return None
    start = _find(values[: device[0]], r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
    taken = moment(start[1][0], "%Y-%m-%d %H:%M:%S") if start else ""
    name, born = values[start[0] - 2 : start[0]] if start and start[0] >= 2 else ("", "")
    return Declaration(
        unit + 1,
        (_column("I", values[unit]),),
        rate_hz,
        ";",  # there is one column, so a comma is its decimal mark
        _as_exported,
        Patient.of(name, born=born, taken=taken),
        taken,
    )


_PROGRAMS = (_opensignals, _biopac, _labview, _labchart, _apple_watch)


def declaration_of(lines: list[str]) -> Declaration | None:
    return next(filter(None, (program(lines[:_REACH]) for program in _PROGRAMS)), None)
