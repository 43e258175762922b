"""The back of the sheet. Long text takes the beats' room, then smaller type, then more pages."""

from dataclasses import dataclass

from bedside.appliance.offline.diagnostic_ecg import Interpretation, Measurements, after_j_s
from bedside.ui.printout.page import LEFT, RIGHT, RULE, Page, wrapped
from bedside.ui.report import _averages
from bedside.ui.report._details import Details

TOP, _BOTTOM = 22.0, 190.0
_GUTTER = 8.0
_WIDTH = RIGHT - LEFT - _averages.WIDTH - _GUTTER
_SECOND_COLUMN = RIGHT - _WIDTH
_LEADING = 0.46  # mm a line, for each point of type
_PEN_LINE = 8.0  # room for handwriting, where a section is empty
_TRIES = ((9.5, 1), (8.5, 1), (7.5, 1), (9.5, 2), (8.5, 2), (7.5, 2), (7.0, 2))  # size in points, and columns
_RUN_ON_PT = 8.5


@dataclass(frozen=True)
class _Line:
    text: str | None  # None: a rule to write on
    size_pt: float
    height: float
    bold: bool = False


Column = list[_Line]


def set_columns(details: Details, notes: str, found: Measurements, said: Interpretation) -> list[Column]:
    """Two go on a page. One alone leaves room for the averaged beats, with the ST levels under them."""
    findings = {"Automatic findings": "\n".join(f"• {finding.text}" for finding in said.findings)}
    with_scope = findings | _scope(found, said)
    for size_pt, most in _TRIES:
        columns = _filled(_lines(details, notes, findings if most == 1 else with_scope, size_pt))
        if len(columns) == most:
            return columns
    return _filled(_lines(details, notes, with_scope, _RUN_ON_PT))


def draw_scope(page: Page, top: float, found: Measurements, said: Interpretation) -> None:
    """In the second column, from `top` down."""
    for size_pt in (8.0, 7.0, 6.0, 5.0):
        lines = [
            line
            for heading, text in _scope(found, said).items()
            for line in _section(heading, text, size_pt, _averages.WIDTH)
        ]
        if top + sum(line.height for line in lines) <= _BOTTOM + 4:
            break
    for line in lines:
        top += line.height
        page.text((RIGHT - _averages.WIDTH, top), line.text or "", line.size_pt, bold=line.bold)


def _scope(found: Measurements, said: Interpretation) -> dict[str, str]:
    after_ms = round(1000 * after_j_s(found.rr_ms and found.rr_ms / 1000))
    levels = [f"{lead:.20} {'-?-' if mv is None else f'{mv:+z.2f}'}" for lead, mv in found.st_mv.items()]
    rows = (", ".join(levels[first : first + 6]) for first in range(0, len(levels), 6))
    return {
        f"ST in mV, {after_ms} ms after the QRS": "\n".join(rows) or "-?-",
        "What the findings cover": " ".join(said.notes),
    }


def draw_columns(page: Page, columns: list[Column]) -> None:
    for x, column in zip((LEFT, _SECOND_COLUMN), columns, strict=False):
        y = TOP
        for place, line in enumerate(column):
            y += line.height if place else 4
            if line.text is None:
                page.line([(x, y), (x + _WIDTH, y)], 0.12, RULE)
            else:
                page.text((x, y), line.text, line.size_pt, bold=line.bold)


def _lines(details: Details, notes: str, automatic: dict[str, str], size_pt: float) -> list[_Line]:
    sections = {
        "Patient": "\n".join(["" if details.is_name_shaped else details.name, " · ".join(details.facts())]),
        **automatic,
        "History": details.history,
        "Interpretation": details.interpretation,
        "Diagnosis": details.diagnosis,
        "Treatment": details.treatment,
        **({"About the traces": notes} if notes else {}),
        "Read by, date and signature": "",
    }
    return [line for heading, text in sections.items() for line in _section(heading, text, size_pt, _WIDTH)]


def _section(heading: str, text: str, size_pt: float, width: float) -> list[_Line]:
    written = [_Line(line, size_pt, _LEADING * size_pt) for line in wrapped(text, width, size_pt)]
    blank = [_Line(None, size_pt, _PEN_LINE)] * (2 if heading == "Interpretation" else 1)
    return [_Line(heading, size_pt + 0.5, 2 * _LEADING * size_pt, bold=True), *(written or blank)]


def _filled(lines: list[_Line]) -> list[Column]:
    columns: list[Column] = [[]]
    y = TOP
    for line in lines:
        if y + line.height + _PEN_LINE * line.bold > _BOTTOM:  # a heading stays with what follows it
            columns.append([])
            y = TOP
        y += line.height if columns[-1] else 4
        columns[-1].append(line)
    return columns
