"""From an xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from ranktables.datafiles.grids import INVISIBLE, Grid, folded, header_place
from ranktables.datafiles.numerals import Text, looks_numeric
from ranktables.errors import ArgumentError, RankTablesError, TooLargeError

LARGEST_UNPACKED = 100_000_000
MOST_CELLS = 10_000_000
UNSAVED_FORMULA = "a formula with no saved result"


def read_worksheet(raw: bytes, source: str, columns: Sequence[str], sheet: str | None) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            grids = _worksheets(raw, source, sheet)
    except RankTablesError:
        raise
    except Exception:  # openpyxl reports a broken file in many ways
        raise ArgumentError(
            f"{source} is not a readable xlsx workbook. Save it as xlsx or CSV."
        ) from None
    filled = {
        name: g for name, g in grids.items() if any(any(map(looks_numeric, c)) for _, c in g.rows)
    }
    matching = {name: g for name, g in filled.items() if header_place(g.rows, columns) is not None}
    if len(matching) > 1:
        raise ArgumentError(
            f"{source} has data in sheets {', '.join(matching)}. Choose one with --sheet."
        )
    return next(iter((matching or filled or grids).values()), Grid(source, []))


def _worksheets(raw: bytes, source: str, sheet: str | None) -> dict[str, Grid]:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(item.file_size for item in archive.infolist()) > LARGEST_UNPACKED:
        raise TooLargeError(
            f"{source} unpacks to more than the limit of {LARGEST_UNPACKED // 10**6} MB."
        )

    def rows_of(page: Any) -> Iterator[tuple[Any, ...]]:
        page.reset_dimensions()  # some programs record them wrongly
        yield from page.iter_rows(values_only=True)

    book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    pages = [
        p
        for p in book.worksheets
        if (folded(p.title) == folded(sheet) if sheet else p.sheet_state == "visible")
    ]
    if sheet and not pages:
        raise ArgumentError(
            f"{source} has no sheet {sheet!r}. It has: {', '.join(book.sheetnames)}."
        )
    unsaved = re.compile(rb"<f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>")
    sheets_xml = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    formulas = (
        load_workbook(io.BytesIO(raw), read_only=True)
        if any(map(unsaved.search, sheets_xml))
        else None
    )
    grids, seen = {}, 0
    for page in pages:
        rows, typed = [], rows_of(formulas[page.title]) if formulas else None
        for line, values in enumerate(rows_of(page), 1):
            seen += len(values)
            if seen > MOST_CELLS:
                raise TooLargeError(f"{source} has more than the limit of {MOST_CELLS:,} cells.")
            entered = next(typed) if typed else values
            cells = [_cell(value, entry) for value, entry in zip(values, entered, strict=True)]
            if any(cell != "" for cell in cells):
                rows.append((line, cells))
        grids[page.title] = Grid(
            f"{source}, sheet {page.title}" if len(pages) > 1 else source, rows
        )
    return grids


def _cell(value: Any, entered: Any) -> Text:
    if value is None:
        return "" if entered is None or '""' in str(entered) else UNSAVED_FORMULA
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).translate(INVISIBLE).strip()
    # A spreadsheet shows 15 digits, and cells that look equal are meant to be.
    return Decimal(value if isinstance(value, int) else f"{value:.15g}")
