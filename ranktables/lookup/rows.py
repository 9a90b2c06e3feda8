"""A view's rows, plain or as a DataFrame."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

from ranktables.core.rank_test import m_and_n
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.lookup.designs import Design

if TYPE_CHECKING:
    import pandas as pd

MOST_DESIGNS = 100_000
MOST_ROWS = 5_000_000

DESIGN_COLUMNS = {"test": "text", "m": "integer", "n": "integer", "sizes": "text"}


class Rows(NamedTuple):
    """A column's kind is `text`, `integer`, `real`, or `count` for integers of any length."""

    columns: dict[str, str]
    records: list[tuple[Any, ...]]


def design_fields(design: Design) -> tuple[Any, ...]:
    return design.test.id, *m_and_n(design.sizes, design.statistic.samples), design.label


def as_list(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return [given]
    items = list(islice(given, MOST_DESIGNS + 1))
    if not items:
        raise ArgumentError(f"{name} is empty.")
    return items


def distribution_rows(designs: Sequence[Design]) -> Rows:
    if len(designs) > 1 and sum(d.statistic.most_values(d.sizes) for d in designs) > MOST_ROWS:
        raise TooLargeError(f"A table may have at most {MOST_ROWS:,} rows. Ask for fewer sizes.")
    records = []
    for design in designs:
        frequencies, fields = design.frequencies(), design_fields(design)
        total = frequencies.total
        records += [
            (
                *fields,
                design.value(numerator),
                count,
                count / total,
                (less + count) / total,
                (total - less) / total,
            )
            for numerator, count, less in zip(
                frequencies.numerators, frequencies.counts, frequencies.below, strict=False
            )
        ]
    value = "integer" if designs[0].statistic.is_integer else "real"
    columns = {"value": value, "count": "count", "p_eq": "real", "p_le": "real", "p_ge": "real"}
    return Rows(DESIGN_COLUMNS | columns, records)


_MAY_BE_MISSING = {"m", "n", "lower", "upper", "critical_value", "interpolated_quantile"}


def _dtype(name: str, kind: str) -> Any:
    """Fixed by the column, not by the rows, so that frames of one view always concatenate."""
    dtype = {"text": "string", "count": "object", "integer": "int64", "real": "float64"}[kind]
    return dtype.capitalize() if name in _MAY_BE_MISSING else dtype


def as_frame(rows: Rows) -> pd.DataFrame:
    import pandas as pd

    columns = zip(rows.columns.items(), zip(*rows.records, strict=True), strict=True)
    return pd.DataFrame(
        {name: pd.Series(values, dtype=_dtype(name, kind)) for (name, kind), values in columns}
    )
