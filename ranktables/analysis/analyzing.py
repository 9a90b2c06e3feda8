"""Tests on a table of data, from the caller's keywords to one row for each test."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Literal

import pandas as pd

from ranktables.analysis.findings import ADJUSTMENTS, Findings, adjust_family, by_columns
from ranktables.analysis.gathering import Comparison, Gathering
from ranktables.analysis.requests import Request, checked_request
from ranktables.analysis.running import Record, Runner, records_of
from ranktables.core.rank_test import RankTest, find_any_test
from ranktables.datafiles.formats import Path, open_table
from ranktables.datafiles.options import ReadOptions, checked_options, option
from ranktables.datafiles.reading import Codes, Mark, warn_of
from ranktables.datafiles.tables import FrameTable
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
    found = find_any_test(test)
    request = checked_request(
        found,
        value=value,
        group=group,
        groups=groups,
        columns=columns,
        subject=subject,
        strata=strata,
        event=event,
        order=order,
        count=count,
        tally=tally,
        by=by,
        pairwise=pairwise,
        control=control,
    )
    reading = checked_options(
        sheet=sheet,
        rows=rows,
        missing=missing,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        no_header=no_header,
        below=below,
        tie_below=tie_below,
        tie_above=tie_above,
        date_order=date_order,
        event_code=event_code,
    )
    analysis = Analysis(found, request, adjust, confidence, options)
    findings = analysis.of(gathered(data, found, request, reading))
    warn_of(findings.notes)
    return findings.to_frame()


def sorted_keywords(test: RankTest, given: dict[str, Any]) -> tuple[Request, ReadOptions]:
    """Takes out of `given` the keywords that say what the columns are, and how to read a file."""
    request, reading = (
        {name: given.pop(name) for name in kind._fields if name in given}
        for kind in (Request, ReadOptions)
    )
    return checked_request(test, **request), checked_options(**reading)


def gathered(
    data: pd.DataFrame | Path, test: RankTest, request: Request, reading: ReadOptions
) -> Gathering:
    if isinstance(data, pd.DataFrame):
        return Gathering(FrameTable(data, reading, request.column_names), test, request)
    table = open_table(data, reading, request.column_names, request.label_names)
    return Gathering(table, test, request)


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
        self.alpha = 1 - checked_alpha(confidence, option("confidence").rstrip("=")).exact
        self.test, self.confidence = test, confidence
        self.runner = Runner(test, options, singly)

    def of(self, gathering: Gathering, advance: Callable[[int], Any] | None = None) -> Findings:
        """`advance` is told how many more tests are done."""
        table = gathering.table
        findings = self.of_comparisons(gathering.comparisons(), gathering.by_names, advance)
        sources = _source_columns(gathering)
        for record in findings.records:
            record |= sources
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
        self._note_order(gathering)
        return findings._replace(notes=table.notes)

    def of_comparisons(
        self,
        comparisons: Iterable[Comparison],
        by_names: Iterable[Any] = (),
        advance: Callable[[int], Any] | None = None,
    ) -> Findings:
        found = {}
        for comparison in comparisons:
            for run in self.runner.runs(comparison):
                records = records_of(self.test, run, self.confidence)
                for (outcome, _), record in zip(run.comparison.outcomes, records, strict=True):
                    found[comparison.level, outcome, comparison.pair] = record, run
                if advance is not None:
                    advance(len(run.comparison.outcomes))
        rows, runs = map(list, zip(*(found[key] for key in sorted(found)), strict=True))
        adjust_family(rows, self.adjust)
        return Findings(rows, runs, by_columns(list(by_names)), [])

    def _note_order(self, gathering: Gathering) -> None:
        """Sorting a file must not turn a test round unnoticed."""
        request, names, column = gathering.request, gathering.names, gathering.roles.group
        is_given = request.groups or request.control is not None or gathering.groups.in_order
        if column is None or is_given or len(names) < 2:
            return
        is_trend = "increasing" in self.test.alternatives
        alternative = self.runner.options.get("alternative", "two-sided")
        if not is_trend and self.test.checked_alternative(alternative) == "two-sided":
            return
        parts = [re.fullmatch(r"(\D*?)(-?\d+(?:[.,]\d+)?)(\D*)", name) for name in names]
        doses = [float(part[2].replace(",", ".")) for part in parts if part]
        advice = f"To confirm it, give {option('groups', names)}; or give the order that you mean."
        if len(doses) == len(names):
            rising = [name for _, name in sorted(zip(doses, names, strict=True))]
            if rising == names:
                return
            advice = f"For rising order, give {option('groups', rising)}."
        table = gathering.table
        table.notes.append(
            f'{table.source}: the groups of column "{table.header[column]}" were taken as they '
            f"come: {', '.join(names)}. That order sets the direction of the test. {advice}"
        )


def _source_columns(gathering: Gathering) -> Record:
    """The names of the columns that sorted the rows, for a report."""
    roles, header = gathering.roles, gathering.table.header
    places: dict[str, Sequence[int | None]] = {
        "group_column": [roles.group],
        "subject_column": [roles.subject],
        "strata_columns": roles.strata,
        "by_columns": roles.by,
    }
    named = {key: [str(header[i]) for i in own if i is not None] for key, own in places.items()}
    return {key: ", ".join(names) for key, names in named.items() if names}
