"""Reading one design from the file.

Each query starts from the test and sizes: distributions' numbers differ between files, and a file
may be replaced between two queries.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from ranktables.core.distributions import FrequencyTable
from ranktables.store.files import TableFile, damaged
from ranktables.store.layout import STORED_ALPHAS, TAIL_CODES

_ALPHA_IDS = {alpha: place for place, alpha in enumerate(STORED_ALPHAS)}

_DESIGN = "FROM stored_design d CROSS JOIN stored_law l USING (law)"
_WHERE = "WHERE d.test = :test AND d.sizes = :sizes"
_REGION = f"""
    SELECT d.origin, d.direction, d.scale, l.span, l.total,
           r.tail, r.lower, r.upper, r.count, r.level, r.boundary, r.probability
    {_DESIGN} CROSS JOIN stored_region r USING (law) {_WHERE} AND r.alpha_id = :alpha_id
    AND r.tail = CASE WHEN l.symmetric THEN -abs(:tail) ELSE :tail * d.direction END"""
_VALUES = f"""
    SELECT v.key, v.count {_DESIGN} CROSS JOIN stored_value v USING (law) {_WHERE} ORDER BY v.key"""
_FACTS = f"""
    SELECT d.origin, d.direction, d.scale, l.span, l.symmetric, l.total, d.mean, d.variance,
           EXISTS (SELECT 1 FROM stored_value v WHERE v.law = l.law) {_DESIGN} {_WHERE}"""


class StoredDesign(NamedTuple):
    origin: int
    direction: int
    scale: int
    span: int
    symmetric: int
    total: str
    mean: float
    variance: float
    has_values: int


class StoredRegion(NamedTuple):
    """Numerators are the design's own."""

    lower: int | None
    upper: int | None
    level: Fraction
    boundary: int | None
    probability: float | None
    scale: int


def read_design(file: TableFile, test: str, sizes: str) -> StoredDesign | None:
    rows = file.query(_FACTS, {"test": test, "sizes": sizes})
    return StoredDesign(*rows[0]) if rows else None


def read_frequencies(file: TableFile, test: str, sizes: str) -> FrequencyTable | None:
    design = read_design(file, test, sizes)
    if design is None or not design.has_values:
        return None
    try:
        rows = file.query(_VALUES, {"test": test, "sizes": sizes})
        frequencies = unfolded(rows, design.span, design.symmetric)
        if frequencies.total == int(design.total) and (frequencies.low, frequencies.high) == (
            0,
            design.span,
        ):
            return frequencies.moved(design.origin, design.direction)
    except (ValueError, TypeError, IndexError):
        pass
    raise damaged(file.path, f"the counts of {test} {sizes} do not add up")


def unfolded(rows: list[tuple[int, str]], span: int, symmetric: int) -> FrequencyTable:
    numerators, counts = [row[0] for row in rows], [int(row[1]) for row in rows]
    if symmetric:
        mirrored = len(numerators) - (2 * numerators[-1] == span)
        numerators += [span - key for key in numerators[:mirrored][::-1]]
        counts += counts[:mirrored][::-1]
    return FrequencyTable(numerators, counts)


def read_region(
    file: TableFile, test: str, sizes: str, alpha: float, tail: str
) -> StoredRegion | None:
    """The conservative and randomized answers, if this design and alpha are stored."""
    if alpha not in _ALPHA_IDS:
        return None
    asked = {"test": test, "sizes": sizes, "alpha_id": _ALPHA_IDS[alpha], "tail": TAIL_CODES[tail]}
    rows = file.query(_REGION, asked)
    if not rows:
        return None
    (
        origin,
        direction,
        scale,
        span,
        total,
        code,
        lower,
        upper,
        count,
        level,
        boundary,
        probability,
    ) = rows[0]
    try:
        exact = Fraction(int(count), int(total))
        if code * direction != TAIL_CODES[tail]:  # the other tail of a symmetric distribution
            origin, direction = origin + direction * span, -direction
        lower, upper, boundary = (
            None if key is None else origin + direction * key for key in (lower, upper, boundary)
        )
        if float(exact) == level <= alpha:
            if direction < 0:
                lower, upper = upper, lower
            return StoredRegion(
                lower=lower,
                upper=upper,
                level=exact,
                boundary=boundary,
                probability=probability,
                scale=scale,
            )
    except (ValueError, TypeError, ZeroDivisionError):
        pass
    raise damaged(file.path, f"a level of {test} {sizes} does not match its count")
