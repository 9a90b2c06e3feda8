"""From runs to tidy records, one for each test."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ranktables.analysis.running import Run
from ranktables.core.rank_test import RankTest, m_and_n, sizes_text
from ranktables.inference.results import MEASURES, TEST_FIELDS, fraction_text
from ranktables.lookup.arguments import Number

Record = dict[str, Any]

_SHIFT = "estimate", "low", "high", "confidence", "conservative", "confidence_level"
_NAMES = "outcome", "test", "m", "n", "sizes", "x", "y", "groups"
COLUMNS = (*_NAMES, *TEST_FIELDS, *_SHIFT, *MEASURES, "adjusted_pvalue", "adjust", "mu", "seed")

_REAL = (
    *("statistic", "pvalue", "log_pvalue", "mid_pvalue", "estimate", "low", "high", "confidence"),
    *("confidence_level", "z", "effect_size", "standard_error", "adjusted_pvalue"),
)


def by_columns(names: Sequence[Any]) -> list[Any]:
    renamed: list[Any] = []
    for name in names:
        taken = {*COLUMNS, *renamed}
        while name in taken:
            name, taken = f"by_{name}", taken | set(names)
        renamed.append(name)
    return renamed


def records_of(test: RankTest, run: Run, confidence: Number) -> Iterator[Record]:
    """With the `interval_method` too, which is no column."""
    comparison, result, count = run.comparison, run.result, len(run.comparison.outcomes)
    names = [sample.name for sample in comparison.samples]

    def each(value: Any) -> list[Any]:
        return list(value.tolist()) if isinstance(value, np.ndarray) else [value] * count

    fields = {"outcome": [name for _, name in comparison.outcomes], "test": each(test.id)}
    if test.design_type.most is None:
        fields["groups"] = each(", ".join(names))
    elif names == [""] and fields["outcome"][0] is not None:
        fields["x"] = list(map(str, fields["outcome"]))
    else:
        fields |= {letter: each(name) for letter, name in zip("xy", names, strict=False)}
    if result is not None:
        sizes = list(zip(*map(each, result.sizes), strict=True))
        both = [m_and_n(design, test.statistic.samples) for design in sizes]
        fields |= {"m": [m for m, _ in both], "n": [n for _, n in both]}
        fields["sizes"] = list(map(sizes_text, sizes))
        fields |= {name: each(getattr(result, name)) for name in (*TEST_FIELDS, *MEASURES)}
        fields["exact_pvalue"] = list(map(fraction_text, fields["exact_pvalue"]))
        fields["dropped"] = [dropped + comparison.unplaced for dropped in fields["dropped"]]
        fields |= {"mu": each(float(result.mu))} if result.mu else {}
        fields |= {} if result.seed is None else {"seed": each(result.seed)}
    if result is not None and result.estimate is not None:
        interval = result.confidence_interval(confidence)
        fields |= {name: each(getattr(interval, name)) for name in _SHIFT[1:5]}
        fields |= {"estimate": each(result.estimate), "interval_method": each(interval.method)}
        fields["confidence_level"] = each(float(confidence))
    return (dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True))


def columns_of(records: Sequence[Record], by: Sequence[Any]) -> list[Any]:
    optional = {"x", "y", "groups", *_SHIFT, "mu", "seed"} - {
        name for record in records for name in record
    }
    return [*by, *(name for name in COLUMNS if name not in optional)]


def as_frame(records: Sequence[Record], by: Sequence[Any]) -> pd.DataFrame:
    columns: dict[Any, Any] = {}
    for name in columns_of(records, by):
        cells = [record.get(name) for record in records]
        if name in _REAL:
            columns[name] = np.array([math.nan if cell is None else cell for cell in cells], float)
        elif name in ("m", "n", "dropped"):
            columns[name] = pd.array(cells, "Int64") if None in cells else np.array(cells, np.int64)
        elif name in ("ties", "swapped", "conservative") and None in cells:
            columns[name] = pd.array(cells, "boolean")
        else:
            columns[name] = pd.Series(cells)
    return pd.DataFrame(columns)
