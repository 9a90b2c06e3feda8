"""A table laid out for people, whatever the format, and how it is fitted to a page.

The unit of width is that of a digit.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

# Here, so that the command can name the formats without loading their writers.
SUFFIXES = {
    ".txt": "text",
    ".md": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
    ".csv": "csv",
    ".xlsx": "xlsx",
    ".docx": "docx",
}
FORMATS = tuple(dict.fromkeys(SUFFIXES.values()))
NOT_TEXT = {"xlsx": "A workbook", "docx": "A Word document"}


DASH = "-"


class Verbatim(str):
    """Text with users' words in it. In any other, `alpha`, `<=` and the like become symbols."""


class Cell(NamedTuple):
    """`number` is what a spreadsheet holds; without one, the text is held as text."""

    text: str
    number: float | None = None
    mark: str = ""  # of a footnote, once a page has been laid out


class Band(NamedTuple):
    """A row above the header: a title over the stub, then heads that share the other columns."""

    title: str
    heads: list[str]


class Sheet(NamedTuple):
    """The first `stub` columns label the rows.

    A table too wide for its page is split into blocks of columns. A `dense` one is first set in
    smaller type. A `worded` one has names in its stub, which wrap so that no row is split;
    a column without a header holds footnote marks for the one before it. Where the names
    are too wide even so, the first `foldable` columns, by default any, may become headings.
    """

    caption: str
    stub: int
    header: list[str]
    body: list[list[Cell]]
    bands: Sequence[Band] = ()
    notes: Sequence[str] = ()
    dense: bool = False
    worded: bool = False
    foldable: int | None = None

    @property
    def span(self) -> int:
        return (len(self.header) - self.stub) // len(self.bands[0].heads) if self.bands else 1

    def flat_header(self) -> list[str]:
        flat = list(self.header)
        for column in range(self.stub, len(flat)) if self.bands else ():
            unit = (column - self.stub) // self.span
            above = (f"{band.title} {band.heads[unit]}".strip() for band in self.bands)
            flat[column] = f"{', '.join(above)} {flat[column]}".strip()
        return flat

    def columns(self) -> list[list[str]]:
        return [[name, *(row[i].text for row in self.body)] for i, name in enumerate(self.header)]

    def widths(self) -> list[int]:
        widths = [max(map(display_width, column)) for column in self.columns()]

        def widen(first: int, columns: int, text: str) -> None:
            room = sum(width + 2 for width in widths[first : first + columns]) - 2
            widths[first] += max(0, len(text) - room)

        for band in self.bands:
            widen(0, self.stub, band.title)
            for place, head in enumerate(band.heads):
                widen(self.stub + place * self.span, self.span, head)
        return widths

    def blocks(self, characters: int) -> Iterator[Sheet]:
        """The columns in blocks that fit a page, each with the stub again."""
        widths, stub, span = [width + 2 for width in self.widths()], self.stub, self.span
        units = (len(widths) - stub) // span
        widest = max(sum(widths[i : i + span]) for i in range(stub, len(widths), span))
        fitting = max(1, (characters - sum(widths[:stub])) // widest)
        if not stub or sum(widths) <= characters:
            fitting = units
        each = -(-units // -(-units // fitting))  # as even as the blocks can be
        for start in range(0, units, each):
            part = slice(stub + start * span, stub + (start + each) * span)
            yield self._replace(
                bands=[Band(b.title, b.heads[start : start + each]) for b in self.bands],
                header=self.header[:stub] + self.header[part],
                body=[
                    row[:stub] + row[part]
                    for row in self.body
                    if not self.dense or any(cell.text for cell in row[part])
                ],
            )


# How wide text is, and where to break it.

Measure = Callable[[str], float]


def display_width(text: str) -> int:
    """In a terminal, where accents take no column and East Asian characters take two."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(sign) else 1 + (unicodedata.east_asian_width(sign) in "WF")
        for sign in text
    )


def one_line(text: str) -> str:
    """Without the line breaks and control characters that a spreadsheet's cell may hold."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def pieces(word: str, width: float, measure: Measure) -> list[str]:
    """A word in pieces that fit, broken after punctuation where it has any."""
    if measure(word) <= width:
        return [word]
    found = [""]
    for part in re.findall(r"[^\W_]+[\W_]?|.", word):
        for unit in [part] if measure(part) <= width else part:
            if found[-1] and measure(found[-1] + unit) > width:
                found.append("")
            found[-1] += unit
    return found


def wrapped(text: str, width: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and display_width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines += pieces(word, width, display_width)
    return lines or [""]


_SYMBOLS = {
    "<=": "\N{LESS-THAN OR EQUAL TO}",
    ">=": "\N{GREATER-THAN OR EQUAL TO}",
    "alpha": "\N{GREEK SMALL LETTER ALPHA}",
    "rho": "\N{GREEK SMALL LETTER RHO}",
    "tau": "\N{GREEK SMALL LETTER TAU}",
    "chi2": "\N{GREEK SMALL LETTER CHI}\N{SUPERSCRIPT TWO}",
}


def with_symbols(text: str) -> str:
    """Our own plain text, for a medium that has more than ASCII."""
    text = re.sub(r"(?<=[\[ ])inf(?=\])|(?<=\[-)inf", "\N{INFINITY}", text)
    return re.sub(r"[<>]=|\b(?:alpha|rho|tau|chi2)\b", lambda found: _SYMBOLS[found[0]], text)


# The widths at which a column of long names wraps well, and at which it can still be read.
ROOMY, NARROW = 22, 11


class Fitted(NamedTuple):
    """`headings` span the table above the rows that they are keyed by."""

    sheet: Sheet
    widths: list[float]
    headings: dict[int, str]


def fitted(sheet: Sheet, page: float, measure: Measure, gap: float = 2) -> Fitted:
    """Names wrap. If that is not enough, the stub's first columns become headings."""
    sheet = _with_marks_attached(sheet)
    natural = [max(map(measure, column)) for column in sheet.columns()]
    names, figures = natural[: sheet.stub], natural[sheet.stub :]

    def room(folded: int) -> float:
        return page - sum(figures) - gap * (len(natural) - folded - 1)

    # The last two columns say what was compared, so they are the last to go.
    foldable = sheet.stub if sheet.foldable is None else sheet.foldable
    most = max(0, min(sheet.stub - 2, foldable))
    trials = [*((folded, ROOMY) for folded in range(most + 1)), (most, NARROW)]
    folded = next(
        (f for f, least in trials if sum(min(w, least) for w in names[f:]) <= room(f)),
        max(0, min(sheet.stub - 1, foldable)),
    )
    limit = max(_common_limit(names[folded:], room(folded)), NARROW)
    return Fitted(
        sheet._replace(
            stub=sheet.stub - folded,
            header=sheet.header[folded:],
            body=[row[folded:] for row in sheet.body],
        ),
        [min(width, limit) for width in names[folded:]] + figures,
        _headings(sheet, folded),
    )


def _with_marks_attached(sheet: Sheet) -> Sheet:
    """A mark hangs in the gap after its cell, so it takes no width."""
    header = sheet.header
    kept = [i for i, name in enumerate(header) if name or i < sheet.stub]

    def marked(row: list[Cell], i: int) -> Cell:
        return row[i] if i + 1 in (*kept, len(header)) else row[i]._replace(mark=row[i + 1].text)

    return sheet._replace(
        header=[header[i] for i in kept],
        body=[[marked(row, i) for i in kept] for row in sheet.body],
    )


def _common_limit(widths: list[float], room: float) -> float:
    """The greatest width to which the wider columns can all be cut for the table to fit."""
    for place, width in enumerate(sorted(widths)):
        share = room / (len(widths) - place)
        if width > share:
            return share
        room -= width
    return max(widths)


def _headings(sheet: Sheet, folded: int) -> dict[int, str]:
    texts = [
        "; ".join(
            f"{name}: {cell.text or 'none'}"
            for name, cell in zip(sheet.header[:folded], row, strict=False)
        )
        for row in sheet.body
    ]
    changes = enumerate(zip(["", *texts], texts, strict=False))
    return {row: Verbatim(text) for row, (before, text) in changes if text != before}


def with_minus_signs(text: str) -> str:
    return re.sub(r"(?<![\w.])-(?=[\d\N{INFINITY}])", "\N{MINUS SIGN}", text)
