"""The summary on paper. A hand-over is its first page; a Holter report goes on with all that did not fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bedside.appliance.offline.summary import Blind, DatedEpisode, Summary
from bedside.ui.printout import _words as words
from bedside.ui.printout._hours import daily_tables, whole_table
from bedside.ui.printout._trends import PRIORITIES, charted, draw_trends
from bedside.ui.printout.content import Heading, Strip
from bedside.ui.printout.frame import MARGIN, TOP, bottom_of, draw_frame
from bedside.ui.printout.page import GREY, INK, PORTRAIT, RULE, Colour, Page, first_page, shortened, wrapped
from bedside.ui.printout.strips import OFF_PAPER, SCALE, draw_row, lane_mm, row_mm
from bedside.ui.text.episodes import span

STRIP_S = 7.2  # as much as the page's width holds

_TEXT_PT, _LINE_MM, _HEAD_MM = 7.0, 3.05, 5.0
_NOTE_PT, _NOTE_MM = 6.0, 2.6
_EPISODES_MM = 104.0  # the width of their column
_CAPTION_MM = 3.6
_LINES = 9, 18  # of the two columns of words: the least that a full page leaves them, and the most
_MOST_LANE_MM = 40  # on the first page
_MOST_LISTED = 1000  # twelve pages
_KEY = "Trends: median and range, alarm limits dashed, grey where not monitored. Table: medians; last BP."


@dataclass(frozen=True)
class _Text:
    words: str
    bold: bool = False
    colour: Colour = INK
    indent: float = 0
    is_head: bool = False


@dataclass
class _Sheets:
    """Pages that are filled from the top."""

    page: Page
    heading: Heading
    period: str
    number: int = 1
    y: float = TOP

    def make_room(self, height: float) -> None:
        if self.y + height > bottom_of(self.page):
            self.page.turn()
            self.number, self.y = self.number + 1, TOP
            draw_frame(self.page, self.heading, self.period, self.number)

    def head(self, title: str, following_mm: float) -> None:
        self.make_room(_HEAD_MM + following_mm)
        _head(self.page, (MARGIN, self.y), self.page.width - 2 * MARGIN, title)
        self.y += _HEAD_MM


def summary_pdf(heading: Heading, summary: Summary, strips: Sequence[Strip], *, whole: bool = False) -> bytes:
    """One page, with as many of the first `strips` as it holds. With `whole`, more pages follow."""
    grid, blind = summary.vitals, summary.blind()
    period = f"{heading.clock.period(grid.since, grid.to)} ({span(grid.to - grid.since)})"
    with first_page(heading.title, PORTRAIT) as page:
        sheets = _Sheets(page, heading, period)
        draw_frame(page, heading, period, 1, None if whole else 1)
        strips = [strip for strip in strips if any(lane.kind == "ecg" for lane in strip.lanes)]
        shown, is_cut = _first_page(page, heading, summary, blind, strips)
        if whole:
            sheets.y = page.height
            _further_pages(sheets, summary, blind, strips[shown:], lists=is_cut)
        return page.finish()


def caption_of(dated: DatedEpisode, heading: Heading) -> str:
    when = f"{heading.clock.day(dated.since)} {heading.clock.second(dated.since)}".strip()
    return f"{words.title_of(dated)}, {when}: {words.facts_of(dated)}"


def _first_page(
    page: Page, heading: Heading, summary: Summary, blind: list[Blind], strips: Sequence[Strip]
) -> tuple[int, bool]:
    """How many strips it shows, and whether its lists leave something out."""
    clock, width = heading.clock, page.width - 2 * MARGIN
    dates, table = words.Dates(clock, summary), whole_table(summary, blind, clock)
    filters = "; ".join(dict.fromkeys(strip.filtered for strip in strips))
    key = _KEY if summary.vitals.readings else _KEY.replace("; last BP", "")
    notes = " ".join([*summary.notes, key, f"Strips: {SCALE}, {filters}." * bool(strips)])
    note_lines = wrapped(notes, width, _NOTE_PT)
    free = bottom_of(page) - TOP - table.height - _NOTE_MM * len(note_lines) - _HEAD_MM - 3

    # Each part gets its least, then the words what they need, then further strips, and the trends the rest.
    charts = len(charted(summary))
    trends_mm = 16 + 7.0 * charts
    sizes = [min(_strip_lane_mm(strip), _MOST_LANE_MM) for strip in strips]
    heights = [_CAPTION_MM + row_mm(mm) for mm in sizes]
    side_mm = width - _EPISODES_MM - 4
    needed = max(
        len(_episodes(summary, dates, _LINES[1])[0]), len(_side(summary, blind, heading, side_mm, 99)[0])
    )
    lines = min(needed, _LINES[1], max(int((free - trends_mm - sum(heights[:2])) / _LINE_MM), _LINES[0]))
    free -= lines * _LINE_MM
    shown = int(np.searchsorted(np.cumsum(heights), free - trends_mm, "right"))
    trends_mm = min(free - sum(heights[:shown]), 22 + 20.0 * charts)

    draw_trends(page, TOP, trends_mm, summary, blind, clock)
    table.draw(page, y := TOP + trends_mm + 1, clock)
    y += table.height
    own = [each for each in summary.within() if each.episode.gravest.kind == "physiological"]
    (episodes, hides_episodes), (side, hides_changes) = (
        _episodes(summary, dates, lines),
        _side(summary, blind, heading, side_mm, lines),
    )
    _head(page, (MARGIN, y), _EPISODES_MM, f"Episodes: {len(own) or 'none'}")
    _head(
        page,
        (MARGIN + width - side_mm, y),
        side_mm,
        f"Time not monitored: {words.blind_total(summary, blind)}",
    )
    _column(page, (MARGIN, y + _HEAD_MM), _EPISODES_MM, episodes)
    _column(page, (MARGIN + width - side_mm, y + _HEAD_MM), side_mm, side)
    y += _HEAD_MM + lines * _LINE_MM + 1
    for strip, mm, height in zip(strips[:shown], sizes, heights, strict=False):
        _draw_strip(page, y, strip, mm, heading)
        y += height
    for place, line in enumerate(reversed(note_lines)):
        page.text((MARGIN, bottom_of(page) + 1.5 - place * _NOTE_MM), line, _NOTE_PT)
    return shown, hides_episodes or hides_changes


def _episodes(summary: Summary, dates: words.Dates, lines: int) -> tuple[list[_Text], bool]:
    """Each one if there is room, and else each kind with its worst."""
    within = summary.within()
    own = [each for each in within if each.episode.gravest.kind == "physiological"]
    technical = [each for each in within if each.episode.gravest.kind != "physiological"]
    earlier = [
        each
        for each in summary.episodes
        if not summary.covers(each)
        and (each.episode.gravest.priority, each.episode.gravest.kind) == ("high", "physiological")
    ]
    tail = [
        _Text(line, colour=colour)
        for label, episodes, colour in (("Outside this period", earlier, INK), ("Technical", technical, GREY))
        for line in _fitted(f"{label}: {words.counted(episodes)}" * bool(episodes), _EPISODES_MM, 2)
    ]
    if summary.episodes_from and summary.episodes_from > summary.vitals.since:
        lost = f"The log is full: some from before {dates.minute(summary.episodes_from)} are missing."
        tail.insert(0, _Text(lost, True, PRIORITIES["high"][0]))
    room = lines - len(tail)
    if 2 * len(own) <= room:
        listed = [
            text for each in own for text in _entry(each, dates.second(each.since), words.facts_of(each))
        ]
        return listed + tail, False
    kinds: dict[str, list[DatedEpisode]] = {}
    for each in sorted(own, key=lambda each: each.gravity):
        kinds.setdefault(each.episode.gravest.name, []).append(each)
    groups = list(kinds.values())
    detailed = len(groups) if 2 * len(groups) <= room else max(room - 3, 0) // 2
    listed = []
    for group in groups[:detailed]:
        worst, last = group[0], max(each.since for each in group)
        if len(group) == 1:
            listed += _entry(worst, dates.second(worst.since), words.facts_of(worst))
        else:
            facts = f"worst {dates.second(worst.since)}: {words.facts_of(worst)}"
            listed += _entry(worst, f"×{len(group)}, the last {dates.minute(last)}", facts)
    if rest := words.counted(each for group in groups[detailed:] for each in group):
        listed += map(_Text, _fitted(f"Also: {rest}", _EPISODES_MM, room - len(listed)))
    return listed + tail, True


def _entry(dated: DatedEpisode, when: str, facts: str) -> list[_Text]:
    colour = PRIORITIES["high"][0] if dated.episode.gravest.priority == "high" else INK
    return [_Text(f"{words.title_of(dated)}  {when}", True, colour), _Text(facts, indent=3)]


def _side(
    summary: Summary, blind: list[Blind], heading: Heading, width: float, lines: int
) -> tuple[list[_Text], bool]:
    """Why the patient was not monitored, and what was done to the alarms. What is still off comes first."""
    dates, offs = words.Dates(heading.clock, summary), summary.offs()
    still = [off for off in offs if off.still]
    firsts = [words.off_line(off, dates) for off in still]
    if len(still) > 2:
        firsts = ["STILL OFF: " + ", ".join(words.alarm_text(off.name) for off in still)]
    changes = [
        _Text(line, True, PRIORITIES["high"][0])
        for each in firsts
        for line in wrapped(each, width, _TEXT_PT, True)
    ]
    changes += map(_Text, wrapped(words.unusual_limits(summary, heading.patient), width, _TEXT_PT))
    history = [
        *(words.off_line(off, dates) for off in offs if not off.still),
        *words.limit_lines(summary, dates),
    ]
    changes += (
        _Text(line, indent=2 * bool(i))
        for each in history
        for i, line in enumerate(wrapped(each, width - 2, _TEXT_PT))
    )
    causes = list(map(_Text, words.blind_lines(blind, dates)))
    kept = max(lines - 2 - len(changes), min(len(causes), 2))
    is_cut = len(causes) > kept
    if is_cut:
        causes = [*causes[: kept - 1], _Text(f"and {len(causes) - kept + 1} other causes", colour=GREY)]
    if len(changes) > (room := lines - 2 - len(causes)):
        more = f"and more: {len(offs)} times off and {len(summary.limit_changes())} changes of limits in all"
        changes, is_cut = [*changes[: room - 1], _Text(more, True)], True
    return [
        *causes,
        _Text(""),
        _Text("Alarms off or changed" + ": none" * (not changes), is_head=True),
        *changes,
    ], is_cut


def _further_pages(
    sheets: _Sheets, summary: Summary, blind: list[Blind], strips: Sequence[Strip], *, lists: bool
) -> None:
    page, heading = sheets.page, sheets.heading
    dates, width = words.Dates(heading.clock, summary), page.width - 2 * MARGIN
    for place, table in enumerate(daily_tables(summary, blind, heading.clock)):
        if not place:
            sheets.head("Every hour", table.height)
        sheets.make_room(table.height)
        table.draw(page, sheets.y, heading.clock)
        sheets.y += table.height + 2
    for place, strip in enumerate(strips):
        height = _CAPTION_MM + row_mm(mm := _strip_lane_mm(strip))
        if not place:
            sheets.head(f"More strips ({SCALE})", height)
        sheets.make_room(height)
        _draw_strip(page, sheets.y, strip, mm, heading)
        sheets.y += height
    listed = sorted(summary.gravest()[:_MOST_LISTED], key=lambda each: each.since)
    sections = {
        "Alarms off or changed": [
            *(words.off_line(off, dates) for off in summary.offs()),
            *words.limit_lines(summary, dates),
        ],
        "Time not monitored": words.blind_lines(blind, dates),
        "Every episode" if len(listed) < _MOST_LISTED else f"The gravest {_MOST_LISTED} episodes": [
            f"{dates.second(each.since)}  {words.title_of(each)}: {words.facts_of(each)}" for each in listed
        ],
    }
    for title, entries in sections.items() if lists else ():
        if entries:
            sheets.head(title, _LINE_MM)
        for entry in entries:
            for place, line in enumerate(wrapped(entry, width - 4, _TEXT_PT)):
                sheets.make_room(_LINE_MM)
                _column(
                    page, (MARGIN, sheets.y), width, [_Text(line, "***" in entry, indent=4 * bool(place))]
                )
                sheets.y += _LINE_MM


def _window(strip: Strip) -> float:
    """From just before the event began, unless that would leave out the moment of its alarm."""
    latest = max(strip.to - STRIP_S, strip.since)
    if strip.alarm is None:
        return latest
    wanted = max((strip.alarm if strip.onset is None else strip.onset) - 1.8, strip.alarm + 0.6 - STRIP_S)
    return min(max(wanted, strip.since), latest)


def _lead(strip: Strip) -> int:
    """The place of the first ECG lead that has signal."""
    leads = [place for place, lane in enumerate(strip.lanes) if lane.kind == "ecg"]
    moving = (p for p in leads if np.nan_to_num(np.abs(np.diff(strip.lanes[p].points))).any())
    return next(moving, leads[0])


def _strip_lane_mm(strip: Strip) -> int:
    return lane_mm(strip.lanes[_lead(strip)], since := _window(strip), since + STRIP_S)


def _draw_strip(page: Page, top: float, strip: Strip, mm: int, heading: Heading) -> None:
    lanes, width = [(strip.lanes[_lead(strip)], mm)], page.width - 2 * MARGIN
    is_cut = draw_row(
        page, (MARGIN, top + _CAPTION_MM), strip, lanes, (_window(strip), STRIP_S), heading.clock
    )
    caption = shortened(strip.caption, width - 32 * is_cut, _TEXT_PT, True)
    page.text((MARGIN, top + 2.7), caption, _TEXT_PT, bold=True)
    page.text((MARGIN + width, top + 2.7), OFF_PAPER * is_cut, _NOTE_PT, GREY, align="right")


def _fitted(text: str, width: float, lines: int) -> list[str]:
    found = wrapped(text, width, _TEXT_PT)
    return (
        found
        if len(found) <= lines
        else [*found[: lines - 1], shortened(" ".join(found[lines - 1 :]), width, _TEXT_PT)]
    )


def _head(page: Page, at: tuple[float, float], width: float, title: str) -> None:
    page.text((at[0], at[1] + 3.6), title, 8.5, bold=True)
    page.line([(at[0], at[1] + 4.6), (at[0] + width, at[1] + 4.6)], 0.15, RULE)


def _column(page: Page, at: tuple[float, float], width: float, texts: Sequence[_Text]) -> None:
    for place, text in enumerate(texts):
        y = at[1] + place * _LINE_MM
        if text.is_head:
            _head(page, (at[0], y + _LINE_MM - _HEAD_MM), width, text.words)
        else:
            shown = shortened(text.words, width - text.indent, _TEXT_PT, text.bold)
            page.text((at[0] + text.indent, y + 2.4), shown, _TEXT_PT, text.colour, bold=text.bold)
