"""Which row of a grid names the columns, and which rows hold the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.datafiles.delimited import split_line
from ranktables.datafiles.grids import LINES_SAMPLED, Grid, Row, folded, has_names, tidy
from ranktables.datafiles.numerals import is_missing, looks_numeric
from ranktables.datafiles.options import ReadOptions, option
from ranktables.errors import ArgumentError


class Layout(NamedTuple):
    """`rows` are places in the grid. `above` are the rows over the header that were passed by."""

    header: list[str]
    line: int
    rows: Array
    above: list[Row]


def find_layout(grid: Grid, names: Sequence[str], options: ReadOptions) -> Layout:
    filled = grid.filled_rows()
    if not len(filled):
        raise ArgumentError(f"{grid.source} is empty.")
    rows, lines = filled, grid.lines[filled]
    if options.rows:
        rows = filled[np.any([(a <= lines) & (lines <= b) for a, b in options.rows], axis=0)]
        if not len(rows):
            raise ArgumentError(
                f"{option('rows')} picks no row of {grid.source}, whose rows are on lines "
                f"{lines[0]} to {lines[-1]}."
            )
    if options.no_header:
        width = int(np.flatnonzero((grid.cells[rows] != "").any(axis=0))[-1]) + 1
        return Layout([str(i + 1) for i in range(width)], int(grid.lines[rows[0]]), rows, [])
    sample = list(map(grid.row, rows[:LINES_SAMPLED]))
    before = list(map(grid.row, filled[filled < rows[0]][-LINES_SAMPLED:]))
    candidates = [sample[0], *before[::-1], *sample[1:]]
    if names and grid.cells.shape[1] < len(set(names)):
        candidates = []
    header = next((row for row in candidates if has_names(row.cells, names)), None)
    header = header or _likeliest(grid, sample, before, names)
    rows = rows[rows > header.place]
    line = int(grid.lines[header.place])
    if not len(rows):
        raise ArgumentError(f"{grid.source} has no rows of data below line {line}.")
    above = [row for row in sample if row.place < header.place]
    return Layout(_names(grid, header, rows), line, rows, above)


def _width(row: Row) -> int:
    return len(set(row.cells) - {""})


def _likeliest(grid: Grid, sample: list[Row], before: list[Row], names: Sequence[str]) -> Row:
    """The row with most of the names asked for, or else the last one above the numbers."""
    wanted = set(map(folded, names))
    nearest = max([*before, *sample], key=lambda row: len(wanted & set(map(folded, row.cells))))
    if wanted & set(map(folded, nearest.cells)):
        return nearest
    sample = sample[:1] + [row for row in sample[1:] if not row.cells[0].startswith("# ")]
    numeric = (
        place
        for units in (False, True)
        for place, row in enumerate(sample)
        if any(looks_numeric(cell, units) for cell in row.cells)
        and not (place == 0 and row.cells[0].startswith("# "))
    )
    widest = max(sample[:20], key=lambda row: sum(map(bool, row.cells)))
    place = next(numeric, 1 if before else sample.index(widest) + 1) - 1
    while place > 0 and _reads_as_data(sample, place):
        place -= 1
    if place >= 0 and not (before and place == 0 and _reads_as_data(sample, 0)):
        return sample[place]
    if before:  # of a block of header rows, the first holds the names
        block = before[-1:]
        for row in before[-2::-1]:
            if row.place + 1 == block[0].place:
                block.insert(0, row)
        return max(block, key=_width)
    raise ArgumentError(
        f"{grid.source}, line {grid.lines[sample[0].place]}: this looks like data, not a header. "
        f"Use {option('no_header', True)} if it is. If not, name the columns with "
        f"{option('columns')}, or give the lines of the data with {option('rows')}."
    )


def _reads_as_data(sample: list[Row], place: int) -> bool:
    """A row with no number is data all the same if it has NA, or a label that comes again."""
    return any(
        is_missing(cell) or any(row.cells[column] == cell for row in sample[place + 1 :])
        for column, cell in enumerate(sample[place].cells)
        if cell
    )


def _names(grid: Grid, header: Row, rows: Array) -> list[str]:
    names = list(map(tidy, header.cells))
    if grid.line_text is None:
        return names
    written = len(split_line(grid.line_text(int(grid.lines[header.place])), grid.separator))
    names = names[: max(written, *(place + 1 for place, name in enumerate(names) if name))]
    # R's write.table starts each row with a name of its own, and gives that column no header.
    sample = [grid.row(place).cells for place in rows[:LINES_SAMPLED]]
    width = len(names)
    if (
        grid.cells.shape[1] > width
        and all(cells[width] and not any(cells[width + 1 :]) for cells in sample)
        and len({cells[0] for cells in sample}) == len(sample)
    ):
        quoted = grid.line_text(int(grid.lines[rows[0]])).startswith('"')
        if quoted or grid.separator != ",":  # or else decimal commas may have split the cells
            grid.notes += [
                f"{grid.source}: the header is one name short, so the first column was taken for "
                "the names of the rows."
            ] * (not quoted)
            return ["", *names]
    return names
