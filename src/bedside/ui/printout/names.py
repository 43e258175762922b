"""A name in any script. What needs joining, reordering or another font is shaped by Pillow."""

import unicodedata

from PIL import Image, ImageDraw, ImageFont, features

from bedside.ui.printout.page import PT, Page, Point, embedded, width_of
from bedside.ui.text.scripts import JOINERS, Run, runs

CANNOT_DRAW = "This machine cannot draw every letter above, and gives the Unicode numbers of the others."

_EM_PX = 160  # over 800 dots an inch at these sizes
_LEAST_PT = 5.0


def draw_name(page: Page, at: Point, text: str, size_pt: float, width: float, *, bold: bool = False) -> bool:
    """One line, which shrinks to fit and is never cut. False if some letters are given as numbers."""
    parts = runs(_one_line(text), bold)
    is_whole = all(map(_can_draw, parts))
    if not is_whole or not any(part.script for part in parts):
        spelled = _spelled(text) if not is_whole else "".join(part.text for part in parts)
        page.text(at, spelled, min(size_pt, width / max(width_of(spelled, 1, bold), 1e-3)), bold=bold)
        return is_whole
    pictures = [_shaped(part) for part in parts]
    ems = sum(advance_px for _, advance_px in pictures) / _EM_PX
    size_pt = max(min(size_pt, width / (ems * PT)), _LEAST_PT)
    x, em = at[0], size_pt * PT
    for part, (picture, advance_px) in zip(parts, pictures, strict=True):
        page.stencil((x - em, at[1] - 1.5 * em), picture, em / _EM_PX)
        # The letters themselves lie under the picture, to be searched for and copied.
        letters = part.text[::-1] if part.right_to_left else part.text
        page.hidden_text((x, at[1]), letters, embedded(part.font), size_pt, advance_px / _EM_PX * em)
        x += advance_px / _EM_PX * em
    return True


def is_shaped(text: str) -> bool:
    """Whether it has a script that plain text would get wrong, and `draw_name` gets right."""
    parts = runs(_one_line(text))
    return any(part.script for part in parts) and all(map(_can_draw, parts))


def _one_line(text: str) -> str:
    shown = (
        c if c in JOINERS or unicodedata.category(c) not in ("Cc", "Cf") else " " * c.isspace() for c in text
    )
    return " ".join(unicodedata.normalize("NFC", "".join(shown)).split())


def _spelled(text: str) -> str:
    """A letter of a joined script would mislead on its own, so it too is given by number."""
    return "".join(c if _is_plain(runs(c)[0]) else f"[U+{ord(c):04X}]" for c in _one_line(text))


def _is_plain(run: Run) -> bool:
    return not run.script and _can_draw(run)


def _can_draw(run: Run) -> bool:
    needs_shaping = run.script not in ("", "CJK")
    known = embedded(run.font).face.charToGlyph
    has_letters = all(ord(c) in known or c in JOINERS or c.isspace() for c in run.text)
    return has_letters and (not needs_shaping or bool(features.check("raqm")))


def _shaped(run: Run) -> tuple[Image.Image, float]:
    """Black on white, with a margin of one em at each side and its baseline at 1.5 em; and its advance."""
    font = ImageFont.truetype(run.font, _EM_PX)
    direction = ("rtl" if run.right_to_left else "ltr") if features.check("raqm") else None
    advance_px = font.getlength(run.text, direction=direction)
    picture = Image.new("L", (round(advance_px) + 2 * _EM_PX, round(2.3 * _EM_PX)), 255)
    pen = ImageDraw.Draw(picture)
    pen.fontmode = "1"
    pen.text((_EM_PX, 1.5 * _EM_PX), run.text, 0, font, "ls", direction=direction)
    return picture, advance_px
