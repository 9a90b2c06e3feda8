"""From a workbook (xlsx, ods or xls) to the grid of one of its sheets."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ranktables.datafiles.grids import (
    INVISIBLE,
    LINES_SAMPLED,
    Grid,
    check_extent,
    folded,
    has_names,
    listed,
)
from ranktables.datafiles.markup import Markup, ods_markups, xlsx_markup
from ranktables.datafiles.numerals import looks_numeric
from ranktables.datafiles.options import option
from ranktables.datafiles.unpacking import LARGEST_FILE, too_large
from ranktables.errors import ArgumentError, RankTablesError

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MOST_SHEET_CELLS = 10_000_000

Values = Sequence[Sequence[Any]]


class Sheet(NamedTuple):
    name: str
    visible: bool
    read: Callable[[], tuple[Values, Markup]]


def read_worksheet(raw: bytes, source: str, sheet: str | None, columns: Sequence[str]) -> Grid:
    try:
        sheets = list(_zipped(raw, source) if raw.startswith(ZIP) else _binary(raw))
        chosen = [s for s in sheets if (folded(s.name) == folded(sheet) if sheet else s.visible)]
        if not chosen:
            raise ArgumentError(
                f"{source} has no {f'sheet {sheet!r}' if sheet else 'visible sheet'}. Choose among "
                f"{listed(s.name for s in sheets)} with {option('sheet')}."
            )
        grids = {
            s.name: _grid(f"{source}, sheet {s.name}" if len(chosen) > 1 else source, *s.read())
            for s in chosen
        }
    except (RankTablesError, MemoryError, ImportError):
        raise
    except Exception:  # the libraries report a broken file in many ways
        raise ArgumentError(
            f"{source} is not a readable xlsx, xls or ods workbook, or has a password. Save it "
            "again as xlsx or CSV."
        ) from None
    fits = {name: _fit(grid, columns) for name, grid in grids.items()}
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and fits[best[0]][0]:
        raise ArgumentError(
            f"{source} has data in sheets {', '.join(best)}. Choose one with {option('sheet')}."
        )
    return grids[best[0]]


def _fit(grid: Grid, columns: Sequence[str]) -> tuple[bool, bool, bool]:
    """Whether a sheet has the columns asked for, any numbers, and anything at all."""
    rows = [grid.row(place).cells for place in grid.filled_rows()[:LINES_SAMPLED]]
    numbers = any(looks_numeric(cell, units=True) for cells in rows for cell in cells)
    return (
        any(has_names(cells, columns) for cells in rows) if columns else numbers,
        numbers,
        bool(rows),
    )


def _zipped(raw: bytes, source: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(item.file_size for item in archive.infolist()) > LARGEST_FILE:
        raise too_large(source, "unpacks")
    # calamine lays out the whole rectangle of a sheet, and for ods as soon as it opens the file.
    markups = ods_markups(archive) if "content.xml" in archive.namelist() else {}
    for markup in markups.values():
        check_extent(source, markup.height, markup.width, MOST_SHEET_CELLS)
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def read(name: str) -> tuple[Values, Markup]:
        markup = markups[name] if markups else xlsx_markup(archive, name)
        check_extent(source, markup.height, markup.width, MOST_SHEET_CELLS)
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False), markup

    for each in book.sheets_metadata:
        if each.typ == SheetTypeEnum.WorkSheet:
            visible = each.visible == SheetVisibleEnum.Visible
            yield Sheet(each.name, visible, partial(read, each.name))


def _binary(raw: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())
    meanings: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: lambda serial: xlrd.xldate_as_datetime(serial, book.datemode),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: xlrd.error_text_from_code.get,
    }

    def read(page: Any) -> tuple[Values, Markup]:
        values = [
            [meanings[c.ctype](c.value) if c.ctype in meanings else c.value for c in row]
            for row in page.get_rows()
        ]
        return values, Markup(
            merges=[
                ((top, left), (end - 1, right - 1)) for top, end, left, right in page.merged_cells
            ],
            hidden_rows={row for row, info in page.rowinfo_map.items() if info.hidden},
            hidden_columns={column for column, info in page.colinfo_map.items() if info.hidden},
        )

    for page in book.sheets():
        yield Sheet(page.name, page.visibility == 0, partial(read, page))


def _cell(value: Any) -> Any:
    if type(value) in (float, int):
        return value
    return (
        INVISIBLE.sub("", value) if isinstance(value, str) else str(value).removesuffix(" 00:00:00")
    )


def _grid(source: str, values: Values, markup: Markup) -> Grid:
    height = max([len(values), *(row + 1 for row, _ in markup.overrides)])
    width = max([0, *map(len, values), *(column + 1 for _, column in markup.overrides)])
    check_extent(source, height, width, MOST_SHEET_CELLS)
    cells = np.full((height, width), "", object)
    if len(values) and len(values[0]):
        cells[: len(values), : len(values[0])] = [list(map(_cell, row)) for row in values]
    for spot, value in markup.overrides.items():
        cells[spot] = value
    filled, copies = (cells != "").any(axis=1), set()
    for (top, left), (bottom, right) in markup.merges:
        if top < height and left < width:
            rows = top + np.flatnonzero(filled[top : bottom + 1])
            cells[rows, left : right + 1] = value = cells[top, left]
            if not isinstance(value, str) or looks_numeric(value.strip(), units=True):
                columns = range(left, min(right + 1, width))
                copies |= {(row, c) for row in rows.tolist() for c in columns} - {(top, left)}
    return Grid(
        source=source,
        cells=cells,
        lines=np.arange(1, height + 1, dtype=np.int64),
        copies=copies,
        aggregates=markup.aggregates,
        zero_formulas=markup.zero_formulas,
        hidden_rows=markup.hidden_rows,
        hidden_columns=markup.hidden_columns,
    )
