"""A table ready to print or save, and its plain formats: text, Markdown and CSV."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from itertools import zip_longest

from ranktables.errors import ArgumentError, RankTablesError, one_of
from ranktables.export.latex import as_latex
from ranktables.export.pages import as_html, html_tables
from ranktables.export.sheets import (
    DASH,
    FORMATS,
    NOT_TEXT,
    SUFFIXES,
    Cell,
    Sheet,
    Verbatim,
    display_width,
    fitted,
    wrapped,
)
from ranktables.store.files import PathLike, checked_path
from ranktables.store.replacing import replacing


class PrintedTable:
    """A captioned table. It prints as text, and shows as HTML in a notebook."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self._sheets = sheets

    def render(self, format: str = "text") -> str:
        """As `text`, `markdown`, `latex`, `html` or `csv`."""
        format = one_of("format", format, FORMATS)
        if format in NOT_TEXT:
            raise ArgumentError(f"{NOT_TEXT[format]} is not text: save it to a file.")
        return RENDERERS[format](self._sheets)

    def save(self, path: PathLike, format: str | None = None) -> None:
        """Write a file, in the format that its suffix names unless `format` is given."""
        target = checked_path(path)
        format = format or SUFFIXES.get(target.suffix.lower())
        if format is None:
            raise ArgumentError(f"Give a format, or a file name ending in {', '.join(SUFFIXES)}.")
        format = one_of("format", format, FORMATS)
        with replacing(target) as draft:
            if format == "xlsx":
                from ranktables.export.workbooks import write_workbook

                write_workbook(self._sheets, draft)
            elif format == "docx":
                if find_spec("docx") is None:
                    raise RankTablesError(
                        "Word documents need python-docx. In the ranktables folder, run: "
                        'pip install ".[word]"'
                    )
                from ranktables.export.word import write_document

                write_document(self._sheets, draft)
            else:
                draft.write_text(self.render(format), encoding="utf-8")

    def __str__(self) -> str:
        return self.render().rstrip("\n")

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return html_tables(self._sheets)


TEXT_WIDTH = 100
DENSE_TEXT_WIDTH = 120


def as_text(sheets: list[Sheet]) -> str:
    parts = []
    for sheet in sheets:
        if sheet.worded:
            parts += ["\n".join(wrapped(sheet.caption, TEXT_WIDTH)), "\n".join(_worded(sheet))]
            continue
        if sheet.caption:
            parts.append(textwrap.fill(sheet.caption, TEXT_WIDTH))
        blocks = sheet.blocks(DENSE_TEXT_WIDTH if sheet.dense else TEXT_WIDTH)
        parts += ("\n".join(_block(block)) for block in blocks)
    return "\n\n".join(parts) + "\n"


def _block(block: Sheet) -> Iterator[str]:
    widths = block.widths()
    starts = range(block.stub, len(widths), block.span)
    spans = [widths[: block.stub], *(widths[i : i + block.span] for i in starts)]
    for band in block.bands:
        yield _aligned([band.title, *band.heads], list(map(_joined_width, spans)))
    yield _aligned(block.header, widths)
    yield "-" * _joined_width(widths)
    yield from (_aligned((cell.text for cell in row), widths) for row in block.body)


def _worded(entire: Sheet) -> Iterator[str]:
    sheet, shares, headings = fitted(entire, TEXT_WIDTH - 1, display_width)
    widths = list(map(int, shares))
    rule = "-" * _joined_width(widths)

    def lines(row: list[Cell]) -> Iterator[str]:
        marks = [cell.mark for cell in row]
        for texts in zip_longest(*map(wrapped, (cell.text for cell in row), widths), fillvalue=""):
            cells = zip(_padded(texts, widths, sheet.stub), marks, strict=True)
            yield "".join(text + mark.ljust(2) for text, mark in cells).rstrip()
            marks = [""] * len(row)

    yield from lines(list(map(Cell, sheet.header)))
    yield rule
    for place, row in enumerate(sheet.body):
        if place in headings:
            yield from [""] * (place > 0) + wrapped(headings[place], TEXT_WIDTH)
        yield from lines(row)
    yield rule
    for note in sheet.notes:
        yield from wrapped(note, TEXT_WIDTH)


def _joined_width(widths: list[int]) -> int:
    return sum(widths) + 2 * len(widths) - 2


def _aligned(texts: Iterable[str], widths: list[int]) -> str:
    return "  ".join(_padded(texts, widths)).rstrip()


def _padded(texts: Iterable[str], widths: list[int], flush_left: int = 0) -> Iterator[str]:
    for place, (text, width) in enumerate(zip(texts, widths, strict=True)):
        space = " " * (width - display_width(text))
        yield text + space if place < flush_left else space + text


def _markdown(text: str) -> str:
    # An interval keeps its bare brackets: escaped, they open a formula in Jupyter and MathJax.
    marks = r"[\\`*|&]|<(?![= ])|(?<!\w)_|_(?!\w)" + r"|[\[\]~$^]" * isinstance(text, Verbatim)
    return re.sub(f"({marks})", r"\\\1", " ".join(text.split()))


def as_markdown(sheets: list[Sheet]) -> str:
    def line(texts: Iterable[str]) -> str:
        return "| " + " | ".join(map(_markdown, texts)) + " |"

    parts = []
    for sheet in sheets:
        left = sheet.stub * sheet.worded
        rule = "|" + " :--- |" * left + " ---: |" * (len(sheet.header) - left)
        lines = [line(sheet.flat_header()), rule]
        lines += [line(cell.text for cell in row) for row in sheet.body]
        parts += [_markdown(sheet.caption), "\n".join(lines), *map(_markdown, sheet.notes)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _csv_field(cell: Cell) -> object:
    if cell.number is not None:
        return cell.number
    # A spreadsheet would run such text as a formula.
    runs = cell.text != DASH and cell.text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return "'" * runs + cell.text


def as_csv(sheets: list[Sheet]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for place, sheet in enumerate(sheets):
        writer.writerows([[]] * (place > 0) + [[sheet.caption]] * bool(sheet.caption))
        writer.writerow(_csv_field(Cell(name)) for name in sheet.flat_header())
        writer.writerows(map(_csv_field, row) for row in sheet.body)
        writer.writerows([note] for note in sheet.notes)
    return text.getvalue()


RENDERERS: dict[str, Callable[[list[Sheet]], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
    "html": as_html,
    "csv": as_csv,
}
