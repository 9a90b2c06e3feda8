"""A user's file in, a DataFrame out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.file_tables import FileTable
from ranktables.datafiles.grids import folded
from ranktables.datafiles.numerals import is_missing, plainest
from ranktables.datafiles.opening import Path, open_table
from ranktables.datafiles.options import as_tuple, checked_options
from ranktables.datafiles.tables import Table, Values
from ranktables.errors import ArgumentError, DataWarning, warn

Names = str | int | Iterable[str | int] | None
Mark = Literal["point", "comma", ".", ","]
Codes = str | float | Iterable[str | float] | None


def read_data(
    path: Path,
    *,
    value: Names = None,
    group: str | int | None = None,
    groups: Codes = None,
    columns: Names = None,
    order: Codes = None,
    sheet: str | None = None,
    rows: str | None = None,
    missing: Codes = None,
    decimal: Mark | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    no_header: bool = False,
) -> pd.DataFrame:
    """Read a CSV, TSV, gzipped text, xlsx, xls or ods file as `ranktables test` reads it.

    Every column is returned: as numbers where all its cells are numbers, and otherwise as text.
    Whatever the reader decides by itself, such as leaving out a row of means, is a `DataWarning`.

    value, columns: columns that must be numbers. Names also show where the header is.
    group, groups: a column of labels, and the labels whose rows are kept.
    order: answers in words, lowest first. The `value` or `columns` become ordered categories.
    rows: the lines to read, such as "4-" or "6-15". missing: further codes for a gap, such as 999.
    sheet, decimal, separator, encoding, no_header: for what cannot be detected.
    """
    options = checked_options(
        sheet=sheet,
        rows=rows,
        missing=missing,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        no_header=no_header,
    )
    named, wanted, words = (*as_tuple(value), *as_tuple(columns)), as_tuple(groups), as_tuple(order)
    if wanted and group is None:
        raise ArgumentError("groups= needs group=, the column that holds them.")
    table = open_table(path, options, (*named, *as_tuple(group)), (*wanted, *words))
    values, grouping = list(map(table.find, named)), None if group is None else table.find(group)
    others = [c for c in range(len(table.header)) if c not in (*values, grouping)]
    answers = values or _answer_columns(table, others, words) if words else []
    measured = values or answers or _measured(table, others)
    table.prepare(measured, as_tuple(grouping), grouping)
    table.count_merged_values_once(values)

    found: dict[int, Any] = {}
    kept = np.arange(len(table))
    if grouping is not None:
        labels = table.labels(grouping, list(map(str, wanted)))
        table.note_lookalikes(grouping, labels.names)
        if wanted:
            labels = labels.only(table.chosen_groups(grouping, labels, wanted))
            kept = np.flatnonzero(labels.codes >= 0)
        found[grouping] = labels.as_text()
    if answers:
        found |= zip(answers, _as_columns(table.answers(answers, words, kept)), strict=True)
    elif values:
        read = table.numbers(values, kept, alike=columns is not None)
        found |= zip(values, _as_columns(read), strict=True)
    found |= _as_they_come(table, [c for c in others if c not in found], kept)

    places = sorted(found)
    frame = pd.DataFrame({place: found[place][kept] for place in places})
    frame.columns = pd.Index([table.header[c] or f"Unnamed: {c}" for c in places])
    warn_of(table.notes)
    return frame


def warn_of(notes: Sequence[str]) -> None:
    for note in dict.fromkeys(notes):
        warn(note, DataWarning)


def _answer_columns(table: Table, columns: list[int], order: Sequence[Any]) -> list[int]:
    words = set(map(folded, order))
    cells = ([folded(c) for c in table.sample(column) if not is_missing(c)] for column in columns)
    found = [
        column
        for column, each in zip(columns, cells, strict=True)
        if 2 * sum(cell in words for cell in each) > len(each)
    ]
    if not found:
        raise ArgumentError(f"{table.source}: no column holds the answers of order=.")
    return found


def _measured(table: FileTable, columns: list[int]) -> list[int]:
    """The numeric columns, less a first one that numbers the rows, where summaries get labels."""
    numeric = [column for column in columns if table.is_numeric(column, units=True)]
    if len(numeric) > 1 and numeric[0] == 0:
        _, numerals = table.numerals([0])
        if not (numerals.is_number | numerals.is_missing).all():
            return numeric[1:]
    return numeric


def _as_they_come(table: FileTable, columns: list[int], rows: Array) -> dict[int, Any]:
    """Columns that the user did not name: an error in one of them leaves it as text."""
    numeric = [
        column
        for column in columns
        if table.is_numeric(column, units=True)
        and not any(re.fullmatch(r"0\d+", cell) for cell in table.sample(column))  # as in 007
    ]
    found: dict[int, Any] = {}
    for attempt in range(2) if numeric else ():
        try:
            found = dict(zip(numeric, _as_columns(table.numbers(numeric, rows)), strict=True))
            break
        except ArgumentError:
            if attempt:
                raise
            numeric = [column for column in numeric if _reads_alone(table, column, rows)]
            if not numeric:
                break
    for column in sorted(set(columns) - set(found)):
        codes, texts, _ = table.distinct([column])
        if table.header[column] or any(texts[code] for code in np.unique(codes)):
            notes = len(table.notes)
            found[column] = table.labels(column).as_text()
            # An empty cell in a column of remarks is nothing to report.
            table.notes[notes:] = [note for note in table.notes[notes:] if "counts as" in note]
    return found


def _reads_alone(table: FileTable, column: int, rows: Array) -> bool:
    codes, numerals = table.numerals([column])
    try:
        table.numbers([column], rows)
    except ArgumentError as error:
        if "formula" in str(error) or (
            (numerals.is_number | numerals.is_missing)[codes[rows]].all()
            and "unit" not in str(error)
        ):
            raise  # all numbers, but with a decimal mark in doubt
        if table.is_numeric(column):  # "5 mg" beside "none" is a label, and no typing error
            table.notes.append(f"{error} The column was left as text.")
        return False
    return True


def _as_columns(values: Values) -> list[Any]:
    if values.categories is None:
        return [_with_gaps(plainest(column)) for column in values.columns]
    kind = pd.CategoricalDtype(list(values.categories), ordered=True)
    codes = (np.nan_to_num(column, nan=-1).astype(np.int64) for column in values.columns)
    return [pd.Categorical.from_codes(each, dtype=kind) for each in codes]


def _with_gaps(column: Array) -> Any:
    """Whole numbers too large for a double stay whole beside a missing one."""
    if column.dtype == object:
        present = [value for value in column.tolist() if value == value]
        if all(isinstance(value, int) and abs(value) < 2**63 for value in present):
            return pd.array([value if value == value else None for value in column], "Int64")
    return column
