"""Tests on a table of data, from the caller's keywords to one row for each test."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.adjusting import ADJUSTMENTS, adjusted
from ranktables.analysis.gathering import Comparison, Gathering
from ranktables.analysis.records import Record, as_frame, by_columns, records_of
from ranktables.analysis.requests import Request, checked_request
from ranktables.analysis.running import Run, Runner
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.datafiles.formats import Path, open_table
from ranktables.datafiles.options import ReadOptions, checked_options, option
from ranktables.datafiles.reading import Codes, Mark, warn_of
from ranktables.datafiles.tables import FrameTable, Table
from ranktables.errors import ArgumentError, one_of
from ranktables.lookup.arguments import Number, checked_alpha

Names = Hashable | Iterable[Hashable]
Adjustment = Literal["holm", "bonferroni", "bh", "none"]


def analyze(
    data: pd.DataFrame | Path,
    test: str,
    *,
    value: Names = None,
    group: Hashable = None,
    groups: Names = None,
    columns: Names = None,
    subject: Hashable = None,
    strata: Names = None,
    event: Hashable = None,
    order: Names = None,
    count: Hashable = None,
    tally: bool = False,
    by: Names = None,
    pairwise: bool = False,
    control: Hashable = None,
    adjust: Adjustment | None = None,
    confidence: Number = 0.95,
    sheet: str | None = None,
    rows: str | None = None,
    missing: Codes = None,
    decimal: Mark | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    no_header: bool = False,
    below: Codes = None,
    tie_below: str | float | None = None,
    tie_above: str | float | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    event_code: str | float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run a test on a DataFrame or a file, and return one row for each test run.

    A long table has one or more `value` columns and a `group` column; `groups` chooses and orders
    the groups, x first. A wide table has `columns`, one for each sample. Missing values are
    dropped and counted.

    subject: the column that pairs rows, or makes blocks, in a long table.
    strata, event: the columns for `van_elteren` and `logrank`.
    order: answers given in words, from lowest to highest.
    count: the column that says how many observations each row stands for.
    tally: the `columns` hold counts, with one row for each answer, lowest first.
    by: run the test for each level of these columns.
    pairwise, control: compare every pair of groups; or each group, as x, with this one.
    adjust: over all the rows. The default is `holm` for pairs of groups, and otherwise `none`.
    confidence: the level of the interval for a shift.

    From `sheet` on, the keywords are those of `read_data`. Any other goes to the test's function.

    >>> feeds = pd.DataFrame({"feed": list("aaabbbccc"), "weight": [1, 2, 3, 4, 5, 7, 6, 8, 9]})
    >>> results = analyze(feeds, "mann_whitney", value="weight", group="feed", pairwise=True)
    >>> results[["x", "y", "estimate", "pvalue", "adjusted_pvalue"]]
       x  y  estimate  pvalue  adjusted_pvalue
    0  a  b      -3.0     0.1              0.3
    1  a  c      -6.0     0.1              0.3
    2  b  c      -2.0     0.2              0.3
    """
    given = locals()
    found = find_any_test(test)
    request = checked_request(found, **{name: given[name] for name in Request._fields})
    reading = checked_options(**{name: given[name] for name in ReadOptions._fields})
    analysis = Analysis(found, request, adjust, confidence, options)
    findings = analysis.of(Gathering(table_of(data, request, reading), found, request))
    warn_of(findings.notes)
    return findings.to_frame()


def table_of(data: pd.DataFrame | Path, request: Request, reading: ReadOptions) -> Table:
    if isinstance(data, pd.DataFrame):
        return FrameTable(data, reading, request.column_names)
    return open_table(data, reading, request.column_names, request.label_names)


class Findings(NamedTuple):
    """A record for each test, and beside it the run that it came from."""

    records: list[Record]
    runs: list[Run]
    by: list[Any]
    notes: list[str]

    def to_frame(self) -> pd.DataFrame:
        return as_frame(self.records, self.by)

    def title(self, place: int) -> str:
        """What sets a test apart from the others, besides its samples."""
        record = self.records[place]
        parts = [f"{name} = {record[name]}" for name in self.by]
        if self.runs[place].comparison.is_one_of_several:
            parts.append(str(record["outcome"]))
        return ", ".join(parts)


class Analysis:
    """What is to be run, checked before any data are read."""

    def __init__(
        self,
        test: RankTest,
        request: Request,
        adjust: str | None,
        confidence: Number,
        options: dict[str, Any],
        singly: bool = False,
    ) -> None:
        default = "holm" if request.compares_pairs else "none"
        self.adjust = one_of(option("adjust").rstrip("="), adjust or default, ADJUSTMENTS)
        checked_alpha(confidence, option("confidence").rstrip("="))
        self.test, self.confidence = test, confidence
        self.runner = Runner(test, options, singly)

    def of(self, gathering: Gathering, advance: Callable[[int], Any] | None = None) -> Findings:
        """`advance` is told how many more tests are done."""
        table = gathering.table
        findings = self.of_comparisons(gathering.comparisons(), gathering.by_names, advance)
        obstacles = [(place, run) for place, run in enumerate(findings.runs) if run.obstacle]
        for place, run in obstacles[:3]:
            title = findings.title(place)
            problem = f"{table.source}{', ' * bool(title)}{title}: {run.obstacle}"
            if len(findings.runs) == 1 or all(each.result is None for each in findings.runs):
                raise ArgumentError(f"{problem}.")
            ending = "there is no result" if run.result is None else "the other groups were tested"
            table.notes.append(f"{problem}, so {ending}.")
        if len(obstacles) > 3:
            table.notes.append(f"{table.source}: {len(obstacles) - 3:,} more tests lack values.")
        return findings._replace(notes=table.notes)

    def of_comparisons(
        self,
        comparisons: Iterable[Comparison],
        by_names: Iterable[Any] = (),
        advance: Callable[[int], Any] | None = None,
    ) -> Findings:
        by, found = by_columns(list(by_names)), {}
        for comparison in comparisons:
            levels = dict(zip(by, comparison.by, strict=True))
            for run in self.runner.runs(comparison):
                records = records_of(self.test, run, self.confidence)
                for (outcome, _), record in zip(run.comparison.outcomes, records, strict=True):
                    found[comparison.level, outcome, comparison.pair] = levels | record, run
                if advance is not None:
                    advance(len(run.comparison.outcomes))
        rows, runs = map(list, zip(*(found[key] for key in sorted(found)), strict=True))
        pvalues = adjusted(np.array([row.get("pvalue", math.nan) for row in rows]), self.adjust)
        for row, pvalue in zip(rows, pvalues.tolist(), strict=True):
            row |= {"adjusted_pvalue": pvalue, "adjust": self.adjust}
        return Findings(rows, runs, by, [])
