"""Puts the pages together, with their heads and feet."""

import math
from collections.abc import Iterable

from bedside import __version__
from bedside.appliance.offline.diagnostic_ecg import (
    HIGHPASS_HZ,
    Interpretation,
    Lead,
    Measurements,
    cleaned,
    complete,
    interpret,
)
from bedside.appliance.options import Mains
from bedside.ui.printout.names import draw_name
from bedside.ui.printout.page import (
    BLUE,
    GREY,
    LEFT,
    RIGHT,
    RULE,
    WIDTH,
    Page,
    first_page,
    shortened,
    wrapped,
)
from bedside.ui.report import _words
from bedside.ui.report._averages import draw_averages
from bedside.ui.report._details import Details
from bedside.ui.report._sheet import draw_sheet

_ABSENT = "-?-"
_NAME_WIDTH = 122.0
_FIGURE_WIDTH = 19.0
_NOTES_WIDTH = 148.0
_NO_DETAILS = Details()


def report_pdf(
    leads: Iterable[Lead],
    measurements: Measurements,
    details: Details = _NO_DETAILS,
    *,
    mains: Mains = "auto",
    interpretation: Interpretation | None = None,
) -> bytes:
    """From raw leads. Two pages, unless the text needs more. The findings are by default an adult's."""
    said = interpretation or interpret(measurements, details.subject)
    shown = [cleaned(lead, mains) for lead in complete(leads)]
    with first_page("ECG report") as page:
        notes = " ".join(draw_sheet(page, shown, details))
        columns = _words.set_columns(details, notes, measurements, said)
        pages = 1 + math.ceil(len(columns) / 2)
        _identity(page, details)
        _figures(page, measurements)
        _headline(page, said)
        hum = "" if mains == "off" else " · hum removed" if mains != "auto" else " · hum removed if found"
        page.text((LEFT, 192.5), f"25 mm/s · 10 mm/mV · {HIGHPASS_HZ:g} Hz zero-phase high-pass{hum}", 7.5)
        first, *rest = wrapped(notes, _NOTES_WIDTH, 7.5) or [""]
        for y, line in ((192.5, first), (195.6, shortened(" ".join(rest), _NOTES_WIDTH, 7.5))):
            page.text((RIGHT, y), line, 7.5, align="right")
        _foot(page, details, 1, pages)
        for number in range(2, pages + 1):
            page.turn()
            whose = " · ".join(filter(None, [details.name.strip(), *details.facts()[:2]])) or "ECG report"
            if details.is_name_shaped:
                draw_name(page, (LEFT, 16), details.name, 10, RIGHT - LEFT, bold=True)
            else:
                page.text((LEFT, 16), shortened(whose, RIGHT - LEFT, 10, bold=True), 10, bold=True)
            page.line([(LEFT, 18.5), (RIGHT, 18.5)], 0.2, RULE)
            _words.draw_columns(page, columns[2 * number - 4 : 2 * number - 2])
            if len(columns) == 1:
                _words.draw_scope(page, draw_averages(page, _words.TOP, measurements), measurements, said)
            _foot(page, details, number, pages)
        return page.finish()


def _identity(page: Page, details: Details) -> None:
    """As much as the corner holds. The back of the sheet has it all."""
    name = details.name.strip() or "ECG report"
    size_pt = next((pt for pt in (15, 12) if len(wrapped(name[:400], _NAME_WIDTH, pt, bold=True)) == 1), 9)
    if details.is_name_shaped:
        draw_name(page, (LEFT, 17), name, 15, _NAME_WIDTH, bold=True)
    else:
        page.text((LEFT, 17), shortened(name, _NAME_WIDTH, size_pt, bold=True), size_pt, bold=True)
    facts = details.facts()
    short = [fact for fact in facts if fact.startswith(("ID", "Born", "Age", "Sex"))]
    lines = [" · ".join(short)] * bool(short) + facts[len(short) :]
    for place, line in enumerate(lines):
        page.text((LEFT, 23 + 4.2 * place), shortened(line, _NAME_WIDTH, 9), 9)


def _figures(page: Page, found: Measurements) -> None:
    figures = (
        ("Mean rate", found.hr, "/min"),
        ("Usual RR", found.rr_ms, "ms"),
        ("PR", found.pr_ms, "ms"),
        ("QRS", found.qrs_ms, "ms"),
        ("QT", found.qt_ms, f"± {found.qt_uncertainty_ms} ms" if found.qt_uncertainty_ms else "ms"),
        ("QTc", found.qtc_ms, "ms"),
        ("QRS axis", found.axis_deg, "degrees"),
    )
    left = RIGHT - len(figures) * _FIGURE_WIDTH
    for place, (name, value, unit) in enumerate(figures):
        x = left + (place + 0.5) * _FIGURE_WIDTH
        page.line([(x - _FIGURE_WIDTH / 2, 12), (x - _FIGURE_WIDTH / 2, 28.5)], 0.15, RULE)
        page.text((x, 15), name, 8, GREY, align="centre")
        figure = _ABSENT if value is None else str(value).replace("-", "−")
        page.text((x, 22.5), figure, 15, bold=True, align="centre")
        page.text((x, 27.5), unit, 7.5, GREY, align="centre")
    origin = "Intervals from marks set by hand" if found.corrected else "Measured automatically, unconfirmed"
    page.text((LEFT, 195.6), f"{origin} · QTc by {found.qtc_formula.title()}", 7.5)


def _headline(page: Page, said: Interpretation) -> None:
    """The findings' titles, in two lines. Their values and what they leave out are on the back."""
    width, titles = 7 * _FIGURE_WIDTH, [finding.title for finding in said.findings]
    for shown in range(len(titles), 0, -1):
        more = f" and {len(titles) - shown} more" * (shown < len(titles))
        text = f"Unconfirmed: {'; '.join(titles[:shown])}{more}. Not a full reading: see the back."
        if len(lines := wrapped(text, width, 8, bold=True)) <= 2:
            break
    for y, line in zip((33.0, 36.6), lines, strict=False):
        page.text((RIGHT - width, y), line, 8, bold=True)


def _foot(page: Page, details: Details, number: int, pages: int) -> None:
    origin = f"Bedside {__version__}, not a certified medical device. Print at 100 %."
    page.text((LEFT, 200.5), origin, 7, GREY)
    page.text((RIGHT, 200.5), f"Page {number} of {pages}", 7, GREY, align="right")
    if details.demo:
        page.text(
            (WIDTH / 2 + 15, 201), "DEMO: simulated or replayed signal", 13, BLUE, bold=True, align="centre"
        )
