"""A table with named columns, and how its cells are read as labels, numbers or answers."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.grids import Distinct, folded, listed, tidy
from ranktables.datafiles.numerals import Numerals, is_missing, looks_numeric, plainest
from ranktables.datafiles.options import ReadOptions, option
from ranktables.errors import ArgumentError


class Labels(NamedTuple):
    """Row i has the label `names[codes[i]]`, or none if its code is -1.

    `values` are the labels as the table holds them. Labels come as they first appear, unless
    the table has them `in_order`.
    """

    codes: Array
    names: list[str]
    values: list[Any]
    in_order: bool = False

    def only(self, kept: Sequence[int]) -> Labels:
        """These labels in this order. The rows of the others get none."""
        places = np.full(len(self.names) + 1, -1, np.int64)
        places[np.array(kept, np.int64)] = np.arange(len(kept))
        return Labels(
            places[self.codes], [self.names[i] for i in kept], [self.values[i] for i in kept]
        )

    def as_text(self) -> Array:
        texts: Array = np.array([*self.names, None], object)[self.codes]
        return texts


class Values(NamedTuple):
    """One array for each column. With `categories`, the values are places in that order."""

    columns: list[Array]
    categories: tuple[Any, ...] | None = None


class Table(ABC):
    """Rows and columns are counted from 0. What is decided on the way is added to `notes`."""

    source: str
    header: list[Any]
    notes: list[str]
    options = ReadOptions()
    separator = ""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def place(self, rows: Sequence[int] | Array) -> str:
        """Such as "weights.csv, lines 7 and 8"."""

    @abstractmethod
    def distinct(self, columns: Sequence[int]) -> Distinct:
        """With a row of codes for each row."""

    @abstractmethod
    def sample(self, column: int) -> list[str]:
        """The first cells of a column."""

    @abstractmethod
    def labels(self, column: int, kept: Sequence[str] = (), most: float = math.inf) -> Labels:
        """`kept` are labels even if they read as missing; `most` is how many the caller takes."""

    def prepare(  # noqa: B027
        self, values: Sequence[int], labels: Sequence[int], group: int | None, tally: bool = False
    ) -> None:
        """Says which columns will be used, before any is read."""

    def count_merged_values_once(self, values: Sequence[int]) -> None:  # noqa: B027
        """A label merged over rows belongs to each of them, but a measurement is still one."""

    def alike(self, columns: Sequence[int]) -> list[list[int]]:
        """The columns in sets that can be read together."""
        return [list(columns)]

    def row_labels(self) -> pd.Index[Any] | None:
        """What names the rows, apart from the columns."""
        return None

    @property
    def header_place(self) -> str:
        return self.source

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, name in enumerate(self.header):
            places.setdefault(tidy(str(name)), []).append(place)
        return places

    def find(self, name: Any) -> int:
        found = self._places.get(tidy(str(name)))
        found = found or [i for i, cell in enumerate(self.header) if folded(cell) == folded(name)]
        if len(found) > 1:
            found = self._among_namesakes(name, found)
        if len(found) != 1:
            raise ArgumentError(
                f"{self.header_place}: there is {'more than one' if found else 'no'} column "
                f'"{name}". The columns are {listed(self.header)}.'
            )
        return found[0]

    def _among_namesakes(self, name: Any, found: list[int]) -> list[int]:
        return found

    def where(self, row: int, column: int, text: object) -> str:
        return f'{self.place([row])}: "{str(text)[:60]}" in column "{self.header[column]}"'

    def is_numeric(self, column: int, units: bool = False) -> bool | None:
        """Whether most of the first cells are numbers; None if they are all missing."""
        codes = set(map(folded, self.options.missing))
        cells = [c for c in self.sample(column) if not (is_missing(c) or folded(c) in codes)]
        return 2 * sum(looks_numeric(c, units) for c in cells) > len(cells) if cells else None

    def numerals(self, columns: Sequence[int], coded: bool = True) -> tuple[Array, Numerals]:
        codes, texts, stored = self.distinct(columns)
        return codes, Numerals(texts, stored, self.options.missing if coded else ())

    def numbers(
        self,
        columns: Sequence[int],
        rows: Array | None = None,
        alike: bool = False,
        measured: bool = True,
    ) -> Values:
        """Only `rows` are checked, and the others read as missing.

        Columns that are compared must be `alike` in their unit. Counts and codes are not
        `measured`: the user's codes for a missing value do not apply to them.
        """
        codes, numerals = self.numerals(columns, measured)
        rows = np.arange(len(self)) if rows is None else rows
        chosen = codes[rows].ravel()
        items = pd.unique(chosen)
        place = self._placer(columns, rows, chosen, numerals.texts)
        wrong = items[~(numerals.is_number | numerals.is_missing)[items]]
        if len(wrong):
            row = rows[int((chosen == wrong[0]).argmax()) // len(columns)]
            text = numerals.texts[wrong[0]]
            if measured and not numerals.is_number[items].any() and text[0].isalpha():
                words = listed(numerals.texts[item] for item in wrong[:13])
                way_out = (
                    f"Give the answers from lowest to highest with {option('order')}: {words}."
                )
            else:
                way_out = self.way_out(int(row), text, measured)
            raise ArgumentError(f"{place(wrong[0])} is not a number. {way_out}")
        if (marked := items[numerals.having(lambda shape: shape.has_unit)[items]]).size:
            if not measured and "%" in numerals.unit(marked[0]):
                raise ArgumentError(
                    f"{place(marked[0])} is a percentage. A test needs the numbers of observations."
                )
            for some in [items] if alike else [pd.unique(each) for each in codes[rows].T]:
                _check_units(numerals, some[numerals.is_number[some]], place)
        mark = numerals.checked_mark(items, self.options.decimal, self.separator, place)
        values = numerals.values(items, mark)
        table = np.full(codes.shape[::-1], np.nan, values.dtype)
        table[:, rows] = values[codes[rows].T]
        return Values(list(plainest(table)))

    def way_out(self, row: int, text: str, measured: bool) -> str:
        """What to do about a cell that is no number."""
        return "Correct it."

    def answers(self, columns: Sequence[int], order: Sequence[Any], rows: Array | None) -> Values:
        """Words as their places in `order`, which runs from the lowest to the highest."""
        words = [tidy(str(word)) for word in order]
        if len(set(words)) < len(words):
            twice = next(word for word in words if words.count(word) > 1)
            raise ArgumentError(f'{option("order")} has "{twice}" twice.')
        exactly = {word: place for place, word in enumerate(words)}
        loosely = {folded(word): place for place, word in enumerate(words)}
        codes, numerals = self.numerals(columns)
        texts = numerals.texts
        places = np.array([exactly.get(tidy(t), loosely.get(folded(t), np.nan)) for t in texts])
        rows = np.arange(len(self)) if rows is None else rows
        chosen = codes[rows].ravel()
        unknown = chosen[(np.isnan(places) & ~numerals.is_missing)[chosen]]
        if len(unknown):
            raise ArgumentError(
                f"{self._placer(columns, rows, chosen, texts)(unknown[0])} is not in "
                f"{option('order')}, which has {listed(words)}. Add it, or name it in "
                f"{option('missing')}."
            )
        return Values(list(places.astype(float)[codes.T]), tuple(words))

    def _placer(
        self, columns: Sequence[int], rows: Array, chosen: Array, texts: list[str]
    ) -> Callable[[int], str]:
        def place(item: int) -> str:
            row, column = divmod(int((chosen == item).argmax()), len(columns))
            return self.where(int(rows[row]), columns[column], texts[item])

        return place

    def chosen_groups(self, column: int, labels: Labels, groups: Sequence[Any]) -> list[int]:
        """Which labels the user's names stand for."""
        chosen = []
        for name in groups:
            same = [i for i, label in enumerate(labels.names) if label == tidy(str(name))]
            same = same or [i for i, value in enumerate(labels.values) if value == name]
            same = same or [i for i, x in enumerate(labels.names) if folded(x) == folded(name)]
            if len(same) != 1:
                raise ArgumentError(
                    f'{self.source}: column "{self.header[column]}" has '
                    f'{"more than one spelling of" if same else "no group"} "{name}". '
                    f"It has {listed(labels.names)}."
                )
            chosen.append(same[0])
        if len(set(chosen)) < len(chosen):
            raise ArgumentError("The same group is named twice.")
        return chosen

    def note_lookalikes(self, column: int, names: Sequence[str]) -> None:
        """AA and Aa are two genotypes, but Control and control are probably one group."""
        first: dict[str, str] = {}
        for name in names[:10_000]:
            key = re.sub(r"^(-?\d+)[.,]0+$", r"\1", folded(name).strip(".*"))
            if first.setdefault(key, name) != name:
                self.notes.append(
                    f'{self.source}: "{first[key]}" and "{name}" in column "{self.header[column]}" '
                    "were kept apart. Spell them alike if they are the same."
                )
                return


def _check_units(numerals: Numerals, items: Array, place: Callable[[int], str]) -> None:
    """A unit that every value shares changes no rank. A zero is the same in any unit."""
    units: dict[str, int] = {}
    for item in items.tolist():
        if (unit := numerals.unit(item)) or numerals.words[item].strip("0.,"):
            units.setdefault(unit, item)
    if len(units) > 1:
        (usual, first), (unit, item) = list(units.items())[:2]
        if not unit or not usual:
            bare, marked = (first, item) if unit else (item, first)
            raise ArgumentError(
                f'{place(marked)} is not a number like "{numerals.texts[bare]}". Give every value '
                "the same unit, or none."
            )
        raise ArgumentError(
            f'{place(item)} is not in the unit of "{numerals.texts[first]}". Use one throughout.'
        )
