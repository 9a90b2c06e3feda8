"""Sheets as an xlsx workbook."""

import io
import math
import re
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from ranktables.errors import TooLargeError
from ranktables.export.sheets import Cell, Sheet

MOST_CELLS = 2_000_000
MOST_COLUMNS = 16_384
WIDEST = 40


def _paragraph(page: Worksheet, row: int, text: str, columns: int, characters: int) -> None:
    cell = page.cell(row, 1, ILLEGAL_CHARACTERS_RE.sub("", text))
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    page.merge_cells(start_row=row, end_row=row, start_column=1, end_column=columns)
    page.row_dimensions[row].height = 15 * (1 + len(text) // characters)


def _number_format(text: str) -> str:
    """Shows a number to the digits of its text, and one that is below a bound in full."""
    if text.startswith("<"):
        return "0.0E+00"
    decimals = re.fullmatch(r"-?\d+\.(\d+)", text)
    return "0." + "0" * len(decimals[1]) if decimals else "General"


def write_workbook(sheets: list[Sheet], path: Path) -> None:
    cells = sum(len(sheet.body) * len(sheet.header) for sheet in sheets)
    if cells > MOST_CELLS or len(sheets[0].header) > MOST_COLUMNS:
        raise TooLargeError(f"A workbook may have at most {MOST_CELLS:,} cells. Use csv.")
    book = Workbook()
    book.remove(book.worksheets[0])
    bold, right = Font(bold=True), Alignment(horizontal="right")
    left = Alignment(horizontal="left", wrap_text=True)
    for number, sheet in enumerate(sheets, 1):
        page = book.create_sheet(f"Table {number}")
        header = sheet.flat_header()
        widths = [
            max(width, len(name)) + 2 for width, name in zip(sheet.widths(), header, strict=True)
        ]
        top = 2 if sheet.caption else 1
        across = len(header) if sheet.worded else max(min(len(header), 20), 12)
        characters = sum(min(width, WIDEST) for width in widths) if sheet.worded else 70
        if sheet.caption:
            _paragraph(page, 1, sheet.caption, across, characters)
        for row, note in enumerate(sheet.notes, top + len(sheet.body) + 2):
            _paragraph(page, row, note, across, characters)
        for row, line in enumerate([[Cell(name) for name in header], *sheet.body], top):
            for column, (text, value, _) in enumerate(line, 1):
                cell = page.cell(row, column)
                is_name = sheet.worded and column <= sheet.stub
                if value is not None and math.isfinite(value):
                    cell.value = value
                    cell.number_format = _number_format(text)
                elif text:
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("", text)
                    cell.data_type = "s"  # never a formula, whatever it starts with
                    cell.alignment = left if is_name else right
                if row == top or (column <= sheet.stub and not is_name):
                    cell.font = bold
        for column, width in enumerate(widths, 1):
            page.column_dimensions[get_column_letter(column)].width = min(width, WIDEST)
        page.freeze_panes = f"{get_column_letter(1 if sheet.worded else sheet.stub + 1)}{top + 1}"
        if sheet.worded or sheet.dense:
            page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
            page.page_setup.fitToHeight = 0  # one page wide, and as long as it takes
    entire = io.BytesIO()
    book.save(entire)
    path.write_bytes(entire.getvalue())
