"""Where the beds go. If not all fit as tiles, each has a small cell, and the most urgent a tile too."""

import math
from dataclasses import dataclass
from functools import lru_cache

from bedside.ui.screen.layout import Area

_MOST_TILES = 32  # each costs a sweep
_TILE_SHAPE = 3.6  # width over height: several beats beside the numbers
_CELL_SHAPE = 2.4  # a bed's name beside its heart rate


@dataclass(frozen=True)
class Arrangement:
    tiles: list[Area]
    cells: list[Area]  # one for every bed, or none


@lru_cache(maxsize=2)
def arrange(room: Area, beds: int, least_tile: tuple[int, int], gap: int) -> Arrangement:
    columns, rows = (
        max((n + gap) // (least + gap), 1) for n, least in zip(room[2:], least_tile, strict=True)
    )
    if beds <= min(columns * rows, _MOST_TILES):
        fitting = [n for n in range(1, columns + 1) if n * rows >= beds]
        return Arrangement(_grid(room, beds, fitting, _TILE_SHAPE, gap), [])
    least_cell_px2 = least_tile[0] * least_tile[1] / 12
    kept = max(min(columns - 1, _MOST_TILES // rows), 1)
    while kept > 1 and room.w * room.h * (1 - kept / columns) < beds * least_cell_px2:
        kept -= 1
    if columns > 1:
        left, right = room.columns(kept, columns - kept, gap=gap)
    else:  # a narrow screen, upright
        left, right = room.rows(1, 1, gap=gap)
        rows = max(rows // 2, 1)
    return Arrangement(
        left.grid(kept, rows, gap), _grid(right, beds, list(range(1, beds + 1)), _CELL_SHAPE, 2)
    )


def _grid(room: Area, count: int, choices: list[int], shape: float, gap: int) -> list[Area]:
    """With that number of columns among `choices` which gives the largest area of this shape."""
    if not count:
        return []
    columns = max(choices, key=lambda n: min(room.w / n / shape, room.h / math.ceil(count / n)))
    return room.grid(columns, math.ceil(count / columns), gap)[:count]
