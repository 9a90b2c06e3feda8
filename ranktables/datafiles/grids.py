"""A rectangle of cells, which every kind of file is read into."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.errors import TooLargeError

LINES_SAMPLED = 200
LARGEST_FILE = 200_000_000
MOST_CELLS = 200_000_000
_LINES_AT_ONCE = 1 << 12
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")

UNCALCULATED = "a formula with no saved result"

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


class Slices:
    """Cells as slices of a file's bytes, indexed like an array of text.

    Making a string of every cell is most of the cost of reading a large file. Here only the
    columns in use are decoded, and only their distinct cells.
    """

    _WORDS = 8  # of 8 bytes; longer cells are decoded one by one
    _MASKS = np.array([256**length - 1 for length in range(9)], np.uint64)

    def __init__(self, data: bytes, starts: Array, ends: Array) -> None:
        self.data, self.starts, self.ends = data + bytes(8 * self._WORDS), starts, ends
        self.shape: tuple[int, ...] = starts.shape

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, key: Any) -> Array:
        if isinstance(key, int | np.integer):
            return self._decoded(self.starts[key], self.ends[key])
        codes, texts, _ = self.distinct(key)
        cells: Array = np.array(texts, object)[codes]
        return cells

    def _decoded(self, starts: Array, ends: Array) -> Array:
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return np.array([self.data[start:end].decode() for start, end in spans], object)

    def surely_filled(self) -> Array:
        """The rows that open with a visible ASCII character."""
        first = np.frombuffer(self.data, np.uint8)[self.starts[:, 0]]
        filled: Array = (first > 32) & (first < 127) & (self.ends[:, 0] > self.starts[:, 0])
        return filled

    def distinct(self, key: Any) -> Distinct:
        starts = self.starts[key]
        shape, starts, ends = starts.shape, starts.ravel(), self.ends[key].ravel()
        lengths = ends - starts
        count = -(-int(lengths.max(initial=1)) // 8)
        if len(starts) > LINES_SAMPLED and count <= self._WORDS:
            at = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
            words = [
                at[starts + 8 * i] & self._MASKS[(lengths - 8 * i).clip(0, 8)] for i in range(count)
            ]
            digest = words[0]
            for word in words[1:]:
                digest = (digest ^ digest >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15) + word
            codes = examples = np.arange(len(digest))
            if repeats := not np.diff(np.sort(digest)).all():  # sorting is far quicker than hashing
                codes, digests = pd.factorize(digest)
                examples = np.empty(len(digests), np.int64)
                examples[codes] = np.arange(len(codes))
            lines = np.full((len(examples), count + 1), ord("\n"), "<u8")
            for place, word in enumerate(words):
                lines[:, place] = word[examples]
            collisions = ((lines[codes, i] != words[i]).any() for i in range(count - 1))
            if not (repeats and any(collisions)):
                texts = _texts(lines)
                return Distinct(codes.reshape(shape), texts, np.zeros(len(texts), bool))
        return distinct(self._decoded(starts, ends).reshape(shape))


def _texts(lines: Array) -> list[str]:
    """Stripped, from rows of bytes that end in a line feed and are padded with zeros."""
    texts: list[str] = []
    for start in range(0, len(lines), _LINES_AT_ONCE):
        signs = lines[start : start + _LINES_AT_ONCE].view(np.uint8)
        signs = signs[signs != 0]
        some = signs.tobytes().decode().split("\n")[:-1]
        is_bare = np.count_nonzero(signs.view(np.int8) <= ord(" ")) == len(some)
        texts += some if is_bare else map(str.strip, some)
    return texts


@dataclass(kw_only=True)
class Grid:
    """`cells` are text, or a workbook's numbers. Each row has the line number that the user sees.

    `copies` are the numbers that a merged cell repeats, and `aggregates` the cells whose formula
    sums up their own column. `line_text` gives a line of a text file as it was written. In
    a grid that `is_turned`, the rows are the file's columns.
    """

    source: str
    cells: Array | Slices
    lines: Array
    separator: str = ""
    line_text: Callable[[int], str] | None = None
    may_have_comments: bool = False
    is_turned: bool = False
    notes: list[str] = field(default_factory=list)
    copies: set[Spot] = field(default_factory=set)
    aggregates: set[Spot] = field(default_factory=set)
    zero_formulas: set[Spot] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def row(self, place: int) -> Row:
        return Row(int(place), [text_of(cell) for cell in self.cells[place].tolist()])

    def distinct(self, rows: Array, columns: Sequence[int]) -> Distinct:
        key = rows[:, None], list(columns)
        return (
            self.cells.distinct(key)
            if isinstance(self.cells, Slices)
            else distinct(self.cells[key])
        )

    def filled_rows(self) -> Array:
        blank: Array = np.arange(len(self.cells))
        if isinstance(self.cells, Slices):
            blank = blank[~self.cells.surely_filled()]
        for column in range(self.cells.shape[1]):
            if not len(blank):
                break
            texts = map(text_of if self.line_text is None else str.strip, self.cells[blank, column])
            blank = blank[~np.fromiter(map(bool, texts), bool, len(blank))]
        return np.delete(np.arange(len(self.cells)), blank)

    def turned(self, rows: Array) -> Grid:
        """These rows as columns."""
        places = {row: place for place, row in enumerate(rows.tolist())}

        def moved(spots: set[Spot]) -> set[Spot]:
            return {(column, places[row]) for row, column in spots if row in places}

        return replace(
            self,
            cells=self.cells[rows].T,
            lines=np.arange(1, self.cells.shape[1] + 1, dtype=np.int64),
            line_text=None,
            may_have_comments=False,
            is_turned=True,
            copies=moved(self.copies),
            aggregates=set(),
            zero_formulas=moved(self.zero_formulas),
            hidden_rows=self.hidden_columns,
            hidden_columns={places[row] for row in self.hidden_rows if row in places},
        )


def distinct(cells: Array) -> Distinct:
    found, uniques = pd.factorize(cells.ravel())
    codes = found.reshape(cells.shape)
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


def check_size(source: str, size: int, verb: str = "is") -> None:
    if size > LARGEST_FILE:
        raise TooLargeError(
            f"{source} {verb} past the limit of {LARGEST_FILE // 10**6} MB. Load it with pandas, "
            "and pass the DataFrame to ranktables.analyze."
        )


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
