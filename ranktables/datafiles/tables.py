"""A table with named columns, whose cells are read as labels or numbers; and a DataFrame as one."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.grids import (
    LINES_SAMPLED,
    Distinct,
    distinct,
    folded,
    listed,
    numbered,
    text_of,
    tidy,
)
from ranktables.datafiles.numerals import (
    EXACT_IN_DOUBLE,
    Numerals,
    is_missing,
    looks_numeric,
    plainest,
)
from ranktables.datafiles.options import ReadOptions, option
from ranktables.datafiles.summaries import names_a_summary, names_a_total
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
    """One array for each column. With `categories`, the values are places in that order.

    `events` are 0 where a time is marked as censored. Dates count their `unit` from 1970.
    """

    columns: list[Array]
    categories: tuple[Any, ...] | None = None
    events: list[Array] | None = None
    unit: str = ""
    are_dates: bool = False

    @property
    def date_unit(self) -> str:
        return self.unit if self.are_dates else ""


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

    def declared_order(self, columns: Sequence[int]) -> list[Any] | None:
        """The categories of these columns, lowest first, if the table itself holds them so."""
        return None

    def value_labels(self, column: int) -> dict[str, str]:
        """The words that the column's codes stand for."""
        return {}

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
                f'"{name}". The columns are {listed(self.header)}.{self._as_group(name)}'
            )
        return found[0]

    def _as_group(self, name: Any) -> str:
        """Advice, if the name is no column's but a group's."""
        for column, title in enumerate(self.header[:20]):
            if folded(name) in map(folded, self.sample(column)) and not self.is_numeric(column):
                flags = f"{option('group', title)} and {option('value')}"
                return f" It is a label in one of them: use {flags}."
        return ""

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

    def hold_numbers(self, columns: Sequence[int], rows: Array) -> Array:
        """For each column, whether its cells are all numbers in one unit, or missing."""
        codes, numerals = self.numerals(columns)
        plain = (numerals.is_number | numerals.is_missing) & ~numerals.matching(self.options.below)
        codes = codes[rows]
        flags: Array = plain[codes].all(axis=0)
        for place in np.flatnonzero(numerals.having(lambda s: s.has_unit)[codes].any(axis=0)):
            flags[place] &= len(numerals.units(pd.unique(codes[:, place]))) < 2
        return flags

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
        items = chosen if (chosen[1:] > chosen[:-1]).all() else pd.unique(chosen)
        place = self.placer(columns, rows, chosen, numerals.texts)
        wrong = items[~(numerals.is_number | numerals.is_missing)[items]]
        if len(wrong):
            row = rows[int((chosen == wrong[0]).argmax()) // len(columns)]
            text = numerals.texts[wrong[0]]
            way_out = self.way_out(int(row), text, measured)
            raise ArgumentError(f"{place(wrong[0])} is not a number. {way_out}")
        if (marked := items[numerals.having(lambda shape: shape.has_unit)[items]]).size:
            if not measured and "%" in numerals.unit(marked[0]):
                raise ArgumentError(
                    f"{place(marked[0])} is a percentage. A test needs the numbers of observations."
                )
            for some in [items] if alike else [pd.unique(each) for each in codes[rows].T]:
                numerals.check_units(some, place)
        mark = numerals.checked_mark(items, self.options.decimal, self.separator, place)
        values = numerals.values(items, mark)
        table = np.full(codes.shape[::-1], np.nan, values.dtype)
        table[:, rows] = values[codes[rows].T]
        return Values(list(plainest(table)))

    def way_out(self, row: int, text: str, measured: bool) -> str:
        """What to do about a cell that is no number."""
        gap = f", or if it stands for a gap, name it in {option('missing')}" * measured
        return f"Correct it{gap}."

    def placer(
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
            meant = folded(self.value_labels(column).get(text_of(name), name))
            same = same or [i for i, label in enumerate(labels.names) if folded(label) == meant]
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


class FrameTable(Table):
    """The frame is only read."""

    def __init__(
        self, frame: pd.DataFrame, options: ReadOptions, names: Sequence[Any], source: str = ""
    ) -> None:
        for name in ("sheet", "rows", "separator", "encoding", "no_header"):
            if getattr(options, name):
                raise ArgumentError(
                    f"{option(name)} does not apply to {source}."
                    if source
                    else f"{name}= is for reading a file, and the data are a DataFrame."
                )
        if not len(frame):
            raise ArgumentError(f"{source or 'The DataFrame'} has no rows.")
        self.source, self.notes = source or "DataFrame", []
        if (turned := _samples_in_rows(frame, names)) is not None:
            frame, self.notes = turned, [turned_note(self.source, names)]
        self.index = frame.index
        levels = [n for n in frame.index.names if n is not None and n not in frame and n in names]
        self.frame = frame.reset_index(levels) if levels else frame
        self.header = self.frame.columns.tolist()
        self.options, self.dtypes = options, self.frame.dtypes.tolist()

    def __len__(self) -> int:
        return len(self.frame)

    def place(self, rows: Sequence[int] | Array) -> str:
        return f"{self.source}, {numbered('row', self.index[np.asarray(rows)].tolist())}"

    def row_labels(self) -> pd.Index[Any] | None:
        """An index without a name is mostly the rows' numbers in some earlier order."""
        return self.index if self.index.name not in (None, *self.header) else None

    def prepare(
        self, values: Sequence[int], labels: Sequence[int], group: int | None, tally: bool = False
    ) -> None:
        """`crosstab(margins=True)` and `frame.loc["Mean"] = ...` add a row that is no data."""
        if len(self) < 3:
            return
        last, place = self.index[-1], self.place([len(self) - 1])
        cells = [*(last if isinstance(last, tuple) else [last])]
        cells += self.frame.iloc[-1].tolist() if tally else []
        words = [cell for cell in cells if isinstance(cell, str)]
        names = names_a_total if tally else names_a_summary
        is_named = any(names(word) or (tally and word == "All") for word in words)
        counts = self.frame.iloc[:, list(values)] if tally else pd.DataFrame()
        counts = counts.apply(pd.to_numeric, errors="coerce")
        adds_up = tally and bool((counts.iloc[:-1].sum() == counts.iloc[-1]).all())
        if is_named and adds_up:
            self.frame, self.index = self.frame.iloc[:-1], self.index[:-1]
            self.notes.append(f"{place}: left out as the total of the rows above.")
        elif (is_named and "All" not in words) or (adds_up and len(values) > 1):
            self.notes.append(f"{place}: kept, but it looks like a summary of the rows above.")

    def _column(self, column: int) -> pd.Series[Any]:
        return self.frame.iloc[:, column]

    def distinct(self, columns: Sequence[int]) -> Distinct:
        cells = self.frame.iloc[:, list(columns)].astype(object).to_numpy(copy=True)
        cells[pd.isna(cells)] = ""
        try:
            return distinct(cells)
        except TypeError:  # lists, which cannot be told apart by hashing
            with np.errstate(invalid="ignore"):  # a cell may be NaN
                return distinct(np.frompyfunc(text_of, 1, 1)(cells))

    def sample(self, column: int) -> list[str]:
        return list(map(text_of, self._column(column).dropna().head(LINES_SAMPLED).tolist()))

    def labels(self, column: int, kept: Sequence[str] = (), most: float = math.inf) -> Labels:
        """In the order in which they appear, unless the caller has put categories in order."""
        series = self._column(column)
        kind = series.dtype
        in_order = isinstance(kind, pd.CategoricalDtype) and (
            kind.ordered or not kind.categories.is_monotonic_increasing
        )
        codes, uniques = pd.factorize(series, sort=bool(in_order))
        values = uniques.tolist()
        found = Labels(
            codes, [text_of(v) if isinstance(v, float) else str(v) for v in values], values
        )
        gaps = {"", *(code for code in self.options.missing if not looks_numeric(code))} - set(kept)
        found = found.only([i for i, name in enumerate(found.names) if name.strip() not in gaps])
        if len(unlabelled := np.flatnonzero(found.codes < 0)):
            self.notes.append(
                f'{self.place(unlabelled)}: the label is missing in column "{self.header[column]}".'
            )
        return found._replace(in_order=bool(in_order))

    def alike(self, columns: Sequence[int]) -> list[list[int]]:
        kinds: dict[Any, list[int]] = {}
        for column in columns:
            kinds.setdefault(self.dtypes[column], []).append(column)
        return list(kinds.values())

    def declared_order(self, columns: Sequence[int]) -> list[Any] | None:
        kinds = {self.dtypes[column] for column in columns}
        if not any(isinstance(kind, pd.CategoricalDtype) and kind.ordered for kind in kinds):
            return None
        if len(kinds) > 1:
            raise ArgumentError("Ordered categorical columns must have the same categories.")
        return list(kinds.pop().categories)

    def hold_numbers(self, columns: Sequence[int], rows: Array) -> Array:
        if self.declared_order(columns) is not None:
            return np.zeros(len(columns), bool)
        are_held = not any(map(looks_numeric, self.options.below)) and all(
            self.dtypes[column].kind in "iufb" or _held_numbers(self._column(column)) is not None
            for column in columns
        )
        return np.ones(len(columns), bool) if are_held else super().hold_numbers(columns, rows)

    def numbers(
        self,
        columns: Sequence[int],
        rows: Array | None = None,
        alike: bool = False,
        measured: bool = True,
    ) -> Values:
        kinds = {self.dtypes[column] for column in columns}
        first = self.dtypes[columns[0]]
        if len(kinds) == 1 and isinstance(first, np.dtype) and first.kind in "if":
            arrays = list(self.frame.iloc[:, list(columns)].to_numpy().T)
        else:
            held = [_held_numbers(self._column(column)) for column in columns]
            arrays = [each for each in held if each is not None]
            if len(arrays) < len(columns):
                return super().numbers(columns, rows, alike, measured)
        codes = [code for code in self.options.missing if looks_numeric(code)]
        return Values([_without(a, codes) for a in arrays] if codes and measured else arrays)


def turned_note(source: str, names: Sequence[Any]) -> str:
    heads = "head rows" if len(names) > 1 else "heads a row"
    return f"{source}: {listed(names)} {heads}, so each row was read as a column."


def _samples_in_rows(frame: pd.DataFrame, names: Sequence[Any]) -> pd.DataFrame | None:
    """The frame turned over, if the names label rows, once each, and no column."""
    words = [folded(name) for name in names if isinstance(name, str)]
    if not 0 < len(words) == len(names) or len(frame) > LINES_SAMPLED or frame.shape[1] < 2:
        return None
    if not set(words).isdisjoint(map(folded, [*frame.columns, *frame.index.names])):
        return None
    for labels, body in (frame.index, frame), (pd.Index(frame.iloc[:, 0]), frame.iloc[:, 1:]):
        if all(list(map(folded, labels)).count(word) == 1 for word in words) and body.shape[1] > 1:
            return body.set_axis(labels).astype(object).T.infer_objects()
    return None


def _held_numbers(series: pd.Series[Any]) -> Array | None:
    """The numbers of a column, with NaN for a missing one; None if it holds anything else."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    kind = getattr(series.dtype, "numpy_dtype", series.dtype)
    if kind.kind in "mM":
        return None
    if kind.kind == "f":
        return series.to_numpy(kind if isinstance(kind, np.dtype) else float, na_value=np.nan)
    if kind.kind in "ib" and not series.hasnans:
        return series.to_numpy(np.int64)
    cells = series.astype(object).where(series.notna(), math.nan).tolist()
    if not all(isinstance(cell, Real | Decimal | np.bool_) for cell in cells):
        return None
    plain = all(
        isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < EXACT_IN_DOUBLE)
        for cell in cells
    )
    return np.array(cells, float if plain else object)


def _without(values: Array, codes: Sequence[str]) -> Array:
    numbers = [float(code.replace("\N{MINUS SIGN}", "-").replace(",", ".")) for code in codes]
    coded = np.isin(values, np.array(numbers, values.dtype if values.dtype.kind == "f" else float))
    if coded.any():
        values = with_room_for_gaps(values)
        values[coded] = np.nan
    return values


def with_room_for_gaps(values: Array) -> Array:
    """A copy that can hold NaN, with no value rounded."""
    if values.dtype.kind != "i":
        return values.copy()
    return values.astype(object if (np.abs(values) >= EXACT_IN_DOUBLE).any() else float)
