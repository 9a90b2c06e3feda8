"""A rectangle of cells, which every kind of file is read into."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.counting.laws.arrays import Array
from ranktables.errors import TooLargeError

LINES_SAMPLED = 200
MOST_CELLS = 200_000_000
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")

Spot = tuple[int, int]  # a row and a column of a grid, from 0


class Row(NamedTuple):
    place: int
    cells: list[str]


class Distinct(NamedTuple):
    """Cell i reads `texts[codes[i]]`. A `stored` text spells a number that was held as a number.

    Data repeat themselves, so work is done once for each distinct cell, not once for each row.
    """

    codes: Array
    texts: list[str]
    stored: Array


@dataclass(kw_only=True)
class Grid:
    """`cells` are text, or a workbook's numbers. Each row has the line number that the user sees.

    `copies` are the numbers that a merged cell repeats, and `aggregates` the cells whose formula
    sums up their own column. `line_text` gives a line of a text file as it was written.
    """

    source: str
    cells: Array
    lines: Array
    separator: str = ""
    line_text: Callable[[int], str] | None = None
    notes: list[str] = field(default_factory=list)
    copies: set[Spot] = field(default_factory=set)
    aggregates: set[Spot] = field(default_factory=set)
    zero_formulas: set[Spot] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def row(self, place: int) -> Row:
        return Row(int(place), [text_of(cell) for cell in self.cells[place].tolist()])

    def filled_rows(self) -> Array:
        blank = np.arange(len(self.cells))
        for column in self.cells.T:
            texts = map(text_of if self.line_text is None else str.strip, column[blank])
            blank = blank[~np.fromiter(map(bool, texts), bool, len(blank))]
            if not len(blank):
                break
        return np.delete(np.arange(len(self.cells)), blank)


def distinct(cells: Array) -> Distinct:
    codes, uniques = pd.factorize(cells)
    try:
        return Distinct(codes, list(map(str.strip, uniques)), np.zeros(len(uniques), bool))
    except TypeError:
        stored = np.array([not isinstance(cell, str) for cell in uniques], bool)
        return Distinct(codes, list(map(text_of, uniques)), stored)


def text_of(cell: Any) -> str:
    """A spreadsheet shows 15 digits, and cells that look equal are meant to be."""
    if not isinstance(cell, float):
        return str(cell).strip()
    return str(int(cell)) if cell.is_integer() and abs(cell) < 1e17 else f"{cell:.15g}"


def check_extent(source: str, rows: int, columns: int, most: int = MOST_CELLS) -> None:
    if rows * columns > most:
        raise TooLargeError(
            f"{source} spans {rows:,} rows and {columns:,} columns, past the limit of {most:,} "
            "cells. Look for a stray cell far from the table."
        )


def tidy(name: str) -> str:
    """One spelling for names that look the same."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def folded(name: object) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def has_names(cells: Sequence[str], names: Sequence[str]) -> bool:
    return bool(names) and set(map(folded, names)) <= set(map(folded, cells))


def listed(names: Iterable[object], most: int = 12) -> str:
    shown = [f'"{str(name)[:60]}"' for name in names if name != ""]
    return ", ".join(shown[:most]) + ", ..." * (len(shown) > most)


def numbered(noun: str, numbers: Iterable[object], most: int = 6) -> str:
    """Such as "line 7" or "lines 7, 8 and 12"."""
    *first, last = shown = list(map(str, numbers))
    if len(shown) > most:
        return f"{noun}s {', '.join(shown[:most])} and {len(shown) - most:,} more"
    return f"{noun}s {', '.join(first)} and {last}" if first else f"{noun} {last}"
