"""Rows of cells, as every kind of file is read into."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ranktables.datafiles.numerals import Text

LINES_SAMPLED = 200
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Grid(NamedTuple):
    """The rows that are not blank, each with its line number."""

    source: str
    rows: list[tuple[int, list[Text]]]
    separator: str = ""


def folded(name: object) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def header_place(rows: Sequence[tuple[int, list[Text]]], names: Sequence[str]) -> int | None:
    wanted = set(map(folded, names))
    sampled = enumerate(rows[:LINES_SAMPLED])
    return next((place for place, (_, cells) in sampled if wanted <= set(map(folded, cells))), None)
