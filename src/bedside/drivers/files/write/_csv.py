"""Tables for a spreadsheet, in which no text can act as a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from bedside.drivers.files.write._outgoing import Outgoing, one_line, unit_of

# Also after a semicolon, where a spreadsheet in much of Europe starts a new cell.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@＝＋－＠])""")


def write_table(path: Path, names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """None is an empty cell."""
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(map(_inert, names))
        table.writerows(map(_inert, row) for row in rows)


def write_csv(path: Path, signal: Outgoing) -> None:
    """A row a sample, with every digit. Annotations go to NAME-annotations.csv."""
    names = [f"{c.name} ({unit_of(c)})".removesuffix(" (NU)") for c in signal.info.channels]
    write_table(path, ["time (s)", *names], [])
    done = 0
    with path.open("a", newline="") as file:
        for piece in signal.pieces():
            times = ((done + np.arange(piece.shape[1])) / signal.info.rate_hz).round(6)
            columns = [map(repr, column.tolist()) for column in (times, *piece)]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))).replace("nan", "") + "\n")
            done += piece.shape[1]
    if signal.annotations:
        notes = sorted(signal.annotations, key=lambda note: note.t)
        write_table(
            path.with_name(f"{path.stem}-annotations.csv"),
            ["time (s)", "duration (s)", "beat", "text"],
            (
                (round(n.t, 6), n.duration_s and round(n.duration_s, 6), n.symbol.strip('"'), n.text)
                for n in notes
            ),
        )


def _inert(cell: object) -> object:
    return _FORMULA.sub(r"\1'", one_line(cell)) if isinstance(cell, str) else cell
