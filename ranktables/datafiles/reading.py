"""A user's file in, a DataFrame out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd

from ranktables.core.arrays import Array
from ranktables.datafiles.formats import DataSet, Path, open_table
from ranktables.datafiles.grids import folded
from ranktables.datafiles.numerals import is_missing, plainest
from ranktables.datafiles.options import as_tuple, checked_options
from ranktables.datafiles.tables import Table, Values
from ranktables.datafiles.values import (
    DATE,
    has_sign,
    holds_values,
    looks_like_value,
    notation_of,
    read_events,
    read_values,
)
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
    below: Codes = None,
    tie_below: str | float | None = None,
    tie_above: str | float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    event: str | int | None = None,
    event_code: str | float | None = None,
) -> pd.DataFrame:
    """Read a text, spreadsheet, SPSS, Stata, SAS or Parquet file as `ranktables test` reads it.

    Every column is returned: as numbers where all its cells are numbers, and otherwise as text.
    Whatever the reader decides by itself, such as leaving out a row of means, is a `DataWarning`.

    value, columns: columns that must have an order. Dates come as dates, durations as numbers,
        and values such as <0.5, 1:16 or "4 - Good" as ordered categories. A column with censored
        times such as 12+ gains a column of events. Names also show where the header is.
    group, groups: a column of labels, and the labels whose rows are kept.
    order: answers in words, lowest first. Their columns become ordered categories.
    rows: the lines to read, such as "4-" or "6-15". missing: further codes for a gap, such as 999.
    below: words such as ND that stand for a value below the limit of detection.
    tie_below, tie_above: tie every value past this limit, where there are several limits.
    event, event_code: a column to be read as 1 for an event and 0 for a censored time, and the
        code in it that means an event.
    sheet, decimal, separator, encoding, no_header, date_order: for what cannot be detected.
    """
    options = checked_options(
        sheet=sheet,
        rows=rows,
        missing=missing,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        no_header=no_header,
        below=below,
        tie_below=tie_below,
        tie_above=tie_above,
        date_order=date_order,
        event_code=event_code,
    )
    named, wanted, words = (*as_tuple(value), *as_tuple(columns)), as_tuple(groups), as_tuple(order)
    if wanted and group is None:
        raise ArgumentError("groups= needs group=, the column that holds them.")
    if event_code is not None and event is None:
        raise ArgumentError("event_code= needs event=, the column that holds the codes.")
    labelling = *as_tuple(group), *as_tuple(event)
    table = open_table(path, options, (*named, *labelling), (*wanted, *words))
    values = list(map(table.find, named))
    grouping, events = (None if name is None else table.find(name) for name in (group, event))
    others = [c for c in range(len(table.header)) if c not in (*values, grouping, events)]
    ordered = values or _columns_of_options(table, others, words)
    measured = ordered or _measured(table, others)
    table.prepare(measured, list(map(table.find, labelling)), grouping)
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
    if events is not None:
        found[events] = plainest(read_events(table, events, kept))
    added = {}
    # Two variables, as a date and a level, need not share a scale.
    alike = columns is not None and len({notation_of(table, c, words) for c in ordered}) == 1
    for own, read in read_values(table, ordered, kept, alike=alike, order=words, lifetimes=None):
        found |= zip(own, _as_columns(read), strict=True)
        for column, flags in zip(own, read.events or (), strict=False):
            name = f"{table.header[column]} event"
            while name in table.header:
                name += "_"
            added[name] = plainest(np.where(pd.isna(found[column]), np.nan, flags)[kept])
            table.notes.append(
                f'{table.source}: the new column "{name}" is 0 where a time is marked as censored.'
            )
    rest = [column for column in others if column not in found]
    if isinstance(table, DataSet):
        found |= {column: table.as_held(column) for column in rest}
    else:
        found |= _as_they_come(table, rest, kept)

    places = sorted(found)
    frame = pd.DataFrame({place: found[place][kept] for place in places} | added)
    frame.columns = pd.Index([*(table.header[c] or f"Unnamed: {c}" for c in places), *added])
    warn_of(table.notes)
    return frame


def warn_of(notes: Sequence[str]) -> None:
    for note in dict.fromkeys(notes):
        warn(note, DataWarning)


def _columns_of_options(table: Table, columns: list[int], order: Sequence[Any]) -> list[int]:
    """Where no column is named, those that the options for values speak of."""
    words, options, found = set(map(folded, order)), table.options, []
    has_limits = options.below or options.tie_below or options.tie_above
    for column in columns if words or has_limits or options.date_order else ():
        cells = [folded(cell) for cell in table.sample(column) if not is_missing(cell)]
        if 2 * sum(cell in words for cell in cells) > len(cells):
            found.append(column)
        elif holds_values(table, column):
            _, numerals = table.numerals([column])
            is_limited = numerals.matching(options.below).any() or any(
                map(has_sign, numerals.texts)
            )
            if (has_limits and is_limited) or (
                options.date_order and notation_of(table, column) == DATE
            ):
                found.append(column)
    if not found and (words or has_limits or options.date_order):
        raise ArgumentError(
            f"{table.source}: no column holds the answers of order=."
            if words
            else f"{table.source}: name the columns that the options apply to, with value=."
        )
    return found


def _measured(table: Table, columns: list[int]) -> list[int]:
    """The numeric columns, less a first one that numbers the rows, where summaries get labels."""
    numeric = [column for column in columns if table.is_numeric(column, units=True)]
    if len(numeric) > 1 and numeric[0] == 0:
        _, numerals = table.numerals([0])
        if not (numerals.is_number | numerals.is_missing).all():
            return numeric[1:]
    return numeric


def _as_they_come(table: Table, columns: list[int], rows: Array) -> dict[int, Any]:
    """Columns that the user did not name: an error in one of them leaves it as text."""
    numeric = [
        column
        for column in columns
        if table.is_numeric(column, units=True)
        and not any(re.fullmatch(r"0\d+", cell) for cell in table.sample(column))  # as in 007
    ]
    try:
        read = table.numbers(numeric, rows) if numeric else Values([])
    except ArgumentError:
        numeric = [column for column in numeric if _reads_alone(table, column, rows)]
        read = table.numbers(numeric, rows) if numeric else Values([])
    found = dict(zip(numeric, _as_columns(read), strict=True))
    for column in sorted(set(columns) - set(found)):
        codes, texts, _ = table.distinct([column])
        if table.header[column] or any(texts[code] for code in np.unique(codes)):
            notes = len(table.notes)
            found[column] = table.labels(column).as_text()
            # An empty cell in a column of remarks is nothing to report.
            table.notes[notes:] = [note for note in table.notes[notes:] if "counts as" in note]
    return found


def _reads_alone(table: Table, column: int, rows: Array) -> bool:
    codes, numerals = table.numerals([column])
    try:
        table.numbers([column], rows)
    except ArgumentError as error:
        if "formula" in str(error) or (
            (numerals.is_number | numerals.is_missing)[codes[rows]].all()
            and "unit" not in str(error)
        ):
            raise  # all numbers, but with a decimal mark in doubt
        items = pd.unique(codes[rows, 0])
        odd = [numerals.texts[i] for i in items[~(numerals.is_number | numerals.is_missing)[items]]]
        if odd and all(map(looks_like_value, odd)):
            table.notes.append(
                f'{table.source}: column "{table.header[column]}" was left as text. To read '
                f'values such as "{odd[0]}", name it in value=.'
            )
        elif table.is_numeric(column):  # "5 mg" beside "none" is a label, and no typing error
            table.notes.append(f"{error} The column was left as text.")
        return False
    return True


def _as_columns(values: Values) -> list[Any]:
    if values.are_dates and values.categories is None:
        return [_as_dates(column, values.unit) for column in values.columns]
    if values.categories is None:
        return [_with_gaps(plainest(column)) for column in values.columns]
    kind = pd.CategoricalDtype(list(values.categories), ordered=True)
    codes = (np.nan_to_num(column, nan=-1).astype(np.int64) for column in values.columns)
    return [pd.Categorical.from_codes(each, dtype=kind) for each in codes]


def _as_dates(column: Array, unit: str) -> Array:
    """In microseconds, which reach every year."""
    known, dates = ~pd.isna(column), np.full(len(column), "NaT", "datetime64[us]")
    each = 86_400_000_000 if unit == "days" else 1_000_000
    dates[known] = [round(Decimal(str(number)) * each) for number in column[known].tolist()]
    return dates


def _with_gaps(column: Array) -> Any:
    """Integers too large for a double stay integers beside a missing one."""
    if column.dtype == object:
        present = [value for value in column.tolist() if value == value]
        if all(isinstance(value, int) and abs(value) < 2**63 for value in present):
            return pd.array([value if value == value else None for value in column], "Int64")
    return column
