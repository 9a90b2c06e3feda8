"""What every picture needs: matplotlib, the colours, and a file to go to."""

from __future__ import annotations

import re
import warnings
from importlib import import_module
from typing import TYPE_CHECKING

from ranktables.errors import DataWarning, RankTablesError, one_of, warn
from ranktables.export.sheets import one_line, wrapped
from ranktables.store.files import PathLike, checked_path
from ranktables.store.replacing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = ("png", "pdf", "svg")
KEPT, REJECTED, BOUNDARY, INK = "#b4bfcc", "#b2182b", "#f0a030", "#222222"
_GLUE = "\ue000"  # stands for a space at which no line breaks, as in p = 0.02


def require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError:
        raise RankTablesError(
            'Plots need matplotlib. In the ranktables folder, run: pip install ".[plot]"'
        ) from None


def plain_label(text: str, width: int, most_lines: int) -> str:
    """Users' words, wrapped and cut short, with no dollar sign left to start a formula."""
    lines = wrapped(re.sub(r" ([=<>]) ", rf"{_GLUE}\1{_GLUE}", one_line(text)), width)
    if len(lines) > most_lines:  # long names often differ only at their ends
        rest, half = " ".join(lines[most_lines - 1 :]), max(width // 2, 1)
        lines[most_lines - 1 :] = [f"{rest[:half]}\N{HORIZONTAL ELLIPSIS}{rest[-half:]}"]
    return "\n".join(lines).replace(_GLUE, " ").replace("$", r"\$")


def picture_format(path: PathLike) -> str:
    return one_of("A picture's suffix", checked_path(path).suffix[1:].lower(), PICTURE_SUFFIXES)


def save_figure(figure: Figure, path: PathLike, dpi: int = 120) -> None:
    from matplotlib import rc_context

    format = picture_format(path)
    with replacing(checked_path(path)) as draft, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        with rc_context({"pdf.fonttype": 42}):  # many journals refuse the default, Type 3
            figure.savefig(draft, format=format, dpi=dpi)
    others = [each for each in caught if not str(each.message).startswith("Glyph")]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    if len(others) < len(caught):  # one note, where matplotlib gives one for each character
        warn(
            "The plot's font lacks some characters of the names, which show as boxes. "
            "Set font.family in matplotlibrc to a font that has them.",
            DataWarning,
        )
