"""From rows of cells, long or wide, to the samples that a test takes."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ranktables.datafiles.delimited import SPACES, read_grid
from ranktables.datafiles.grids import LINES_SAMPLED, Grid, folded, header_place
from ranktables.datafiles.numerals import Text, is_missing, looks_numeric, read_numbers
from ranktables.errors import ArgumentError

SUMMARY_WORDS = frozenset(("total", "totals", "sum", "mean", "average", "median", "grand total"))


class Named(NamedTuple):
    name: str
    values: list[Any]


class Request(NamedTuple):
    """How many samples the test takes, and the reading options."""

    fewest: int
    most: int
    value: str | None
    group: str | None
    groups: Sequence[str]
    columns: Sequence[str]
    decimal: str | None
    separator: str | None
    encoding: str | None
    sheet: str | None
    no_header: bool

    def wanted(self) -> str:
        return (
            f"{self.fewest} or more"
            if self.most > 2
            else " or ".join(map(str, {self.fewest, self.most}))
        )


def _listed(names: Iterable[object]) -> str:
    shown = [f'"{name}"' for name in names if name != ""]
    return ", ".join(shown[:12]) + ", ..." * (len(shown) > 12)


def from_words(typed: list[tuple[str, str]], decimal: str | None) -> list[Named]:
    samples = []
    for flag, text in typed:
        words = [word for word in re.split(r",?[\s;]+", text.strip().strip("[]()")) if word]
        if len(words) == 1 and "," in words[0] and decimal not in (",", "comma"):
            if words[0].count(",") == 1 and "." not in words[0] and decimal is None:
                raise ArgumentError(
                    f'{flag} "{text}" could be one number or two. Use a point or a space.'
                )
            words = words[0].split(",")
        if not words:
            raise ArgumentError(f"{flag} is empty.")
        samples.append([(flag, word) for word in words])
    cells = [cell for sample in samples for cell in sample]
    numbers = iter(
        read_numbers([w for _, w in cells], lambda i: "{1!r} in {0}".format(*cells[i]), decimal)
    )
    return [Named("", [next(numbers) for _ in sample]) for sample in samples]


class _Table:
    """A grid with its header found."""

    def __init__(self, grid: Grid, names: Sequence[str], no_header: bool) -> None:
        self.source, self.separator = grid.source, grid.separator
        rows = grid.rows
        if not rows:
            raise ArgumentError(f"{self.source} is empty.")
        if no_header:
            self.header = [str(i + 1) for i in range(max(len(cells) for _, cells in rows))]
            self.line, self.rows = rows[0][0], rows
            return
        numeric = (
            i for i, (_, cells) in enumerate(rows[:LINES_SAMPLED]) if any(map(looks_numeric, cells))
        )
        place = header_place(rows, names) if names else None
        if place is None:
            place = next(numeric, 1) - 1
            while place > 0 and any(map(is_missing, filter(None, rows[place][1]))):
                place -= 1  # a first row of data that has only NA
        if place < 0:
            raise ArgumentError(
                f"{self.source}, line {rows[0][0]}: this looks like data, not a header. Use "
                "--no-header if it is, or name the columns with --columns if it is not."
            )
        self.line, self.rows = rows[place][0], rows[place + 1 :]
        self.header = [str(cell) for cell in rows[place][1]]
        if not self.rows:
            raise ArgumentError(f"{self.source} has no rows of data below line {self.line}.")

    def check_rows(self) -> None:
        width = len(self.header)
        for line, cells in self.rows:
            if len(cells) > width and any(cell != "" for cell in cells[width:]) and self.separator:
                raise ArgumentError(
                    f"{self.source}, line {line}: column {len(cells)} has no name in the header. "
                    "Quote any value that holds the separator, or name the --separator."
                )
            if len(cells) < width and self.separator == SPACES:
                raise ArgumentError(
                    f"{self.source}, line {line}: a cell is missing, and spaces do not show in "
                    "which column. Write NA for it."
                )

    def find(self, name: str) -> int:
        found = [i for i, cell in enumerate(self.header) if cell == name.strip()]
        found = found or [i for i, cell in enumerate(self.header) if folded(cell) == folded(name)]
        if len(found) != 1:
            how_many = "more than one column" if found else "no column"
            raise ArgumentError(
                f'{self.source}, line {self.line}: there is {how_many} "{name}". '
                f"The columns are {_listed(self.header)}."
            )
        return found[0]

    def cells(self, column: int) -> list[Text]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def where(self, row: int, column: int, cell: Text) -> str:
        line, name = self.rows[row][0], self.header[column]
        return f'{self.source}, line {line}: "{str(cell)[:60]}" in column "{name}"'

    def numbers(self, spots: list[tuple[int, int]], decimal: str | None) -> list[Any]:
        """The numbers at these (row, column) places."""
        columns = {column: self.cells(column) for column in {column for _, column in spots}}

        def place(i: int) -> str:
            row, column = spots[i]
            return self.where(row, column, columns[column][row])

        return read_numbers([columns[c][r] for r, c in spots], place, decimal, self.separator)


def from_file(path: str, request: Request) -> tuple[list[Named], int]:
    """The samples, x first, and how many rows were dropped for having no group."""
    if request.columns and (request.value or request.group or request.groups):
        raise ArgumentError("Use either --columns, for a wide file, or --value and --group.")
    names = [name for name in (*request.columns, request.value, request.group) if name]
    grid = read_grid(
        path,
        [] if request.no_header else names,
        request.groups,
        request.separator,
        request.encoding,
        request.sheet,
    )
    table = _Table(grid, names, request.no_header)
    chosen = [table.find(name) for name in names]
    table.check_rows()
    if len(set(chosen)) < len(chosen):
        raise ArgumentError("The same column is named twice.")
    unlabelled = 0
    if request.columns or (request.value and not request.group and request.fewest == 1):
        samples = _wide(table, chosen, request)
    elif request.value and request.group:
        samples, unlabelled = _long(table, chosen[0], chosen[1], request)
    else:
        samples, unlabelled = _evident(table, request)
    for sample in samples:
        if all(value != value for value in sample.values):
            raise ArgumentError(f'{table.source}: "{sample.name}" has no values.')
    return samples, unlabelled


def _evident(table: _Table, request: Request) -> tuple[list[Named], int]:
    """Without the columns' names, only a file that can be read in one way is read."""
    numeric: list[tuple[int, list[Text]]] = []
    textual: list[tuple[int, list[Text]]] = []
    for column in range(len(table.header)):
        if present := [
            cell for cell in table.cells(column)[:LINES_SAMPLED] if not is_missing(cell)
        ]:
            mostly = 2 * sum(map(looks_numeric, present)) > len(present)
            (numeric if mostly else textual).append((column, present))
    if len(numeric) == len(textual) == 1 and request.fewest > 1:
        value, group = numeric[0][0], textual[0][0]
        named = (request.value, value), (request.group, group)
        if all(name is None or table.find(name) == column for name, column in named):
            return _long(table, value, group, request)
    # A column of two codes, or one that counts the rows, is hardly a sample.
    coded = any(
        len(cells) > 3
        and (
            len(set(cells)) <= 2
            or not table.header[column]
            or folded(table.header[column]) in ("id", "group", "subject", "#")
        )
        for column, cells in numeric
    )
    unnamed = not (request.value or request.group or request.groups or textual)
    if (
        unnamed
        and request.fewest <= len(numeric) <= request.most
        and (len(numeric) == 1 or not coded)
    ):
        return _wide(table, [column for column, _ in numeric], request), 0
    raise ArgumentError(
        f"{table.source}, line {table.line}: the columns are {_listed(table.header)}. Say which to "
        "use, with --columns X Y or with --value and --group."
    )


def _wide(table: _Table, columns: list[int], request: Request) -> list[Named]:
    if not request.fewest <= len(columns) <= request.most:
        raise ArgumentError(f"This test takes {request.wanted()} column(s); got {len(columns)}.")
    line, last = table.rows[-1]
    for column, cell in enumerate(last):
        above = table.cells(column)[:-1]
        if (
            column not in columns
            and folded(cell).rstrip(":") in SUMMARY_WORDS
            and cell not in above
        ):
            raise ArgumentError(
                f'{table.source}, line {line}: the "{cell}" row is no observation. Remove it.'
            )
    rows = len(table.rows)
    numbers = table.numbers([(row, c) for row in range(rows) for c in columns], request.decimal)
    return [Named(table.header[c], numbers[i :: len(columns)]) for i, c in enumerate(columns)]


def _long(table: _Table, value: int, group: int, request: Request) -> tuple[list[Named], int]:
    members: dict[str, list[int]] = defaultdict(list)
    unlabelled = 0
    for row, cell in enumerate(table.cells(group)):
        if is_missing(cell) and cell not in request.groups:
            unlabelled += 1
        else:
            members[" ".join(str(cell).split())].append(row)

    def where(label: str) -> str:
        return table.where(members[label][0], group, label)

    labels = list(members)
    if request.groups:
        labels = []
        for name in request.groups:
            alike = [label for label in members if folded(label) == folded(name)]
            if not alike:
                raise ArgumentError(
                    f'{table.source}: column "{table.header[group]}" has no group "{name}". '
                    f"It has {_listed(members)}."
                )
            labels.append(name if name in alike else alike[0])
        for label in members.keys() - labels:
            if folded(label) in map(folded, labels):
                raise ArgumentError(
                    f"{where(label)} differs from a chosen group only in case. Spell them alike."
                )
        if len(set(labels)) < len(labels):
            raise ArgumentError("The same group is named twice.")
    most = 1 if request.fewest == 1 else request.most
    if len(labels) > most and request.fewest == 1:
        raise ArgumentError(
            "A long file gives this test one sample: choose it with --groups. Pairs need a wide "
            "file and --columns X Y, so that each row is one pair."
        )
    if len(labels) > most and not request.groups:
        raise ArgumentError(
            f"{where(labels[most])} makes more than {most} groups: {_listed(labels)}. "
            f"Choose with --groups {' '.join(labels[:most])}."
        )
    if not request.fewest <= len(labels) <= most:
        raise ArgumentError(
            f'This test takes {request.wanted()} groups; column "{table.header[group]}" gives '
            f"{_listed(labels) or 'none'}."
        )
    rows = sorted(row for label in labels for row in members[label])
    numbers = dict(
        zip(rows, table.numbers([(row, value) for row in rows], request.decimal), strict=True)
    )
    return [Named(label, [numbers[row] for row in members[label]]) for label in labels], unlabelled
