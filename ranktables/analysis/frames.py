"""A caller's DataFrame as a table. The frame is only read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.grids import LINES_SAMPLED, Distinct, distinct, numbered, text_of
from ranktables.datafiles.marks import names_a_summary, names_a_total
from ranktables.datafiles.numerals import EXACT_IN_DOUBLE, looks_numeric
from ranktables.datafiles.options import ReadOptions
from ranktables.datafiles.tables import Labels, Table, Values
from ranktables.errors import ArgumentError


class FrameTable(Table):
    def __init__(self, frame: pd.DataFrame, options: ReadOptions, names: Sequence[Any]) -> None:
        for name in options._fields:
            if getattr(options, name) and name not in ("missing", "decimal"):
                raise ArgumentError(f"{name}= is for reading a file, and the data are a DataFrame.")
        if not len(frame):
            raise ArgumentError("The DataFrame has no rows.")
        self.index = frame.index
        levels = [n for n in frame.index.names if n is not None and n not in frame and n in names]
        self.frame = frame.reset_index(levels) if levels else frame
        self.source, self.header, self.notes = "DataFrame", self.frame.columns.tolist(), []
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
        found = distinct(cells.ravel())
        return found._replace(codes=found.codes.reshape(cells.shape))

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

    def numbers(
        self,
        columns: Sequence[int],
        rows: Array | None = None,
        alike: bool = False,
        measured: bool = True,
    ) -> Values:
        kinds = {self.dtypes[column] for column in columns}
        first = self.dtypes[columns[0]]
        if any(isinstance(kind, pd.CategoricalDtype) and kind.ordered for kind in kinds):
            if len(kinds) > 1:
                raise ArgumentError("Ordered categorical columns must have the same categories.")
            if measured:
                return self.answers(columns, first.categories.tolist(), rows)
        if len(kinds) == 1 and isinstance(first, np.dtype) and first.kind in "if":
            arrays = list(self.frame.iloc[:, list(columns)].to_numpy().T)
        else:
            held = [_held_numbers(self._column(column)) for column in columns]
            arrays = [each for each in held if each is not None]
            if len(arrays) < len(columns):
                return super().numbers(columns, rows, alike, measured)
        codes = [code for code in self.options.missing if looks_numeric(code)]
        return Values([_without(a, codes) for a in arrays] if codes and measured else arrays)


def _held_numbers(series: pd.Series[Any]) -> Array | None:
    """The numbers of a column, with NaN for a missing one; None if it holds anything else."""
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    kind = getattr(series.dtype, "numpy_dtype", series.dtype)
    if kind.kind in "mM":
        raise ArgumentError(
            f'Column "{series.name}" holds dates or durations. Convert them to numbers first.'
        )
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
