"""Moving between buttons with the keyboard."""

from collections.abc import Sequence

from bedside.ui.screen.layout import Area

_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_IN_ORDER = {"tab": 1, "shift+tab": -1}
_ASIDE_COST = 3  # a button straight ahead wins over a nearer one to the side
KEYS = (*_ARROWS, *_IN_ORDER)


def moved(areas: Sequence[Area], focus: Area | None, key: str) -> Area:
    if focus is None or focus not in areas:
        return areas[0]
    if key in _IN_ORDER:
        return areas[(areas.index(focus) + _IN_ORDER[key]) % len(areas)]
    (dx, dy), costs = _ARROWS[key], {}
    for area in areas:
        # Between the facing edges, so that a wide row is next to everything above it.
        x = max(area.x - focus.right + 1, 0) + min(area.right - focus.x - 1, 0)
        y = max(area.y - focus.bottom + 1, 0) + min(area.bottom - focus.y - 1, 0)
        if (ahead := x * dx + y * dy) > 0:
            costs[area] = ahead + _ASIDE_COST * abs(x * dy + y * dx)
    return min(costs, key=costs.__getitem__, default=focus)
