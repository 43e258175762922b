"""Figures as a table."""

import math
from collections.abc import Mapping


def _cell(value: float) -> str:
    return str(value) if isinstance(value, int) else "-" if math.isnan(value) else f"{value:.2f}"


def figures_table(corner: str, rows: Mapping[str, Mapping[str, float]]) -> str:
    """Every row has the same figures. One that could not be counted is a dash."""
    lines = [
        [corner, *next(iter(rows.values()))],
        *([name, *map(_cell, row.values())] for name, row in rows.items()),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in lines
    )
