"""Fitting a table with names in its stub to the width of a page."""

from typing import NamedTuple

from ranktables.export.measures import Measure
from ranktables.export.sheets import Cell, Sheet, Verbatim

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
    most = max(0, sheet.stub - 2)
    trials = [*((folded, ROOMY) for folded in range(most + 1)), (most, NARROW)]
    folded = next(
        (f for f, least in trials if sum(min(w, least) for w in names[f:]) <= room(f)),
        sheet.stub - 1,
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
    """The greatest width to which the wider columns can all be cut for the whole to fit."""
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
