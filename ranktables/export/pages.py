"""Sheets as HTML: a page that needs nothing else, on screen and in print."""

import html
import re
from collections.abc import Iterator

from ranktables.export.sheets import (
    DASH,
    Cell,
    Sheet,
    Verbatim,
    display_width,
    fitted,
    with_symbols,
)

WIDTH = 104  # the characters that fit A4 and Letter at the print size below
DENSE_WIDTH = 124

_STYLE = """
body { font: 15px/1.4 Georgia, serif; color: #111; background: #fff; margin: 2em auto;
  max-width: 58em; padding: 0 1em; }
section { margin-bottom: 2.5em; overflow-x: auto; }
table { border-collapse: collapse; margin: 1em 0; border-block: 2px solid; font-size: 0.93em;
  font-family: system-ui, sans-serif; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15em 0.55em; text-align: right; white-space: nowrap; }
thead tr:last-child th { border-bottom: 1px solid; }
th[colspan] { text-align: center; }
tbody tr:nth-child(5n) > * { border-bottom: 1px solid #ccc; }
tr { break-inside: avoid; }
@page { margin: 16mm; }
@media print {
  body { font-size: 9.5pt; margin: 0; padding: 0; max-width: none; }
  section { overflow: visible; }
  section + section { break-before: page; }
  table { font-size: 8pt; }
  table + table { break-inside: avoid; }
  p { break-after: avoid; }
}
"""
_MORE_STYLE = """.dense th, .dense td { padding: 0.1em 0.4em; }
.dense table { min-width: 60%; }
.dense thead th[scope=row] { font-weight: normal; }
.worded sup { display: inline-block; width: 0; line-height: 0; }
.worded p { overflow-wrap: anywhere; }
.worded table { width: 100%; }
.worded tbody tr > * { border-bottom: 0; vertical-align: baseline; }
.worded tbody tr:nth-child(5n) > * { border-bottom: 0; }
.worded tbody th { font-weight: normal; }
.worded th[scope=rowgroup] { font-style: italic; padding-top: 0.6em; }
.worded tr:has(th[scope=rowgroup]) { break-after: avoid; }
.worded table ~ p { font-size: 0.88em; margin: 0.2em 0; break-before: avoid; break-after: auto; }
@media print { .dense table { line-height: 1.15; } }
"""
_ENTITIES = {
    "\N{LESS-THAN OR EQUAL TO}": "&le;",
    "\N{GREATER-THAN OR EQUAL TO}": "&ge;",
    "\N{GREEK SMALL LETTER ALPHA}": "&alpha;",
}
# On the cell itself, as a notebook shows the table without the style sheet.
_NAME = ' style="text-align: left; white-space: normal; overflow-wrap: anywhere"'
_SHORT_NAME = ' style="text-align: left"'


def _html(text: str) -> str:
    if isinstance(text, Verbatim):
        return html.escape(text)
    if text == DASH:
        return "&ndash;"
    return html.escape(with_symbols(text)).translate(str.maketrans(_ENTITIES))


def _table(block: Sheet) -> Iterator[str]:
    yield "<table><thead>"
    for band in block.bands:
        corner = f'<td colspan="{block.stub}"></td>'
        if band.title:
            corner = f'<th scope="row" colspan="{block.stub}">{_html(band.title)}</th>'
        span = f' colspan="{block.span}"' * (block.span > 1)
        yield f"<tr>{corner}{''.join(f'<th{span}>{_html(head)}</th>' for head in band.heads)}</tr>"
    header = "".join(f'<th scope="col">{_html(name)}</th>' for name in block.header)
    yield f"<tr>{header}</tr></thead><tbody>"
    for row in block.body:
        stub = "".join(f'<th scope="row">{_html(c.text)}</th>' for c in row[: block.stub])
        cells = "".join(f"<td>{_html(c.text)}</td>" for c in row[block.stub :])
        yield f"<tr>{stub}{cells}</tr>"
    yield "</tbody></table>"


def _worded_table(entire: Sheet) -> Iterator[str]:
    sheet, _, headings = fitted(entire, WIDTH - 8, display_width)

    def name(text: str, scope: str, more: str = "") -> str:
        style = _NAME if display_width(text) > 12 else _SHORT_NAME
        return f'<th scope="{scope}"{more}{style}>{_html(text)}</th>'

    def figure(cell: Cell) -> str:
        text = re.sub(r"-(?=[\d\N{INFINITY}])", "&minus;", _html(cell.text))
        return f"<td>{text}{f'<sup>{cell.mark}</sup>' * bool(cell.mark)}</td>"

    header = [name(text, "col") for text in sheet.header[: sheet.stub]]
    header += [f'<th scope="col">{_html(text)}</th>' for text in sheet.header[sheet.stub :]]
    yield f"<table><thead><tr>{''.join(header)}</tr></thead><tbody>"
    for place, row in enumerate(sheet.body):
        if place in headings:
            heading = name(headings[place], "rowgroup", f' colspan="{len(row)}"')
            yield "</tbody><tbody>" * (place > 0) + f"<tr>{heading}</tr>"
        names = "".join(name(cell.text, "row") for cell in row[: sheet.stub])
        yield f"<tr>{names}{''.join(map(figure, row[sheet.stub :]))}</tr>"
    yield "</tbody></table>"


def html_tables(sheets: list[Sheet]) -> str:
    lines = []
    for sheet in sheets:
        kind = ' class="worded"' if sheet.worded else ' class="dense"' * sheet.dense
        lines.append(f"<section{kind}><p>{_html(sheet.caption)}</p>")
        if sheet.worded:
            lines += _worded_table(sheet)
        else:
            for block in sheet.blocks(DENSE_WIDTH if sheet.dense else WIDTH):
                lines += _table(block)
        lines += [*(f"<p>{_html(note)}</p>" for note in sheet.notes), "</section>"]
    return "\n".join(lines)


def as_html(sheets: list[Sheet]) -> str:
    first = sheets[0]
    title = type(first.caption)(first.caption.split(". ")[0])
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_html(title)}</title>\n"
        f"<style>{_STYLE}{_MORE_STYLE * (first.dense or first.worded)}</style></head>\n"
        f"<body>\n{html_tables(sheets)}\n</body></html>\n"
    )
