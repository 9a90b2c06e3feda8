"""From a workbook (xlsx, ods or xls) to the grid of one of its sheets.

Libraries read the values. The XML is scanned for what they omit: formulas, errors, merged cells
and hidden rows.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ranktables.datafiles.grids import (
    INVISIBLE,
    LINES_SAMPLED,
    UNCALCULATED,
    Grid,
    Spot,
    check_extent,
    check_size,
    folded,
    has_names,
    listed,
)
from ranktables.datafiles.numerals import looks_numeric
from ranktables.datafiles.options import option
from ranktables.errors import ArgumentError, RankTablesError

MOST_SHEET_CELLS = 10_000_000

Values = Sequence[Sequence[Any]]


class Sheet(NamedTuple):
    name: str
    visible: bool
    read: Callable[[], tuple[Values, Markup]]


def read_worksheet(raw: bytes, source: str, sheet: str | None, columns: Sequence[str]) -> Grid:
    try:
        sheets = list(_zipped(raw, source) if raw.startswith(b"PK") else _binary(raw))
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
    firsts = [next(filter(None, cells)) for cells in rows]  # samples may lie in rows
    numbers = any(looks_numeric(cell, units=True) for cells in rows for cell in cells)
    return (
        any(has_names(cells, columns) for cells in [*rows, firsts]) if columns else numbers,
        numbers,
        bool(rows),
    )


def _zipped(raw: bytes, source: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(raw))
    check_size(source, sum(item.file_size for item in archive.infolist()), "unpacks")
    # calamine lays out the full rectangle of a sheet, and for ods as soon as it opens the file.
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

    def moment(serial: float) -> Any:
        """A number of days too small for a date is a time or a duration."""
        if serial < 61:
            return timedelta(milliseconds=round(serial * 86_400_000))
        return xlrd.xldate_as_datetime(serial, book.datemode)

    meanings: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: moment,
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


_REFERENCE = re.compile(r"([A-Z]+)(\d+)")
_COLUMN_RANGE = re.compile(r"(?<![!\w$'])\$?([A-Z]+)\$?(\d+):\.?\$?\1\$?(\d+)")
_TELLING = re.compile(rb'<(?:\w+:)?f[ >/]|t=.e["\']|hidden=.[1t]|>-?\d{16,}<|mergeCell ')
_LONG_INTEGER = re.compile(r"-?\d{16,300}")


@dataclass
class Markup:
    """Of one sheet. `overrides` replace what the reader of values would give."""

    height: int = 0
    width: int = 0
    overrides: dict[Spot, object] = field(default_factory=dict)
    merges: list[tuple[Spot, Spot]] = field(default_factory=list)
    aggregates: set[Spot] = field(default_factory=set)
    zero_formulas: set[Spot] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _spot(reference: str) -> Spot:
    letters, digits = _REFERENCE.findall(reference)[0]
    return int(digits) - 1, _column(letters)


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _ended(xml: bytes) -> Iterator[tuple[str, Element]]:
    return ((_name(element), element) for _, element in ElementTree.iterparse(io.BytesIO(xml)))


def _sums_up_its_column(formula: str, spot: Spot) -> bool:
    ranges = _COLUMN_RANGE.findall(formula)
    return any(_column(c) == spot[1] and int(a) < int(b) <= spot[0] for c, a, b in ranges)


def xlsx_markup(archive: zipfile.ZipFile, sheet: str) -> Markup:
    book = archive.read("xl/workbook.xml")
    sheets = (_attributes(element) for name, element in _ended(book) if name == "sheet")
    link = next(each["id"] for each in sheets if each["name"] == sheet)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    xml = archive.read(posixpath.join("/xl", target).lstrip("/"))
    markup = Markup()
    if filled := re.findall(rb' r="([A-Z]+)\d+"[^>/]*>', xml):
        markup.width = max(_column(letters.decode()) for letters in set(filled)) + 1
        last = max(xml.rfind(b"v>"), xml.rfind(b"is>"))
        markup.height = int((re.findall(rb' r="[A-Z]*(\d+)"', xml[:last][-50_000:]) or [1])[-1])
    if _TELLING.search(xml):
        formulas = _scan_xlsx(xml, markup)
        # Programs that write formulas without calculating them store 0, and ask for a calculation.
        calculated = {column for (_, column), value in formulas.items() if value != "0"}
        zeros = {spot for spot in formulas if spot[1] not in calculated}
        if re.search(rb'fullCalcOnLoad="(1|true)"', book):
            markup.overrides |= dict.fromkeys(zeros, UNCALCULATED)
        elif not calculated:
            markup.zero_formulas = zeros
    return markup


def _scan_xlsx(xml: bytes, markup: Markup) -> dict[Spot, str]:
    """Fills in the markup, and returns what is stored for each formula."""
    formulas, shared, row = {}, set(), -1
    for name, element in _ended(xml):
        hidden = element.get("hidden") in ("1", "true")
        if name == "mergeCell":
            corners = element.attrib["ref"].split(":")
            markup.merges.append((_spot(corners[0]), _spot(corners[-1])))
        elif name == "col" and hidden:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            markup.hidden_columns.update(range(first - 1, min(last, markup.width)))
        if name != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        markup.hidden_rows.update([row] * hidden)
        for cell in element:
            column = _spot(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
            parts = {_name(part): part for part in cell}
            spot, kind = (row, column), cell.get("t", "n")
            value = (parts["v"].text or "") if "v" in parts else ""
            if kind == "e":
                markup.overrides[spot] = value
            elif kind == "n" and _LONG_INTEGER.fullmatch(value):
                markup.overrides[spot] = int(value)
            if "f" not in parts:
                continue
            formulas[spot], text, family = value, parts["f"].text or "", parts["f"].get("si")
            if not value and kind == "n" and '""' not in text:
                markup.overrides[spot] = UNCALCULATED
            if _sums_up_its_column(text, spot) or (family and family in shared):
                markup.aggregates.add(spot)
                shared.add(family)
        element.clear()
    return formulas


def ods_markups(archive: zipfile.ZipFile) -> dict[str, Markup]:
    markups, markup, row, columns = {}, Markup(), 0, 0
    for name, element in _ended(archive.read("content.xml")):
        if name not in ("table", "table-column", "table-row"):
            continue
        given = _attributes(element)
        hidden = given.get("visibility", "visible") != "visible"
        if name == "table":
            markups[given.get("name", "")], markup, row, columns = markup, Markup(), 0, 0
        elif name == "table-column":
            first, columns = columns, columns + int(given.get("number-columns-repeated", 1))
            markup.hidden_columns.update(range(first, min(columns, 2**14)) if hidden else ())
        else:
            repeats = int(given.get("number-rows-repeated", 1))
            if _scan_ods_row(element, row, markup):
                markup.height = row + repeats
                markup.hidden_rows.update(range(row, min(row + repeats, 2**20)) if hidden else ())
            row += repeats
        element.clear()
    return markups


def _scan_ods_row(cells: Element, row: int, markup: Markup) -> bool:
    """Whether the row holds anything."""
    column, filled = 0, False
    for cell in cells:
        given, spot = _attributes(cell), (row, column)
        column += int(given.get("number-columns-repeated", 1))
        if not (len(cell) or given.keys() & {"value-type", "formula"}):
            continue
        filled, markup.width = True, max(markup.width, column)
        down, across = (int(given.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            markup.merges.append((spot, (row + down - 1, spot[1] + across - 1)))
        if given.get("value-type") == "error":
            markup.overrides[spot] = "".join(cell.itertext())
        elif _LONG_INTEGER.fullmatch(given.get("value", "")):
            markup.overrides |= {(row, c): int(given["value"]) for c in range(spot[1], column)}
        elif "formula" in given and not ("value-type" in given or len(cell)):
            markup.overrides[spot] = UNCALCULATED
        if _sums_up_its_column(given.get("formula", ""), spot):
            markup.aggregates.add(spot)
    return filled
