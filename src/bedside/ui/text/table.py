"""Figures as a table."""

import math
from collections.abc import Mapping


def _cell(value: float) -> str:
    return str(value) if isinstance(value, int) else "-" if math.isnan(value) else f"{value:.2f}"


def figures_table(corner: str, rows: Mapping[str, Mapping[str, float]]) -> str:
    """A figure that a row lacks, or that could not be counted, is a dash."""
    columns = list(dict.fromkeys(column for row in reversed(list(rows.values())) for column in row))
    lines = [
        [corner, *columns],
        *([name, *(_cell(row.get(column, math.nan)) for column in columns)] for name, row in rows.items()),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in lines
    )
