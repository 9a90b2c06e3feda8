"""Sheets as tables in a Word document, ruled as journals rule them."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from docx import Document
from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.table import _Cell
from docx.text.paragraph import Paragraph

from ranktables.errors import TooLargeError
from ranktables.export.sheets import (
    DASH,
    Cell,
    Sheet,
    Verbatim,
    fitted,
    with_minus_signs,
    with_symbols,
)

MOST_CELLS = 20_000
MOST_COLUMNS = 63  # Word's own limit
PAGE, MARGIN = (Mm(210), Mm(297)), Mm(20)  # A4; the tables fit Letter too
TEXT_WIDTH = PAGE[0] - 2 * MARGIN
FONT, SIZES = "Times New Roman", (10, 9, 8, 7)  # in points
GAP = 1.6  # between columns, in digits
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_document(sheets: list[Sheet], path: Path) -> None:
    if sum(len(sheet.body) * len(sheet.header) for sheet in sheets) > MOST_CELLS:
        raise TooLargeError(f"A Word document may have at most {MOST_CELLS:,} cells. Use xlsx.")
    document = _empty_document()
    for sheet in sheets:
        if sheet.caption:
            document.add_paragraph(_text(sheet.caption), "Caption")
        if sheet.worded:
            _add_worded(document, sheet)
        else:
            _add_blocks(document, sheet)
        for note in sheet.notes:
            document.add_paragraph(_text(note), "Table Note")
    entire = io.BytesIO()
    document.save(entire)
    path.write_bytes(entire.getvalue())


def _empty_document() -> WordDocument:
    """Its looks are in named styles, which a journal's template can replace."""
    document = Document()
    document.core_properties.author = document.core_properties.comments = ""
    section = document.sections[0]
    section.page_width, section.page_height = PAGE
    section.left_margin = section.right_margin = MARGIN
    section.top_margin = section.bottom_margin = MARGIN
    normal, caption = document.styles["Normal"], document.styles["Caption"]
    normal.font.name, normal.font.size = FONT, Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(0), 1
    caption.font.size, caption.font.bold, caption.font.color.rgb = Pt(10), False, RGBColor(0, 0, 0)
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(12), Pt(6)
    caption.paragraph_format.keep_with_next = True
    for name, size, space in (("Table Note", 9, 3), *((f"Table Text {s}", s, 1) for s in SIZES)):
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = normal, Pt(size)
        style.paragraph_format.space_before = style.paragraph_format.space_after = Pt(space)
    return document


def _text(text: str) -> str:
    if isinstance(text, Verbatim):
        return _NOT_IN_XML.sub("", text)
    if text == DASH:
        return "\N{EN DASH}"
    return _NOT_IN_XML.sub("", with_minus_signs(with_symbols(text)))


def _digits_across(size: int) -> float:
    """A digit of Times is half as wide as the type is high."""
    return TEXT_WIDTH / Pt(size / 2)


def _add_worded(document: WordDocument, entire: Sheet) -> None:
    """In the largest type at which the figures and the names' columns all fit."""
    for size in SIZES:
        sheet, widths, headings = fitted(entire, _digits_across(size) - GAP, _width, GAP)
        fits = sum(widths) + GAP * len(widths) <= _digits_across(size) + 1e-6
        if fits and (sheet.stub >= min(2, entire.stub)):
            break
    _add_table(document, sheet, widths, size, headings)


def _add_blocks(document: WordDocument, sheet: Sheet) -> None:
    """Smaller type keeps a table in one piece if it can. A view's rows have no stub to repeat."""
    sizes = SIZES if not sheet.stub else SIZES[:3] if sheet.dense else SIZES[:2]
    needed = sum(sheet.widths()) + 2 * len(sheet.header)
    size = next((size for size in sizes if needed <= _digits_across(size)), sizes[-1])
    if not sheet.stub and len(sheet.header) > MOST_COLUMNS:
        raise TooLargeError(f"A table in Word may have at most {MOST_COLUMNS} columns. Use xlsx.")
    for place, block in enumerate(sheet.blocks(int(_digits_across(size)))):
        if place:
            document.add_paragraph("Continued.", "Caption")
        widths = zip(block.widths(), block.columns(), strict=True)
        _add_table(document, block, [max(w, *map(_width, c)) for w, c in widths], size, {})


def _width(text: str) -> float:
    """In digits of Times, erring on the wide side."""

    def of(sign: str) -> float:
        if sign in " .,:;![]()iljtfr":
            return 0.7
        if sign in "MWm%@" or sign > "\u2e7f":
            return 2
        return 1.5 if sign.isupper() or sign == "w" else 1 if sign.isalnum() else 1.2

    return sum(map(of, text))


def _add_table(
    document: WordDocument,
    sheet: Sheet,
    widths: Sequence[float],
    size: int,
    headings: dict[int, str],
) -> None:
    room = sum(widths) + GAP * len(widths)
    digit = TEXT_WIDTH / room if sheet.worded else min(Pt(size * 0.7), TEXT_WIDTH / room)
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt((width + GAP) * digit / Pt(1))
    padding = {"w": str(round(GAP * size * 4)), "type": "dxa"}  # in twentieths of a point
    margins = _element("tblCellMar", _element("left", **padding), _element("right", **padding))
    table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    style = document.styles[f"Table Text {size}"].style_id

    def add_row(
        cells: Sequence[tuple[Cell, int]], names: int, rules: Sequence[str], is_head: bool = False
    ) -> list[Paragraph]:
        """Each cell comes with the columns that it spans. The first `names` are set flush left."""
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", *["tblHeader"] * is_head]))
        empty, paragraphs = iter(row.cells), []
        for place, (cell, span) in enumerate(cells):
            target, *covered = (next(empty) for _ in range(span))
            if covered:
                target = target.merge(covered[-1])
            paragraphs.append(_fill(target, cell, style, rules))
            if place >= names:
                centred = span > 1 and place > 0
                paragraphs[-1].alignment = (
                    WD_ALIGN_PARAGRAPH.CENTER if centred else WD_ALIGN_PARAGRAPH.RIGHT
                )
        return paragraphs

    names = sheet.stub * sheet.worded
    for place, band in enumerate(sheet.bands):
        heads = [(Cell(band.title), sheet.stub), *((Cell(h), sheet.span) for h in band.heads)]
        add_row(heads, 0, ["top"] * (place == 0), is_head=True)
    rules = ["top"] * (not sheet.bands) + ["bottom"]
    add_row([(Cell(name), 1) for name in sheet.header], names, rules, is_head=True)
    for place, row in enumerate(sheet.body):
        if place in headings:
            (heading,) = add_row([(Cell(headings[place]), len(row))], 1, [])
            heading.runs[0].italic = heading.paragraph_format.keep_with_next = True
        add_row([(cell, 1) for cell in row], names, ["bottom"] * (place + 1 == len(sheet.body)))


def _fill(target: _Cell, cell: Cell, style: str, rules: Sequence[str]) -> Paragraph:
    paragraph: Paragraph = target.paragraphs[0]
    paragraph._p.style = style  # by its id: the search by name would take most of the time
    paragraph.add_run(_text(cell.text))
    if cell.mark:
        paragraph.add_run(cell.mark).font.superscript = True
    if rules:
        lines = (_element(side, val="single", sz="6", color="000000") for side in rules)
        target._tc.get_or_add_tcPr().append(_element("tcBorders", *lines))
    return paragraph


def _element(name: str, *children: BaseOxmlElement, **attributes: str) -> BaseOxmlElement:
    """python-docx has no names of its own for rules, margins and repeated headers."""
    made = OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})
    made.extend(children)
    return made
