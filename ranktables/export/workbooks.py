"""Sheets as an xlsx workbook."""

import io
import math
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ranktables.errors import TooLargeError
from ranktables.export.sheets import Cell, Sheet

MOST_CELLS = 2_000_000
MOST_COLUMNS = 16_384


def write_workbook(sheets: list[Sheet], path: Path) -> None:
    cells = sum(len(sheet.body) * len(sheet.header) for sheet in sheets)
    if cells > MOST_CELLS or len(sheets[0].header) > MOST_COLUMNS:
        raise TooLargeError(f"A workbook may have at most {MOST_CELLS:,} cells. Use csv.")
    book = Workbook()
    book.remove(book.worksheets[0])
    bold, right = Font(bold=True), Alignment(horizontal="right")
    for number, sheet in enumerate(sheets, 1):
        page = book.create_sheet(f"Table {number}")
        header = sheet.flat_header()
        widths = [
            max(width, len(name)) + 2 for width, name in zip(sheet.widths(), header, strict=True)
        ]
        top = 2 if sheet.caption else 1
        if sheet.caption:
            page.cell(1, 1, sheet.caption).alignment = Alignment(wrap_text=True, vertical="top")
            page.merge_cells(
                start_row=1, end_row=1, start_column=1, end_column=max(min(len(header), 20), 12)
            )
            page.row_dimensions[1].height = 15 * (1 + len(sheet.caption) // 70)
        for row, line in enumerate([[Cell(name) for name in header], *sheet.body], top):
            for column, (text, value) in enumerate(line, 1):
                cell = page.cell(row, column)
                if value is not None and math.isfinite(value):
                    cell.value = value
                    if "." in text and "e" not in text:
                        cell.number_format = "0." + "0" * len(text.split(".")[1])
                elif text:
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("", text)
                    cell.data_type = "s"  # never a formula, whatever it starts with
                    cell.alignment = right
                if row == top or column <= sheet.stub:
                    cell.font = bold
        for column, width in enumerate(widths, 1):
            page.column_dimensions[get_column_letter(column)].width = min(width, 40)
        page.freeze_panes = f"{get_column_letter(sheet.stub + 1)}{top + 1}"
    whole = io.BytesIO()
    book.save(whole)
    path.write_bytes(whole.getvalue())
