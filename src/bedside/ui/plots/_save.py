"""From a figure to its file."""

import textwrap
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from bedside.errors import BedsideError


def save(figure: Figure, path: Path, title: str) -> None:
    """The title may hold the user's own text."""
    figure.suptitle(textwrap.fill(title, round(10 * figure.get_figwidth())), parse_math=False)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(path, dpi=110)
    except OSError as error:
        raise BedsideError(f"cannot write {path}: {error.strerror}; give --plot another name") from None
