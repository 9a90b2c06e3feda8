"""Tests on a table of data, from the caller's keywords to one row for each test."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from ranktables.analysis.findings import ADJUSTMENTS, SINGLE_STEP, Findings, by_columns, findings_of
from ranktables.analysis.gathering import Comparison, Gathering, Sample
from ranktables.analysis.requests import Request, checked_request
from ranktables.analysis.running import PosthocRunner, Record, Run, Runner, posthoc_rows, records_of
from ranktables.catalog.posthoc import compare
from ranktables.catalog.signatures import Data, Method, NanPolicy, Ties
from ranktables.core.rank_test import EVERY_TEST, RankTest, find_any_test
from ranktables.datafiles.formats import Path, open_table
from ranktables.datafiles.options import ReadOptions, checked_options, option
from ranktables.datafiles.reading import Codes, Mark, warn_of
from ranktables.datafiles.tables import FrameTable, with_room_for_gaps
from ranktables.errors import ArgumentError, one_of
from ranktables.inference.inputs import prepared
from ranktables.lookup.arguments import Number, checked_alpha

Names = Hashable | Iterable[Hashable]
Adjustment = Literal["holm", "bonferroni", "bh", "single-step", "none"]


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
    posthoc: bool = False,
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
    strata, event: the columns for `van_elteren` and `logrank`, which takes both.
    order: answers given in words, from lowest to highest.
    count: the column that says how many observations each row stands for.
    tally: the `columns` hold counts, with one row for each answer, lowest first.
    by: run the test for each level of these columns.
    pairwise, control: compare every pair of groups; or each group, as x, with this one.
    posthoc: follow `kruskal_wallis` by Dunn's comparisons, or `friedman` by Nemenyi's.
    adjust: the default is `single-step` for those comparisons, `holm` for other pairs of groups,
        and otherwise `none`. All but `single-step` run over every outcome and level.
    confidence: the level of the intervals.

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
        posthoc=posthoc,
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


def dunn(
    *groups: Data,
    control: Hashable = None,
    adjust: Adjustment = "single-step",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> pd.DataFrame:
    """Dunn's test: which groups differ, on the joint ranks of the Kruskal-Wallis test.

    Each group is an argument. The DataFrame is as from `analyze`, with a row for each pair, or for
    each group against the one whose place (from 0) or Series name is `control`. `statistic` is z,
    first less second, and `pvalue` is two-sided. The single-step `adjusted_pvalue` is the
    probability that the largest |z| among the comparisons is as great, if no group differs.

    >>> dunn([1, 2], [3, 4], [5, 6], control=0)[["x", "y", "statistic", "adjusted_pvalue"]].round(3)
       x  y  statistic  adjusted_pvalue
    0  1  0      1.069            0.600
    1  2  0      2.138            0.044
    """
    return _posthoc_frame(
        "dunn",
        groups,
        control,
        adjust,
        method=method,
        nan_policy=nan_policy,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )


def nemenyi(
    *treatments: Data,
    control: Hashable = None,
    adjust: Adjustment = "single-step",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> pd.DataFrame:
    """Nemenyi's test: which treatments differ, on the ranks within blocks of Friedman's test.

    Each treatment is an argument, with one value for each block. `statistic` is the difference of
    two rank sums, first less second. All else is as in `dunn`.

    >>> found = nemenyi([1, 1, 1], [2, 2, 2], [3, 3, 3])
    >>> found.loc[1:1, ["x", "y", "statistic", "exact_pvalue"]]
       x  y  statistic exact_pvalue
    1  0  2       -6.0        1/108
    """
    return _posthoc_frame(
        "nemenyi",
        treatments,
        control,
        adjust,
        method=method,
        nan_policy=nan_policy,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )


def _posthoc_frame(
    test: str, given: Sequence[Any], control: Any, adjust: str, **options: Any
) -> pd.DataFrame:
    adjust = one_of("adjust", adjust, ADJUSTMENTS)
    given = [list(each) if isinstance(each, Iterator) else each for each in given]
    names = [getattr(each, "name", None) for each in given]
    if None in names or len(set(names)) < len(names):
        names = list(range(len(given)))
    if isinstance(control, str) and control in names:
        control = names.index(control)
    found = compare(test, given, control=control, **options)
    samples = []
    for name, sample in zip(names, prepared(list(map(str, names)), given), strict=True):
        values = sample.values
        if sample.masked is not None:
            values = np.where(sample.masked, np.nan, with_room_for_gaps(values))
        samples.append(Sample(str(name), values[None], sample.counts, categories=sample.categories))
    entire = Comparison(samples, [(0, None)])
    rows = posthoc_rows(find_any_test(test), entire, found, range(len(samples)), control)
    return findings_of(list(rows), adjust).to_frame()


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
        self.alpha = 1 - checked_alpha(confidence, option("confidence").rstrip("=")).exact
        self.test, self.confidence, self.options = test, confidence, options
        self.runner = None if test.compares_pairs else Runner(test, options, singly)
        self.posthoc = None
        if test.compares_pairs or request.posthoc:
            self.posthoc = PosthocRunner(find_any_test(test.posthoc or test.id), options)
        default = SINGLE_STEP if self.posthoc else "holm" if request.compares_pairs else "none"
        self.adjust = one_of(option("adjust").rstrip("="), adjust or default, ADJUSTMENTS)
        if self.adjust == SINGLE_STEP and not self.posthoc:
            able = " and ".join(each.id for each in EVERY_TEST.values() if each.compares_pairs)
            raise ArgumentError(
                f"The single-step adjustment is for {able}, and for {option('posthoc', True)}."
            )

    def of(self, gathering: Gathering, advance: Callable[[int], Any] = int) -> Findings:
        """`advance` is told how many more tests are done."""
        table = gathering.table
        comparisons = gathering.comparisons(together=self.posthoc is not None)
        findings = self.of_comparisons(comparisons, gathering.control, advance)
        findings = findings._replace(by=by_columns(gathering.by_names), notes=table.notes)
        sources = _source_columns(gathering)
        for record in findings.records:
            record |= sources
        answered = ["method" in record for record in findings.records]
        obstacles = [(place, run) for place, run in enumerate(findings.runs) if run.obstacle]
        for place, run in obstacles[:3]:
            title = findings.title(place)
            problem = f"{table.source}{', ' * bool(title)}{title}: {run.obstacle}"
            if len(findings.runs) == 1 or not any(answered):
                raise ArgumentError(f"{problem}.")
            ending = "the other groups were tested" if answered[place] else "there is no result"
            table.notes.append(f"{problem}, so {ending}.")
        if len(obstacles) > 3:
            table.notes.append(f"{table.source}: {len(obstacles) - 3:,} more tests lack values.")
        self._note_order(gathering)
        return findings

    def of_comparisons(
        self,
        comparisons: Iterable[Comparison],
        control: int | None = None,
        advance: Callable[[int], Any] = int,
    ) -> Findings:
        """With post hoc comparisons each must hold all the samples, and `control` is a place."""
        rows: list[tuple[Record, Run]] = []
        for comparison in comparisons:
            for run in self.runner.runs(comparison) if self.runner else ():
                rows += ((each, run) for each in records_of(self.test, run, self.confidence))
                advance(0 if self.posthoc else len(run.comparison.outcomes))
            for row in self.posthoc.rows(comparison, control) if self.posthoc else ():
                rows.append(row)
                advance(1)
        return findings_of(rows, self.adjust)

    def _note_order(self, gathering: Gathering) -> None:
        """Sorting a file must not turn a test round unnoticed."""
        request, names, column = gathering.request, gathering.names, gathering.roles.group
        is_given = request.groups or request.control is not None or gathering.groups.in_order
        if column is None or is_given or len(names) < 2:
            return
        is_trend = "increasing" in self.test.alternatives
        alternative = self.options.get("alternative", "two-sided")
        if not is_trend and self.test.checked_alternative(alternative) == "two-sided":
            return
        parts = [re.fullmatch(r"(\D*?)(-?\d+(?:[.,]\d+)?)(\D*)", name) for name in names]
        doses = [float(part[2].replace(",", ".")) for part in parts if part]
        advice = f"To confirm it, give {option('groups', names)}; or give the order that you mean."
        units = {(p[1], p[3].strip().rstrip("s")) for p in parts if p and p[0] != "0"}
        if len(doses) == len(names) and len(units) == 1:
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
