"""A table laid out for people, whatever the format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ranktables.export.measures import display_width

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
    smaller type. A `worded` one has names in its stub, which wrap so that each row stays whole;
    a column without a header holds footnote marks for the one before it.
    """

    caption: str
    stub: int
    header: list[str]
    body: list[list[Cell]]
    bands: Sequence[Band] = ()
    notes: Sequence[str] = ()
    dense: bool = False
    worded: bool = False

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
