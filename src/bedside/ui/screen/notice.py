"""A text that fills the unit's screen, in place of the monitor."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import pygame

from bedside.drivers.device import DeviceError
from bedside.drivers.panel import oled
from bedside.drivers.panel.display import Display
from bedside.drivers.panel.displays import DisplayRequest, plan_display
from bedside.drivers.panel.retry import Retried
from bedside.errors import BedsideError
from bedside.ui.screen import fonts, theme
from bedside.ui.screen.oled import canvas

_FRAME_S = 0.5
_PAGE_S = 5.0  # of a text that is too long for an OLED
_OLED_LINES = 6


def show_notice(
    text: str, request: DisplayRequest, go_on: Callable[[], bool], *, alarming: bool = True
) -> None:
    """For as long as `go_on`, which is asked twice a second, also with no display.

    The first line is the title. The framebuffer stands in for a display that cannot be opened.
    """
    began_at = time.monotonic()

    def frame(display: Display) -> None:
        now = time.monotonic()
        display.inputs(now)
        draw_notice(display.surface, text, now - began_at, alarming=alarming)
        display.show([display.surface.get_rect()], now)

    with closing(Retried(partial(_open, request))) as display:
        while go_on():
            if request.kind != "none":
                display.use(time.monotonic(), frame)
            time.sleep(_FRAME_S)


def draw_notice(surface: pygame.Surface, text: str, age_s: float = 0, *, alarming: bool = True) -> None:
    title, _, body = text.strip().partition("\n")
    if surface.get_size() == oled.SIZE_PX:
        return _draw_small(surface, title, body, age_s)
    width, height = surface.get_size()
    size_px = max(min(width // 32, height // 19), 12)
    room_px, band_px = width - 2 * size_px, height // 5
    surface.fill(theme.BLACK)
    surface.fill(theme.ALARM["high"] if alarming else theme.KEY_ON, (0, 0, width, band_px))
    picture, middle = fonts.fitted(title, 2 * size_px, True, theme.WHITE, room_px)
    surface.blit(picture, ((width - picture.get_width()) // 2, band_px // 2 - middle))
    rows = range(band_px + 2 * size_px, height - size_px, round(1.4 * size_px))
    for y, line in zip(
        rows, _lines(body, lambda part: fonts.width_px(part, size_px) <= room_px), strict=False
    ):
        picture, middle = fonts.fitted(line, size_px, False, theme.WHITE, room_px)
        surface.blit(picture, (size_px, y - middle))
    return None


def _draw_small(surface: pygame.Surface, title: str, body: str, age_s: float) -> None:
    page = canvas.Canvas()
    lines = _lines(body, lambda part: len(canvas.small(part)) <= canvas.WIDTH)
    pages = -(-len(lines) // _OLED_LINES) or 1
    number = int(age_s / _PAGE_S) % pages
    page.put(title, 1, 1)
    if pages > 1:
        page.put(f"{number + 1}/{pages}", canvas.WIDTH - 1, 1, "right")
    page.invert(0, 0, canvas.WIDTH, canvas.LINE_PX)
    for place, line in enumerate(lines[number * _OLED_LINES :][:_OLED_LINES]):
        page.put(line, 0, 11 + canvas.LINE_PX * place)
    pygame.surfarray.blit_array(surface, page.pixels[:, :, None].repeat(3, axis=2).astype("u1") * 255)


def _lines(body: str, fits: Callable[[str], bool]) -> list[str]:
    """Broken between words, and within one that is longer than a line, such as a path."""
    lines: list[str] = []
    for paragraph in "".join(c if c.isprintable() or c == "\n" else " " for c in body[:1000]).splitlines():
        lines.append("")
        for word in paragraph.split():
            if lines[-1] and fits(f"{lines[-1]} {word}"):
                lines[-1] += f" {word}"
                continue
            lines += [""] if lines[-1] else []
            for letter in word:
                lines += [] if fits(lines[-1] + letter) else [""]
                lines[-1] += letter
    return lines


def _open(request: DisplayRequest) -> Display:
    """The mistake may be in the display's own options."""
    for spec in dict.fromkeys([request.spec, request.kind, "fb"]):
        with suppress(BedsideError):
            return plan_display(replace(request, spec=spec)).open()
    raise DeviceError("there is no display")
