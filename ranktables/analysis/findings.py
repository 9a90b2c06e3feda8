"""The rows of an analysis: their columns, their p-values adjusted together, and the DataFrame."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.running import INEXACT, Record, Run
from ranktables.core.arrays import Array
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.inference import results
from ranktables.inference.summaries import SIGNS

SINGLE_STEP = "single-step"
ADJUSTMENTS = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "bh": "the method of Benjamini and Hochberg",
    SINGLE_STEP: "the single-step method",
    "none": "no method",
}

RELEASED_COLUMNS = (
    *("outcome", "test", "m", "n", "sizes", "x", "y", "groups", "alternative", "two_sided"),
    *("statistic", "pvalue", "log_pvalue", "exact_pvalue", "mid_pvalue", "method", "ties"),
    *("swapped", "dropped", "estimate", "low", "high", "confidence", "conservative"),
    *("confidence_level", "z", "effect_size", "effect_size_name", "standard_error"),
    *("adjusted_pvalue", "adjust", "mu", "seed"),
)
NEW_COLUMNS = (
    *results.NEW_COLUMNS,
    *("mean_rank_x", "mean_rank_y", "family_id", "family_size"),
    *("adjusted_method", "adjusted_algorithm", "adjusted_standard_error", "adjusted_is_bound"),
    *("group_names", "value_unit", "group_column", "subject_column", "strata_columns"),
    "by_columns",
)
COLUMNS = (*RELEASED_COLUMNS, *NEW_COLUMNS)
ASIDE = "result_"  # goes before a new column's name where a `by` column has it, as it always could

_SHIFT = "estimate", "low", "high", "confidence", "conservative", "confidence_level"
_OPTIONAL = {"x", "y", "groups", *_SHIFT, "mu", "seed", *NEW_COLUMNS[2:]}
FLAGS = (
    *("ties", "swapped", "conservative", "is_bound", "adjusted_is_bound", "follow_up_differs"),
    *("low_open", "high_open", "effect_low_open", "effect_high_open"),
)
_COUNTS = (
    *("m", "n", "dropped", "degrees_of_freedom", "strata"),
    *(*SIGNS, "events_x", "events_y", "family_size"),
)
_REALS = (
    *("statistic", "pvalue", "log_pvalue", "mid_pvalue", "estimate", "low", "high", "confidence"),
    *("confidence_level", "z", "effect_size", "standard_error", "adjusted_pvalue"),
    *("asymptotic_pvalue", "effect_low", "effect_high", "adjusted_standard_error"),
    *("mean_rank_x", "mean_rank_y"),
)
NUMBERS = *_COUNTS, *_REALS, "mu"


class Findings(NamedTuple):
    """A record for each row, and beside it the run that it came from."""

    records: list[Record]
    runs: list[Run]
    by: list[Any]
    notes: list[str]

    def title(self, place: int) -> str:
        """What sets a test apart from the others, besides its samples."""
        comparison = self.runs[place].comparison
        parts = [f"{name} = {level}" for name, level in zip(self.by, comparison.by, strict=True)]
        if comparison.is_one_of_several:
            parts.append(str(self.records[place]["outcome"]))
        return ", ".join(parts)

    def columns(self, outcome_first: bool = True) -> dict[Any, list[Any]]:
        """The `by` columns, then every other that is always there or that some row has.

        Programs count on the places of those that were released, in which only a shift had an
        estimate.
        """
        is_shift = find_any_test(self.records[0]["test"]).estimates == "shift"
        late = () if is_shift and any("estimate" in record for record in self.records) else _SHIFT
        first = [name for name in RELEASED_COLUMNS if name not in late]
        first = first if outcome_first else [*first[1:], first[0]]
        levels = zip(*(run.comparison.by for run in self.runs), strict=True)
        found: dict[Any, list[Any]] = dict(zip(self.by, map(list, levels), strict=True))
        absent = _OPTIONAL.difference(*self.records)
        for name in (name for name in (*first, *late, *NEW_COLUMNS) if name not in absent):
            found[ASIDE * (name in self.by) + name] = [record.get(name) for record in self.records]
        return found

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                name: pd.Series(cells)
                if name in self.by
                else _typed(name.removeprefix(ASIDE), cells)
                for name, cells in self.columns().items()
            }
        )


def findings_of(rows: list[tuple[Record, Run]], adjust: str) -> Findings:
    """In order of level and outcome. If there are post hoc comparisons, only they are adjusted."""
    rows.sort(key=lambda row: row[0]["position"])
    records, runs = map(list, zip(*rows, strict=True))
    family = [record for record, run in rows if run.entire is not None]
    if family:
        adjust_family([record for record, run in rows if run.entire is None], "none")
    if adjust == SINGLE_STEP:
        for _, own in groupby(family, itemgetter("position")):
            adjust_family(list(own), adjust)
    else:
        adjust_family(family or records, adjust)
    return Findings(records, runs, [], [])


def _typed(name: str, cells: list[Any]) -> Any:
    if name in _REALS:
        return np.array(cells, float)
    if name in _COUNTS:
        return pd.array(cells, "Int64") if None in cells else np.array(cells, np.int64)
    return pd.array(cells, "boolean") if name in FLAGS and None in cells else pd.Series(cells)


def by_columns(names: Sequence[Any]) -> list[Any]:
    renamed: list[Any] = []
    for name in names:
        taken = {*RELEASED_COLUMNS, *(ASIDE + each for each in NEW_COLUMNS), *renamed}
        while name in taken:
            name, taken = f"by_{name}", taken | set(names)
        renamed.append(name)
    return renamed


def _adjusted(pvalues: Array, method: str) -> tuple[Array, Array]:
    """As R's p.adjust: each is a multiple of some p-value. Gives the multiple, and its place."""
    order, n = pvalues.argsort(kind="stable"), len(pvalues)
    places = sources = np.arange(n)
    factors = {"bonferroni": np.full(n, n), "holm": n - places, "bh": n / (places + 1)}[method]
    scaled = factors * pvalues[order]
    if method == "holm":
        sources = np.maximum.accumulate(places * (scaled == np.maximum.accumulate(scaled)))
    elif method == "bh":
        is_least = scaled == np.minimum.accumulate(scaled[::-1])[::-1]
        sources = np.minimum.accumulate(np.where(is_least, places, n)[::-1])[::-1]
    back = sources[order.argsort()]
    return factors[back], order[back]


def adjust_family(records: Sequence[Record], method: str) -> None:
    """A row without a p-value does not count as a test. Single-step values are there already."""
    tested = [record for record in records if not math.isnan(record.get("pvalue", math.nan))]
    for record in records:
        record["adjust"] = method
        if method != SINGLE_STEP:
            record["adjusted_pvalue"] = record.get("pvalue", math.nan)
            for name in ("method", "algorithm", "standard_error", "is_bound"):
                record.pop(f"adjusted_{name}", None)
    if method == "none" or not tested:
        return
    pvalues = np.array([record["pvalue"] for record in tested])
    # The tag lets a report tell families apart, however the rows were joined, sorted or filtered.
    labels = [[r.get(name) for name in ("position", "test", "outcome", "x", "y")] for r in tested]
    tag = zlib.crc32(f"{labels}{method}{[f'{p:.4g}' for p in pvalues.tolist()]}".encode())
    for record in tested:
        record |= {"family_id": f"F{tag:08X}", "family_size": len(tested)}
    if method == SINGLE_STEP:
        return
    factors, sources = (each.tolist() for each in _adjusted(pvalues, method))
    for record, factor, place in zip(tested, factors, sources, strict=True):
        source = tested[place]
        record["adjusted_pvalue"] = min(factor * source["pvalue"], 1.0)
        inexact = source if source["method"] in INEXACT else record
        if inexact["method"] in INEXACT:
            record["adjusted_method"] = inexact["method"]
            record["adjusted_algorithm"] = inexact["algorithm"]
            record["adjusted_standard_error"] = factor * (inexact["standard_error"] or math.nan)
            record["adjusted_is_bound"] = bool(source.get("is_bound") or record.get("is_bound"))


def family_words(row: Record) -> str:
    """As in "3 tests by Holm's method"."""
    size, method = row["family_size"], ADJUSTMENTS.get(row["adjust"], row["adjust"])
    unit = "comparison" if row["adjust"] == SINGLE_STEP else "test"
    tests = f"{size:,.0f} {unit}{'s' * (size != 1)}" if size else "the tests of its own analysis"
    return f"{tests} by {method}" if method else tests


def pair_statistic(test: RankTest) -> str:
    """What the symbol of a post hoc comparison stands for."""
    if test.design_type.matched:
        return "D is the first rank sum minus the second, from ranks within blocks"
    return "z is the first mean rank minus the second, over its standard error, from joint ranks"


def pair_symbol(test: RankTest) -> str:
    """Of a row's statistic. A post hoc test's own symbol is that of the largest among its pairs."""
    if not test.compares_pairs:
        return test.symbol
    return "D" if test.design_type.matched else "z"
