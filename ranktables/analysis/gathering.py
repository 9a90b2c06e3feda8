"""From a table, long or wide, to the samples of each comparison."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.frames import with_room_for_gaps
from ranktables.analysis.grouping import (
    check_columns,
    chosen_groups,
    compared,
    crossed,
    members,
)
from ranktables.analysis.requests import Request
from ranktables.analysis.roles import find_roles
from ranktables.analysis.tallies import check_one_order, note_shares, note_unused_answers
from ranktables.core.arrays import Array
from ranktables.core.rank_test import RankTest
from ranktables.datafiles.grids import folded, listed
from ranktables.datafiles.numerals import is_missing, looks_numeric
from ranktables.datafiles.options import option
from ranktables.datafiles.tables import Labels, Table, Values
from ranktables.errors import ArgumentError, TooLargeError

MOST_TESTS = 1_000_000
LARGEST_COUNT = 10**12
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0, "": np.nan, "na": np.nan}


class Sample(NamedTuple):
    """`values` has a row for each outcome. The other arrays go with its columns."""

    name: str
    values: Array
    counts: Array | None = None
    events: Array | None = None
    strata: Array | None = None


class Comparison(NamedTuple):
    """Samples that are compared on several outcomes, each given as its place and its name.

    `level` and `pair` are its own places among the levels of `by` and among the pairs.
    `unplaced` counts the rows that belong to no sample for want of a label.
    """

    samples: list[Sample]
    outcomes: list[tuple[int, Any]]
    categories: tuple[Any, ...] | None = None
    by: tuple[Any, ...] = ()
    level: int = 0
    pair: int = 0
    unplaced: int = 0
    strata: tuple[str, ...] = ()
    is_one_of_several: bool = False


class Gathering:
    """Reads every column that the request names, and deals the rows out."""

    def __init__(self, table: Table, test: RankTest, request: Request) -> None:
        self.table, self.test, self.request = table, test, request
        roles = self.roles = find_roles(table, request, test.design_type)
        self.is_wide = bool(roles.columns)
        if self.is_wide:
            check_columns(roles, test.design_type, request)
        measured = roles.columns or roles.values
        labels = [column for column in roles.used if column not in measured]
        table.prepare(measured, labels, roles.group, request.tally)
        table.count_merged_values_once(measured)
        self.by_names = [table.header[column] for column in roles.by]
        self.levels = crossed(table, roles.by)
        if not self.levels.names:
            raise ArgumentError(f"{table.source}: no row has a level of {option('by')}.")
        self.unplaced = np.zeros(len(table), bool)
        self.groups = Labels(np.zeros(len(table), np.int64), [""], [None])
        self.names = [str(table.header[column]) for column in roles.columns]
        if roles.group is not None:
            self.groups, self.unplaced = self._groups(roles.group)
            self.names = self.groups.names
        self.names = self.names or [""]
        self.pairs = compared(self.names, request, self._control())
        self.size = (
            len(self.levels.names) * len(self.pairs) * (1 if self.is_wide else len(measured))
        )
        if self.size > MOST_TESTS:
            raise TooLargeError(f"That makes {self.size:,} tests; the limit is {MOST_TESTS:,}.")
        self.subjects = None if roles.subject is None else table.labels(roles.subject, most=0)
        self.strata = crossed(table, roles.strata) if roles.strata else None
        for needed in (self.strata, None if self.is_wide else self.subjects):
            if needed is not None:
                self.unplaced |= (needed.codes < 0) & (self.groups.codes >= 0)
        self.is_used = (self.levels.codes >= 0) & (self.groups.codes >= 0) & ~self.unplaced
        self.rows = np.flatnonzero(self.is_used)
        self.counts = None if roles.counts is None else self._counts([roles.counts])[0]
        self.events = None if roles.event is None else self._events(roles.event)
        if (
            test.design_type.takes_events
            and roles.event is None
            and len(roles.used) < len(table.header)
        ):
            table.notes.append(
                f"{table.source}: every time counts as an event. If some are censored, name the "
                f"column that says so with {option('event')}."
            )

    def _groups(self, column: int) -> tuple[Labels, Array]:
        try:
            return chosen_groups(self.table, column, self.test, self.request)
        except ArgumentError:
            # A second header row also looks like one group too many, and is the true cause.
            if not (self.request.groups or self.request.order or self.test.design_type.most == 1):
                self.table.numbers(self.table.alike(self.roles.values)[0])
            raise

    def _control(self) -> int | None:
        name, roles = self.request.control, self.roles
        if name is None:
            return None
        if roles.group is not None:
            return self.table.chosen_groups(roles.group, self.groups, [name])[0]
        if (column := self.table.find(name)) not in roles.columns:
            raise ArgumentError(f'The control "{name}" must be one of {option("columns")}.')
        return roles.columns.index(column)

    def _check(self, column: int, values: Array, valid: Array, what: str) -> None:
        for row in np.flatnonzero(~valid & self.is_used)[:1].tolist():
            text = "" if values[row] != values[row] else f"{values[row]:.15g}"
            raise ArgumentError(f"{self.table.where(row, column, text)} is not {what}.")

    def _counts(self, columns: list[int]) -> list[Array]:
        rows = np.flatnonzero(self.is_used | self.unplaced)
        found = []
        note_shares(self.table, columns)
        read = self.table.numbers(columns, rows, measured=False).columns
        for column, counts in zip(columns, (each.astype(float) for each in read), strict=True):
            if self.request.tally and len(gaps := np.flatnonzero(np.isnan(counts) & self.is_used)):
                counts[gaps] = 0
                name = self.table.header[column]
                self.table.notes.append(
                    f'{self.table.place(gaps)}: no count for "{name}"; taken as 0.'
                )
            valid = (counts >= 0) & (counts <= LARGEST_COUNT) & (counts == np.floor(counts))
            self._check(
                column, counts, valid, f"a count, a whole number from 0 to {LARGEST_COUNT:,}"
            )
            found.append(np.where(valid, counts, 0).astype(np.int64))
        return found

    def _events(self, column: int) -> Array:
        codes, texts, _ = self.table.distinct([column])
        truths = [_TRUTHS.get(folded(text), 2) for text in texts]
        events: Array = np.array(truths, float)[codes[:, 0]]
        what = "1, for an event, or 0, for a censored time"
        if (events[self.rows] == 2).any():
            words = np.array([not (looks_numeric(text) or is_missing(text)) for text in texts])
            for row in self.rows[(words[codes[:, 0]] & (events == 2))[self.rows]][:1].tolist():
                place = self.table.where(row, column, texts[codes[row, 0]])
                raise ArgumentError(f"{place} is not {what}.")
            events = (
                self.table.numbers([column], self.rows, measured=False).columns[0].astype(float)
            )
        self._check(column, events, np.isin(events, (0, 1)) | np.isnan(events), what)
        return events

    def _read(self, columns: list[int], alike: bool) -> Values:
        table, order = self.table, self.request.order
        if order:
            return table.answers(columns, order, self.rows)
        if self.test.design_type.in_sequence and table.is_numeric(columns[0], True) is False:
            return Values([table.labels(column, most=0).as_text() for column in columns])
        return table.numbers(columns, self.rows, alike)

    def _answers(self, levels: list[Array]) -> Values:
        """The values of a tally: its numbers, its words in `order`, or else its rows in turn."""
        table, columns = self.table, self.roles.values
        if columns and (self.request.order or table.is_numeric(columns[0])):
            return self._read(columns, alike=False)
        places = np.full(len(table), np.nan)
        labels = table.labels(columns[0], most=0) if columns else None
        strata = self.strata.codes if self.strata else np.zeros(len(table), np.int64)
        parts = [rows[own] for rows in levels for own in members(strata[rows], strata.max() + 1)]
        if labels is None:
            note_unused_answers(table, self.roles.used, parts)
        else:
            parts = [rows[labels.codes[rows] >= 0] for rows in parts]
            for rows in parts:
                self._check_once(rows, columns[0], labels, "in the tally")
            if labels.in_order:
                return Values([np.where(labels.codes < 0, np.nan, labels.codes)], (*labels.names,))
            check_one_order(table, labels, parts)
        for rows in parts:
            places[rows] = np.arange(len(rows))
        names: list[Any] = list(range(1, int(np.nanmax(places, initial=0)) + 2))
        if labels is not None and (labels.codes == places)[~np.isnan(places)].all():
            names = labels.names
        return Values([places], tuple(names))

    def _check_once(self, rows: Array, column: int, labels: Labels, within: str) -> None:
        codes = labels.codes[rows]
        for code in codes[pd.Index(codes).duplicated() & (codes >= 0)][:1].tolist():
            raise ArgumentError(
                f'{self.table.place(rows[codes == code])}: "{labels.names[code]}" of column '
                f'"{self.table.header[column]}" appears more than once {within}. Keep one row, or '
                f"tell them apart with {option('by')}."
            )

    def _sample(self, name: str, values: Array, rows: Array, counts: Array | None) -> Sample:
        extras = counts, self.events, self.strata and self.strata.codes
        return Sample(name, values[:, rows], *(e if e is None else e[rows] for e in extras))

    def comparisons(self) -> Iterator[Comparison]:
        everyone = members(self.levels.codes, len(self.levels.names))
        levels = [rows[self.is_used[rows]] for rows in everyone]
        unplaced = [rows[self.unplaced[rows]] for rows in everyone]
        arrange = self._wide if self.is_wide else self._long
        for level, pair, samples, outcomes, categories in arrange(levels):
            yield Comparison(
                samples=samples,
                outcomes=outcomes,
                categories=categories,
                by=self.levels.values[level],
                level=level,
                pair=pair,
                unplaced=self._lost(unplaced[level], self.pairs[pair]),
                strata=tuple(self.strata.names) if self.strata else (),
                is_one_of_several=len(self.roles.values) > 1,
            )

    def _lost(self, rows: Array, chosen: tuple[int, ...]) -> int:
        """How many observations in these rows may have belonged to the chosen groups."""
        if len(rows) and not self.is_wide:
            rows = rows[np.isin(self.groups.codes[rows], (-1, *chosen))]
        return len(rows) if self.counts is None else int(self.counts[rows].sum())

    def _wide(self, levels: list[Array]) -> Iterator[tuple[Any, ...]]:
        columns, outcome = self.roles.columns, None
        counts: list[Any] = [self.counts] * len(columns)
        if self.request.tally:
            (answers,), categories = self._answers(levels)
            values, counts = [answers] * len(columns), self._counts(columns)
            outcome = self.table.header[self.roles.values[0]] if self.roles.values else None
        else:
            values, categories = self._read(columns, alike=self.test.design_type.one_scale)
        for level, rows in enumerate(levels):
            if self.subjects is not None and self.roles.subject is not None:
                self._check_once(rows, self.roles.subject, self.subjects, "in the table")
            samples = [
                self._sample(name, column[None], rows, each)
                for name, column, each in zip(self.names, values, counts, strict=True)
            ]
            for pair, chosen in enumerate(self.pairs):
                yield level, pair, [samples[i] for i in chosen], [(0, outcome)], categories

    def _long(self, levels: list[Array]) -> Iterator[tuple[Any, ...]]:
        places = {column: place for place, column in enumerate(self.roles.values)}
        for columns in self.table.alike(self.roles.values):
            read, categories = self._read(columns, alike=False)
            values, outcomes = np.array(read), [(places[c], self.table.header[c]) for c in columns]
            for level, rows in enumerate(levels):
                groups = [rows[own] for own in members(self.groups.codes[rows], len(self.names))]
                samples = [
                    self._sample(name, values, own, self.counts)
                    for name, own in zip(self.names, groups, strict=True)
                ]
                for pair, chosen in enumerate(self.pairs):
                    found = [samples[place] for place in chosen]
                    if self.subjects is not None:
                        found = self._matched(found, [groups[place] for place in chosen])
                    yield level, pair, found, outcomes, categories

    def _matched(self, samples: list[Sample], groups: list[Array]) -> list[Sample]:
        """A column for each subject, with NaN where the subject has no row."""
        assert self.subjects is not None and self.roles.subject is not None
        subjects = np.unique(self.subjects.codes[np.concatenate(groups)])
        matched = []
        for sample, rows in zip(samples, groups, strict=True):
            within = f"in {listed([sample.name]) or 'the table'}"
            self._check_once(rows, self.roles.subject, self.subjects, within)
            values = (
                sample.values if len(rows) == len(subjects) else with_room_for_gaps(sample.values)
            )
            spread = np.empty((len(values), len(subjects)), values.dtype)
            if len(rows) < len(subjects):
                spread[:] = np.nan
            spread[:, subjects.searchsorted(self.subjects.codes[rows])] = values
            matched.append(sample._replace(values=spread))
        return matched
