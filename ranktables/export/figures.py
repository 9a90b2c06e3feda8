"""What every picture needs: matplotlib, the colours, and a file to go to."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ranktables.errors import RankTablesError, one_of
from ranktables.store.files import PathLike, checked_path
from ranktables.store.replacing import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = ("png", "pdf", "svg")
KEPT, REJECTED, BOUNDARY, INK = "#b4bfcc", "#b2182b", "#f0a030", "#222222"


def require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ImportError:
        raise RankTablesError(
            'Plots need matplotlib. In the ranktables folder, run: pip install ".[plot]"'
        ) from None


def picture_format(path: PathLike) -> str:
    return one_of("A picture's suffix", checked_path(path).suffix[1:].lower(), PICTURE_SUFFIXES)


def save_figure(figure: Figure, path: PathLike) -> None:
    format = picture_format(path)
    with replacing(checked_path(path)) as draft:
        figure.savefig(draft, format=format, dpi=120)
