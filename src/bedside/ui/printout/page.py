"""An A4 page, in millimetres from its top left corner. Text is never read as markup."""

import re
import threading
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

from PIL.Image import Image
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from bedside.ui.text.scripts import dejavu

WIDTH, HEIGHT = LANDSCAPE = 297.0, 210.0
PORTRAIT = HEIGHT, WIDTH
PT = 25.4 / 72  # in mm
LEFT, RIGHT = 18.5, 278.5

Colour = tuple[float, float, float]
INK: Colour = (0, 0, 0)
GREY: Colour = (0.36, 0.36, 0.38)
RULE: Colour = (0.72, 0.72, 0.74)
BLUE: Colour = (0.05, 0.3, 0.7)

Point = tuple[float, float]
_ONE_AT_A_TIME = threading.Lock()  # documents share their fonts, which keep state while they are embedded


@cache
def embedded(path: Path) -> TTFont:
    font = TTFont(path.stem, path)
    pdfmetrics.registerFont(font)
    return font


def _font(bold: bool) -> TTFont:
    return embedded(dejavu(bold))


@cache
def _letters() -> frozenset[int]:
    regular, bold = (_font(bold).face.charToGlyph for bold in (False, True))
    return frozenset(code for code in regular.keys() & bold.keys() if code <= 0xFFFF)


def _printable(text: str) -> str:
    """A letter that the font lacks is spelled by its number, since a blank would hide the loss."""

    def shown(letter: str) -> str:
        category = unicodedata.category(letter)
        if category in ("Cc", "Cf"):
            return " " * (category == "Cc")
        return letter if ord(letter) in _letters() or letter.isspace() else f"[U+{ord(letter):04X}]"

    return "".join(map(shown, unicodedata.normalize("NFC", text)))


def width_of(text: str, size_pt: float, bold: bool = False) -> float:
    return float(_font(bold).stringWidth(text, size_pt)) / mm


def wrapped(text: str, width: float, size_pt: float, bold: bool = False) -> list[str]:
    """Lines broken between words, and within a word that is longer than a line."""
    lines = []
    for paragraph in text.strip().splitlines():
        line, used = "", 0.0
        for word in re.findall(r"\S+ ?", " ".join(_printable(paragraph).split())):
            fits = width_of(word, size_pt, bold) <= width
            for piece in (word,) if fits else word:
                if used + width_of(piece.rstrip(), size_pt, bold) > width and piece != " ":
                    lines.append(line.rstrip())
                    line, used = "", 0.0
                line, used = line + piece, used + width_of(piece, size_pt, bold)
        lines.append(line.rstrip())
    return lines


def shortened(text: str, width: float, size_pt: float, bold: bool = False) -> str:
    """One line, for what also stands in full elsewhere."""
    text = " ".join(_printable(text[:400]).split())
    while len(text) > 1 and width_of(text, size_pt, bold) > width:
        text = text[:-2] + "…"
    return text


class Page:
    """The page that is being drawn, of a document that `finish` returns."""

    def __init__(self, title: str, size: Point) -> None:
        self.width, self.height = size
        self._file = BytesIO()
        font: Any = _font(False).fontName  # in place of Helvetica, which would not be embedded
        self._canvas = canvas = Canvas(
            self._file, (self.width * mm, self.height * mm), pageCompression=1, initialFontName=font
        )
        canvas.setTitle(title)
        canvas.setAuthor("")
        canvas.setSubject("")
        canvas.setCreator("Bedside")
        canvas.setViewerPreference("PrintScaling", "None")  # "fit to page" would falsify the grid
        canvas.setViewerPreference(
            "Duplex", "DuplexFlipShortEdge" if size == LANDSCAPE else "DuplexFlipLongEdge"
        )

    def text(
        self,
        at: Point,
        text: str,
        size_pt: float,
        colour: Colour = INK,
        *,
        bold: bool = False,
        align: Literal["left", "centre", "right"] = "left",
    ) -> None:
        """`at` lies on the baseline."""
        text = _printable(text)
        x = at[0] - width_of(text, size_pt, bold) * {"left": 0, "centre": 0.5, "right": 1}[align]
        self._canvas.setFont(_font(bold).fontName, size_pt)
        self._canvas.setFillColorRGB(*colour)
        self._canvas.drawString(x * mm, (self.height - at[1]) * mm, text)

    def line(
        self, points: Iterable[Point], thickness: float, colour: Colour = INK, *, dashed: bool = False
    ) -> None:
        steps = [f"{x * mm:.2f} {(self.height - y) * mm:.2f}" for x, y in points]
        if len(steps) > 1:
            self._canvas.setLineWidth(thickness * mm)
            self._canvas.setStrokeColorRGB(*colour)
            # The path's own operators: a Path object takes ten times as long over a trace.
            path = f"1 j {steps[0]} m " + " l\n".join(steps[1:]) + " l S"
            self._canvas.addLiteral(f"[2 2] 0 d {path} [] 0 d" if dashed else path)

    def box(self, at: Point, size: Point, colour: Colour) -> None:
        """`at` is its top left corner."""
        self._canvas.setFillColorRGB(*colour)
        self._canvas.rect(
            at[0] * mm, (self.height - at[1]) * mm, size[0] * mm, -size[1] * mm, stroke=0, fill=1
        )

    def stencil(self, at: Point, picture: Image, pixel_mm: float) -> None:
        """What is white in the picture lets the page show through."""
        width, height = (pixels * pixel_mm * mm for pixels in picture.size)
        place = at[0] * mm, (self.height - at[1]) * mm - height
        self._canvas.drawImage(ImageReader(picture.convert("RGB")), *place, width, height, mask=[255] * 6)

    def hidden_text(self, at: Point, text: str, font: TTFont, size_pt: float, width: float) -> None:
        letters = self._canvas.beginText(at[0] * mm, (self.height - at[1]) * mm)
        letters.setTextRenderMode(3)
        letters.setFont(font.fontName, size_pt)
        letters.setHorizScale(100 * width * mm / (font.stringWidth(text, size_pt) or 1))
        letters.textOut(text)
        self._canvas.saveState()
        self._canvas.drawText(letters)
        self._canvas.restoreState()

    def turn(self) -> None:
        self._canvas.showPage()

    def finish(self) -> bytes:
        self._canvas.save()
        return self._file.getvalue()


@contextmanager
def first_page(title: str, size: Point = LANDSCAPE) -> Iterator[Page]:
    with _ONE_AT_A_TIME:
        yield Page(title, size)
