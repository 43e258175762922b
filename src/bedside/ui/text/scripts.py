"""Text in any script: which font draws each part of a line, and in what order the parts stand.

DejaVu comes with matplotlib. The other fonts are Debian's `fonts-noto-core` and `fonts-wqy-microhei`, and
without them a letter that DejaVu lacks is drawn as a box.
"""

import importlib.util
import unicodedata
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

FOLDER = Path("/usr/share/fonts/truetype")
JOINERS = "\u200c\u200d"  # they do not print, but Persian and Indic names need them

_IN_DEJAVU = ("LATIN", "GREEK", "CYRILLIC")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")
_FILED_AS = {"CANADIAN": "CANADIANABORIGINAL"}


class Run(NamedTuple):
    text: str  # in the order of writing
    font: Path
    right_to_left: bool
    script: str  # as Unicode's names of its letters begin, such as ARABIC; empty in DejaVu's own


@cache
def dejavu(bold: bool = False) -> Path:
    package = importlib.util.find_spec("matplotlib")  # importing it would cost 30 MB
    assert package and package.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name


def runs(text: str, bold: bool = False) -> list[Run]:
    """One line's parts, from left to right."""
    if text.isascii():
        return [Run(text, dejavu(bold), False, "")]
    script, marked = "", []
    for letter, level in zip(text, _levels(text), strict=True):
        if letter not in f" {JOINERS}" and not unicodedata.name(letter, "").startswith("COMBINING"):
            script = _script(letter)
        marked.append((level, script, letter))
    parts = [
        (level, Run("".join(each[2] for each in group), _font(script, bold), level == 1, script))
        for (level, script), group in groupby(marked, lambda each: each[:2])
    ]
    for least in (2, 1):
        groups = [(turned, list(group)) for turned, group in groupby(parts, lambda part: part[0] >= least)]  # noqa: B023
        parts = [part for turned, group in groups for part in (group[::-1] if turned else group)]
    return [run for _, run in parts]


def _levels(text: str) -> list[int]:
    """Unicode's bidirectional levels, without explicit marks. Level 1 runs leftwards."""
    kinds = [unicodedata.bidirectional(letter) for letter in text]
    base = last = int(next((kind for kind in kinds if kind in ("L", "R", "AL")), "L") != "L")
    sides: list[int | None] = []  # a figure sides with the letter before it
    for letter, kind in zip(text, kinds, strict=True):
        if kind in ("L", "R", "AL"):
            last = int(kind != "L")
        elif letter in "()[]":  # both of a pair must face one way
            last = base
        sides.append(last if kind in ("L", "R", "AL", "EN", "AN", "NSM", "BN") or letter in "()[]" else None)
    levels = []
    for i, (kind, side) in enumerate(zip(kinds, sides, strict=True)):
        is_figure = kind in ("EN", "AN") or (
            kind in ("CS", "ES") and i > 0 and kinds[i - 1 : i + 2 : 2] == ["EN", "EN"]
        )
        if side is None:
            before, after = (
                next((each for each in near if each is not None), base) for near in (sides[i::-1], sides[i:])
            )
            side = before if before == after else base
        levels.append(2 * base if not side else 2 if is_figure else 1)
    return levels


def _script(letter: str) -> str:
    words = unicodedata.name(letter, "").replace("-", " ").split() or [""]
    if words[0] in _EAST_ASIAN:
        return "CJK"
    is_letter = unicodedata.category(letter)[0] in "LM" or "DIGIT" in words[1:]
    if words[0] in _IN_DEJAVU or not is_letter:
        return ""
    return both if (both := "".join(words[:2])) in _noto() else words[0]


def _font(script: str, bold: bool) -> Path:
    path = (
        FOLDER / "wqy" / "wqy-microhei.ttc" if script == "CJK" else _noto().get(_FILED_AS.get(script, script))
    )
    if not (script and path and path.exists()):
        return dejavu(bold)
    heavy = path.with_name(path.name.replace("Regular", "Bold"))
    return heavy if bold and heavy.exists() else path


@cache
def _noto() -> dict[str, Path]:
    """By script. A sans-serif font wins."""
    return {
        path.name.removeprefix(family).partition("-")[0].upper(): path
        for family in ("NotoSerif", "NotoSans")
        for path in (FOLDER / "noto").glob(f"{family}*-Regular.ttf")
    }
