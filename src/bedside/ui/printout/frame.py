"""The head and the foot that every page of a printout has."""

import time

from bedside import __version__
from bedside.ui.printout.content import Heading
from bedside.ui.printout.names import CANNOT_DRAW, draw_name
from bedside.ui.printout.page import BLUE, GREY, RULE, Page, shortened

MARGIN = 10.0
TOP = 33.0  # where the content may begin
_FOOT = 12.0
_NOTICE = (0.7, 0.3, 0.0)


def bottom_of(page: Page) -> float:
    return page.height - _FOOT - 1


def draw_frame(page: Page, heading: Heading, period: str, number: int, pages: int | None = None) -> None:
    right = page.width - MARGIN
    room = right - MARGIN - 52
    drawn = []
    if heading.name:
        drawn.append(draw_name(page, (MARGIN, 15), heading.name, 14, room, bold=True))
    else:
        absent = "Name withheld" if heading.withheld else "No name entered"
        page.text((MARGIN, 15), absent, 14, GREY, bold=True)
    if heading.number:
        page.text((MARGIN, 21), "No.", 10, GREY)
        drawn.append(draw_name(page, (MARGIN + 8, 21), heading.number, 10, 0.45 * room - 10, bold=True))
    elif not heading.withheld:
        page.text((MARGIN, 21), "No number entered", 10, GREY)
    drawn.append(draw_name(page, (MARGIN + 0.45 * room, 21), heading.place, 10, 0.55 * room, bold=True))
    page.text((right, 15), heading.title, 14, bold=True, align="right")
    page.text((right, 21), heading.patient.capitalize(), 10, align="right")
    page.text((MARGIN, 25.7), shortened(period, right - MARGIN, 8.5), 8.5)
    if notice := heading.withheld or ("" if all(drawn) else CANNOT_DRAW):
        page.text((MARGIN, 29.4), shortened(notice, right - MARGIN, 7.5, bold=True), 7.5, _NOTICE, bold=True)
    page.line([(MARGIN, 30.7), (right, 30.7)], 0.2, RULE)

    y = page.height - _FOOT + 4
    origin = (
        f"Bedside {__version__}, not a certified medical device. Automatic and unconfirmed. Print at 100 %."
    )
    page.text((MARGIN, y), origin, 6, GREY)
    printed = f"Printed {heading.clock.full(time.time())[:-3]} · " if heading.clock.names_zone else ""
    page.text((right, y), f"{printed}Page {number}" + f" of {pages}" * bool(pages), 6, GREY, align="right")
    if heading.demo:
        page.text((right, 25.9), "DEMO: not a patient's signal", 9, BLUE, bold=True, align="right")
