"""Which part of a recording is measured. The review, `report` and `features` all ask here."""

import math

WHOLE_S = 60.0  # a recording up to this long is measured whole
STRETCH_S = 30.0  # and a longer one a stretch at a time
STEP_S = 10.0  # between the starts of two stretches


def stretch_at(duration_s: float, at_s: float) -> tuple[float, float]:
    """The part that is measured when `at_s` is in view."""
    if duration_s <= WHOLE_S:
        return 0.0, duration_s
    last = math.ceil((duration_s - STRETCH_S) / STEP_S)
    start_s = STEP_S * min(max(at_s // STEP_S - 1, 0), last)
    return start_s, min(start_s + STRETCH_S, duration_s)


def stretch_from(
    duration_s: float, start_s: float = 0.0, length_s: float | None = None
) -> tuple[float, float]:
    """The part that is measured for `--start` and `--duration`."""
    length_s = length_s or (WHOLE_S if duration_s <= WHOLE_S else STRETCH_S)
    return start_s, min(start_s + length_s, duration_s)
