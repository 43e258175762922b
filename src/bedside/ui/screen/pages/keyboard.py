"""Typing one line, on the screen's keys or on a real keyboard."""

import unicodedata
from functools import partial

from bedside.ui.screen import alphabets, fonts, theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Question, Typing, View
from bedside.ui.text.scripts import JOINERS

_SIZE = 20
_KEY_GAP_PX = 2


def begin(view: View, typing: Typing) -> None:
    view.typing, view.focus = typing, None
    view.open("keyboard")


def take(view: View, key: str, text: str) -> bool:
    """A real key. False for one that is not for the line, such as an arrow."""
    if not (typing := view.typing):
        return False
    if key == "backspace":
        _erase(typing)
    elif key == "return" and view.focus is None:
        _finish(view, typing)
    elif text:
        view.focus = None
        _add(typing, text)
    return bool(text) or key == "backspace" or view.page != "keyboard"


def draw(scene: Scene, area: Area) -> None:
    view, gap = scene.view, scene.layout.gap
    if not (typing := view.typing):
        return
    scene.box(area, theme.PANEL)
    head, *rows, foot = area.inset(gap, gap).rows(*[1] * (alphabets.ROWS + 2), gap=_KEY_GAP_PX)
    line, erase, close = head.columns(7.3, 1.5, 1.2, gap=_KEY_GAP_PX)
    _line(scene, line, typing)
    pages = alphabets.pages(alphabets.FIGURES if typing.figures else alphabets.ALPHABETS[view.alphabet])
    cells = [cell for row in rows for cell in row.grid(alphabets.COLUMNS, 1, _KEY_GAP_PX)]
    for cell, letter in zip(cells, pages[typing.page % len(pages)], strict=False):
        letter = alphabets.capital(letter) if _wants_capital(typing) else letter
        scene.key(cell, partial(_add, typing, letter))
        scene.text(cell, letter, _SIZE + 4, theme.WHITE, "centre")
    shift, figures, more, script, space, done = foot.columns(1.2, 1.5, 1.5, 1.9, 2.1, 1.8, gap=_KEY_GAP_PX)
    scene.button(shift, "⇧", partial(_shift, typing), on=_wants_capital(typing), size=_SIZE)
    scene.button(figures, "abc" if typing.figures else "123", partial(_figures, typing))
    if len(pages) > 1:
        scene.button(more, f"{typing.page % len(pages) + 1}/{len(pages)} ▸", partial(_turn, typing))
    scene.button(script, view.alphabet, partial(_ask_alphabet, view, typing))
    scene.button(space, "Space", partial(_add, typing, " "))
    scene.button(done, "Done", partial(_finish, view, typing), on=True)
    scene.button(erase, "⌫", partial(_erase, typing), size=_SIZE)
    scene.button(close, "✕", view.back, size=18)


def _line(scene: Scene, area: Area, typing: Typing) -> None:
    """Of a long text it shows the end, where the next letter goes."""
    scene.outline(area, theme.FAINT)
    area, text = area.inset(2 * scene.layout.gap, 0), f"{typing.text}_"
    if not typing.text:
        return scene.text(area, f"_ {typing.caption}", _SIZE, theme.DIM)
    while fonts.width_px(text, scene.layout.font_px(_SIZE)) > area.w:
        text = f"…{text[2:]}"
    return scene.text(area, text, _SIZE, theme.WHITE)


def _wants_capital(typing: Typing) -> bool:
    """At the start of each word, unless Shift says otherwise."""
    return (typing.capitals or typing.text[-1:] in ("", " ", "-")) != typing.shifted


def _add(typing: Typing, text: str) -> None:
    typed = typing.text + "".join(letter for letter in text if letter.isprintable() or letter in JOINERS)
    typing.text, typing.shifted = unicodedata.normalize("NFC", typed).lstrip()[: typing.most], False


def _erase(typing: Typing) -> None:
    typing.text = typing.text[:-1]


def _shift(typing: Typing) -> None:
    typing.shifted = not typing.shifted


def _figures(typing: Typing) -> None:
    typing.figures, typing.page = not typing.figures, 0


def _turn(typing: Typing) -> None:
    typing.page += 1


def _ask_alphabet(view: View, typing: Typing) -> None:
    def choose(name: str) -> None:
        view.alphabet, typing.figures, typing.page = name, False, 0

    answers = [(name, partial(choose, name)) for name in alphabets.ALPHABETS]
    view.ask(Question("Alphabet", answers, present=view.alphabet))


def _finish(view: View, typing: Typing) -> None:
    typing.done(typing.text.strip())
    view.back()
