"""A table laid out for people, whatever the format."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple


class Cell(NamedTuple):
    """`number` is what a spreadsheet holds; without one, the text is held as text."""

    text: str
    number: float | None = None


class Sheet(NamedTuple):
    """After the `stub` columns, which label the rows, each of `groups` heads as many columns."""

    caption: str
    stub: int
    groups: list[str]
    header: list[str]
    body: list[list[Cell]]

    @property
    def span(self) -> int:
        return (len(self.header) - self.stub) // len(self.groups) if self.groups else 1

    def flat_header(self) -> list[str]:
        above = [""] * self.stub + [group for group in self.groups for _ in range(self.span)]
        return (
            [f"{a} {b}".strip() for a, b in zip(above, self.header, strict=True)]
            if self.groups
            else self.header
        )

    def widths(self) -> list[int]:
        widths = [len(name) for name in self.header]
        for row in self.body:
            widths = [max(width, len(cell.text)) for width, cell in zip(widths, row, strict=True)]
        for place, group in enumerate(self.groups):
            first = self.stub + place * self.span
            widths[first] += max(
                0, len(group) + 2 - sum(w + 2 for w in widths[first : first + self.span])
            )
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
            yield Sheet(
                self.caption,
                stub,
                self.groups[start : start + each],
                self.header[:stub] + self.header[part],
                [row[:stub] + row[part] for row in self.body],
            )
