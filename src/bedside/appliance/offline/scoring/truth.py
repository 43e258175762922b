"""What a record's annotations say: its beats, rhythms and waves."""

from collections.abc import Sequence

from bedside.appliance.events import BeatClass, Waves
from bedside.drivers.annotations import Mark

Span = tuple[float, float]

_GROUPS: dict[BeatClass, str] = {"N": "NLRB", "S": "AaJSjen", "V": "VrE", "F": "F", "Q": "Q/f?"}
CLASS_OF_SYMBOL: dict[str, BeatClass] = {
    symbol: label for label, group in _GROUPS.items() for symbol in group
}
_LONGEST_PR_S = 0.5  # from P peak to QRS peak; an earlier P wave is not this beat's
_LONGEST_RT_S = 0.8


def beat_marks(marks: Sequence[Mark]) -> list[Mark]:
    return [mark for mark in marks if mark.symbol in CLASS_OF_SYMBOL]


def rhythm_spans(marks: Sequence[Mark], end: float, *rhythms: str) -> list[Span]:
    """When the rhythm note starts as one of `rhythms`, such as "(AFIB".

    For "(VF", flutter and fibrillation, [ and ] marks take the notes' place where a record has them.
    """
    by_brackets = "(VF" in rhythms and any(mark.symbol == "[" for mark in marks)
    noted = tuple(rhythm for rhythm in rhythms if not (by_brackets and rhythm == "(VF"))
    spans: list[Span] = []
    inside = {"note": False, "bracket": False}
    for mark in marks:
        before = any(inside.values())
        if mark.symbol == "+":
            inside["note"] = mark.note.startswith(noted)
        elif by_brackets and mark.symbol in ("[", "]"):
            inside["bracket"] = mark.symbol == "["
        if any(inside.values()) != before:
            spans.append((spans.pop()[0], mark.t) if before else (mark.t, end))
    return spans


def marked_waves(marks: Sequence[Mark]) -> list[Waves]:
    """The beats of a file that brackets each wave's peak: ( p ) ( N ) ( t )."""
    beats: list[dict[str, float | None]] = []
    p_wave: dict[str, float | None] = {}
    p_t = beat_t = -float("inf")
    blank = Mark(0, "")
    for before, mark, after in zip([blank, *marks], marks, [*marks[1:], blank], strict=False):
        wave = {
            "on": before.t if before.symbol == "(" else None,
            "peak": mark.t,
            "off": after.t if after.symbol == ")" else None,
        }
        if mark.symbol == "p":
            p_wave, p_t = {f"p_{part}": t for part, t in wave.items()}, mark.t
        elif mark.symbol in CLASS_OF_SYMBOL:
            qrs = {f"qrs_{part}": t for part, t in wave.items()}
            beats.append(qrs | p_wave if mark.t - p_t < _LONGEST_PR_S else qrs)
            p_wave, beat_t = {}, mark.t
        elif mark.symbol == "t" and mark.t - beat_t < _LONGEST_RT_S:
            beats[-1] |= {f"t_{part}": t for part, t in wave.items()}
    return [Waves(beat["qrs_peak"] or 0.0, 0, **beat) for beat in beats]
