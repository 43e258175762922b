"""A choice or a confirmation."""

from functools import partial

from bedside.ui.screen import theme
from bedside.ui.screen.layout import Area
from bedside.ui.screen.scene import Scene
from bedside.ui.screen.view import Action, Question, View


def draw(scene: Scene, area: Area, question: Question) -> None:
    gap = scene.layout.gap
    _, body = scene.page(area, question.title)
    answers = list(question.answers)
    if question.text:
        # The answers lie away from the menu's bottom row, so that a double tap cannot confirm.
        words, keys, _ = body.rows(1, 1, 1.1, gap=gap)
        scene.paragraph(words.inset(2 * gap, 0), question.text, 17, theme.WHITE, "centre")
        answers.insert(0, ("Cancel", lambda: None))
        cells = keys.inset(2 * gap, gap).grid(len(answers), 1, gap)
    else:
        cells = body.grid(4, max(3, -(-len(answers) // 4)), gap)
    for cell, (label, action) in zip(cells, answers, strict=False):
        scene.button(cell, label, partial(_answer, scene.view, action), on=label == question.present)


def _answer(view: View, action: Action) -> None:
    view.question = None
    action()
