"""Rows as the bytes of a file. Places count from 0, and a text that starts with = is a formula."""

import csv
import io

import openpyxl
import xlsxwriter
import xlwt
from odf import opendocument, table, text


def delimited(rows, separator=",", newline="\n"):
    content = io.StringIO()
    csv.writer(content, delimiter=separator, lineterminator=newline).writerows(rows)
    return content.getvalue()


def _bytes(save):
    content = io.BytesIO()
    save(content)
    return content.getvalue()


def xlsx(rows, merges=(), hidden=()):
    """`merges` are (top, left, bottom, right). Formulas get no result."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    for top, left, bottom, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in hidden:
        book.active.row_dimensions[row + 1].hidden = True
    return _bytes(book.save)


def xlsx_with_results(rows):
    """A cell may be (formula, result); a bare formula gets XlsxWriter's 0."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(r, c, cell[0], None, cell[1])
                else:
                    sheet.write(r, c, cell)
    return content.getvalue()


def xls(rows, merges=(), hidden=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for top, left, bottom, right in merges:
        sheet.merge(top, bottom, left, right)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell != "":
                sheet.write(r, c, cell)
    for row in hidden:
        sheet.row(row).hidden = True
    return _bytes(book.save)


def ods(rows, merges=(), hidden=()):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    spans = {
        (top, left): {"numberrowsspanned": low - top + 1, "numbercolumnsspanned": end - left + 1}
        for top, left, low, end in merges
    }
    for r, row in enumerate(rows):
        line = table.TableRow(visibility="collapse" if r in hidden else "visible")
        for c, cell in enumerate(row or [""]):
            span = spans.get((r, c), {})
            if not isinstance(cell, str):
                element = table.TableCell(valuetype="float", value=cell, **span)
            elif cell.startswith("="):
                element = table.TableCell(formula=f"of:{cell}")
            elif cell:
                element = table.TableCell(valuetype="string", **span)
                element.addElement(text.P(text=cell))
            else:
                element = table.TableCell()
            line.addElement(element)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    return _bytes(book.write)


WORKBOOKS = xlsx, xls, ods
