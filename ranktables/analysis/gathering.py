"""From a table, long or wide, or from typed values, to the samples of each comparison."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ranktables.analysis.requests import Request
from ranktables.analysis.roles import (
    check_columns,
    chosen_groups,
    compared,
    crossed,
    find_roles,
    members,
)
from ranktables.core.arrays import Array
from ranktables.core.design_types import DesignType
from ranktables.core.rank_test import RankTest
from ranktables.datafiles.grids import folded, listed
from ranktables.datafiles.numerals import is_missing, looks_numeric, typed_numbers, words_of
from ranktables.datafiles.options import ReadOptions, option
from ranktables.datafiles.reading import warn_of
from ranktables.datafiles.tables import FrameTable, Labels, Table, Values, with_room_for_gaps
from ranktables.datafiles.values import holds_values, looks_like_value, read_events, read_values
from ranktables.errors import ArgumentError, TooLargeError

MOST_TESTS = 1_000_000
LARGEST_COUNT = 10**12


class Sample(NamedTuple):
    """`values` has a row for each outcome. The other arrays go with its columns.

    With `categories`, the values are places in that order. With a `date_unit`, they are dates,
    counted in it from 1970.
    """

    name: str
    values: Array
    counts: Array | None = None
    events: Array | None = None
    strata: Array | None = None
    categories: tuple[Any, ...] | None = None
    date_unit: str = ""


class Comparison(NamedTuple):
    """Samples that are compared on several outcomes, each given as its place and its name.

    `level` and `pair` are its own places among the levels of `by` and among the pairs.
    `unplaced` counts the rows that belong to no sample for want of a label. `categories` are
    those of the first sample that has any, and `unit` is that of differences of dates or times.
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
    unit: str = ""


class _Level(NamedTuple):
    """Every sample at one level of `by`, the rows of each, and the scale that they share."""

    level: int
    rows: list[Array]
    samples: list[Sample]
    outcomes: list[tuple[int, Any]]
    read: Values


class Gathering:
    """Reads every column that the request names, and allocates the rows to samples."""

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
        self.control = self._control()
        self.pairs = compared(self.names, request, self.control)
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
        self.events = None if roles.event is None else read_events(table, roles.event, self.rows)
        self._read: dict[tuple[int, ...], list[tuple[list[int], Values]]] = {}

    def _groups(self, column: int) -> tuple[Labels, Array]:
        try:
            return chosen_groups(self.table, column, self.test, self.request)
        except ArgumentError:
            # A second header row also looks like one group too many, and is the true cause.
            if not (self.request.groups or self.request.order or self.test.design_type.most == 1):
                read_values(
                    self.table,
                    self.roles.values,
                    np.arange(len(self.table)),
                    alike=False,
                    lifetimes=True,
                )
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
        _note_shares(self.table, columns)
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

    def _values(self, columns: list[int], alike: bool) -> list[tuple[list[int], Values]]:
        """The columns in sets that share a scale, read once however often they are asked for."""
        if tuple(columns) not in self._read:
            self._read[tuple(columns)] = self._read_values(columns, alike)
        return self._read[tuple(columns)]

    def _read_values(self, columns: list[int], alike: bool) -> list[tuple[list[int], Values]]:
        table, design, order = self.table, self.test.design_type, self.request.order
        if design.in_sequence and not order and table.is_numeric(columns[0], True) is False:
            kinds = {cell for cell in table.sample(columns[0]) if not is_missing(cell)}
            if len(kinds) < 3 or not holds_values(table, columns[0]):
                return [(columns, Values([table.labels(c, most=0).as_text() for c in columns]))]
        found = read_values(
            table, columns, self.rows, alike=alike, order=order, lifetimes=design.takes_events
        )
        marked = [(own[0], values.events[0]) for own, values in found if values.events]
        if self.events is not None:
            for column, events in marked:
                for row in np.flatnonzero((events == 0) & (self.events == 1))[:1].tolist():
                    raise ArgumentError(
                        f'{table.place([row])}: the time in column "{table.header[column]}" is '
                        f"marked as censored, but {option('event')} gives an event. Correct one, "
                        f"or name the code of an event with {option('event_code')}."
                    )
        elif design.takes_events and not marked and len(self.roles.used) < len(table.header):
            table.notes.append(
                f"{table.source}: every time counts as an event. If some are censored, name the "
                f"column that says so with {option('event')}."
            )
        return found

    def _answers(self, levels: list[Array]) -> Values:
        """The values of a tally: its numbers, its words in `order`, or else its rows in turn."""
        table, columns = self.table, self.roles.values
        if columns and (self.request.order or table.is_numeric(columns[0])):
            return self._values(columns, alike=False)[0][1]
        places = np.full(len(table), np.nan)
        labels = table.labels(columns[0], most=0) if columns else None
        strata = self.strata.codes if self.strata else np.zeros(len(table), np.int64)
        parts = [rows[own] for rows in levels for own in members(strata[rows], strata.max() + 1)]
        if labels is None:
            _note_unused_answers(table, self.roles.used, parts)
        else:
            parts = [rows[labels.codes[rows] >= 0] for rows in parts]
            for rows in parts:
                self._check_once(rows, columns[0], labels, "in the tally")
            if labels.in_order:
                return Values([np.where(labels.codes < 0, np.nan, labels.codes)], (*labels.names,))
            _check_one_order(table, labels, parts)
            _note_other_order(table, columns[0], parts)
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

    def _sample(
        self, name: str, values: Array, rows: Array, counts: Array | None, read: Values, place: int
    ) -> Sample:
        """`place` is that of the sample's column in `read`."""
        events = read.events[place] if read.events and self.events is None else self.events
        counts, events, strata = (
            each if each is None else each[rows]
            for each in (counts, events, None if self.strata is None else self.strata.codes)
        )
        return Sample(
            name, values[:, rows], counts, events, strata, read.categories, read.date_unit
        )

    def comparisons(self, together: bool = False) -> Iterator[Comparison]:
        """With `together`, one for each level with all its groups, whatever pairs were asked."""
        everyone = members(self.levels.codes, len(self.levels.names))
        levels = [rows[self.is_used[rows]] for rows in everyone]
        unplaced = [rows[self.unplaced[rows]] for rows in everyone]
        pairs = [tuple(range(len(self.names)))] if together else self.pairs
        incomplete: set[int] = set()
        for level, groups, every, outcomes, read in (self._wide if self.is_wide else self._long)(
            levels
        ):
            for pair, chosen in enumerate(pairs):
                samples = [every[place] for place in chosen]
                if self.subjects is not None:
                    subjects = self.subjects.codes[levels[level]]
                    if not self.is_wide:
                        samples, subjects = self._matched(samples, [groups[i] for i in chosen])
                    gaps = np.any([pd.isna(each.values).any(axis=0) for each in samples], axis=0)
                    incomplete.update(subjects[gaps].tolist())
                yield Comparison(
                    samples=samples,
                    outcomes=outcomes,
                    categories=next((s.categories for s in samples if s.categories), None),
                    by=self.levels.values[level],
                    level=level,
                    pair=pair,
                    unplaced=self._lost(unplaced[level], chosen),
                    strata=tuple(self.strata.names) if self.strata else (),
                    is_one_of_several=len(self.roles.values) > 1,
                    unit=read.unit,
                )
        if incomplete := incomplete - {-1}:
            self._note_incomplete(sorted(incomplete))

    def _note_incomplete(self, subjects: list[int]) -> None:
        """P1 and p1, or 01 and 1, are likely to be one subject if either lacks a value."""
        assert self.subjects is not None and self.roles.subject is not None
        table, names = self.table, self.subjects.names
        count, column = len(subjects), table.header[self.roles.subject]
        note = (
            f'{table.source}: {listed(names[code] for code in subjects[:13])} of column "{column}" '
            f"{f'({count:,} subjects) were' if count > 1 else 'was'} dropped as incomplete"
            f"{' from some tests' * (self.size > 1)}."
        )
        spellings: dict[str, list[str]] = {}
        for name in [] if self.is_wide else names:
            key = re.sub(r"(?<!\d)0+(?=\d)|\s", "", folded(name))
            spellings.setdefault(key, []).append(name)
        dropped = {names[code] for code in subjects}
        twins = [own for own in spellings.values() if own[1:] and not dropped.isdisjoint(own)]
        if twins:
            pairs = "; ".join(f'"{one}" and "{other}"' for one, other, *_ in twins[:3])
            note += f" {pairs} were kept apart. Spell them alike if they are one subject."
        table.notes.append(note)

    def _lost(self, rows: Array, chosen: tuple[int, ...]) -> int:
        """How many observations in these rows may have belonged to the chosen groups."""
        if len(rows) and not self.is_wide:
            rows = rows[np.isin(self.groups.codes[rows], (-1, *chosen))]
        return len(rows) if self.counts is None else int(self.counts[rows].sum())

    def _wide(self, levels: list[Array]) -> Iterator[_Level]:
        columns, outcome = self.roles.columns, None
        counts: list[Any] = [self.counts] * len(columns)
        if self.request.tally:
            sources, counts = [(self._answers(levels), 0)] * len(columns), self._counts(columns)
            outcome = self.table.header[self.roles.values[0]] if self.roles.values else None
        else:
            sets = self._values(columns, alike=self.test.design_type.one_scale)
            found = {c: (read, place) for own, read in sets for place, c in enumerate(own)}
            sources = [found[column] for column in columns]
        for level, rows in enumerate(levels):
            if self.subjects is not None and self.roles.subject is not None:
                self._check_once(rows, self.roles.subject, self.subjects, "in the table")
            samples = [
                self._sample(name, read.columns[place][None], rows, each, read, place)
                for name, (read, place), each in zip(self.names, sources, counts, strict=True)
            ]
            shared = sources[0][0] if self.test.design_type.one_scale else Values([])
            yield _Level(level, [rows] * len(samples), samples, [(0, outcome)], shared)

    def _long(self, levels: list[Array]) -> Iterator[_Level]:
        places = {column: place for place, column in enumerate(self.roles.values)}
        for columns, read in self._values(self.roles.values, alike=False):
            values = np.array(read.columns)
            outcomes = [(places[column], self.table.header[column]) for column in columns]
            for level, rows in enumerate(levels):
                groups = [rows[own] for own in members(self.groups.codes[rows], len(self.names))]
                samples = [
                    self._sample(name, values, own, self.counts, read, 0)
                    for name, own in zip(self.names, groups, strict=True)
                ]
                yield _Level(level, groups, samples, outcomes, read)

    def _matched(self, samples: list[Sample], groups: list[Array]) -> tuple[list[Sample], Array]:
        """A column for each subject, with NaN where the subject has no row; and the subjects."""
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
        return matched, subjects


_SHARES = "%", "percent"


def _check_one_order(table: Table, labels: Labels, parts: Sequence[Array]) -> None:
    """Each level or stratum lists the answers anew, and none may contradict another."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for rows in parts:
        for lower, higher in pairwise(labels.codes[rows].tolist()):
            sorter.add(higher, lower)
    try:
        sorter.prepare()
    except CycleError as error:
        one, other = (labels.names[code] for code in error.args[1][:2])
        raise ArgumentError(
            f'{table.source}: "{one}" and "{other}" do not come in the same order throughout the '
            f"tally. Give the answers from lowest to highest with {option('order')}."
        ) from None


def _note_other_order(table: Table, column: int, parts: Sequence[Array]) -> None:
    """The rows of a tally rise as they come, even if their answers are numbered otherwise."""
    if not holds_values(table, column):
        return
    notes = len(table.notes)
    try:
        ((_, read),) = read_values(table, [column], np.concatenate(parts), alike=False)
    except ArgumentError:  # classes such as <18, 18-30 and >30
        return
    finally:
        del table.notes[notes:]
    if any((np.diff(read.columns[0][rows]) < 0).any() for rows in parts):
        table.notes.append(
            f"{table.source}: the rows of the tally were taken from lowest to highest as they "
            f'come, though the answers in column "{table.header[column]}" do not rise. Give '
            f"another order with {option('order')}."
        )


def _note_unused_answers(table: Table, used: Sequence[int], parts: Sequence[Array]) -> None:
    """With no column of answers the rows rise in turn, whatever numbers stand beside them."""
    first = None if 0 in used else table.distinct([0])
    if first is not None and table.is_numeric(0):
        names = pd.Series(first.texts).iloc[first.codes[:, 0]]
        way_out = f"give {option('value', table.header[0])}"
    elif (index := table.row_labels()) is not None:
        names, way_out = pd.Series(index), "call sort_index() first"
    else:
        return
    numbers = pd.to_numeric(names, errors="coerce")
    if not all(numbers.iloc[rows].dropna().is_monotonic_increasing for rows in parts):
        table.notes.append(
            f"{table.source}: the rows of the tally were taken from lowest to highest as they "
            f"come, though the numbers that label them do not rise. If those are the answers, "
            f"{way_out}."
        )


def _note_shares(table: Table, columns: Sequence[int]) -> None:
    for name in (str(table.header[column]) for column in columns):
        if any(sign in name.lower() for sign in _SHARES):
            table.notes.append(
                f'{table.source}: column "{name}" was read as counts. A test needs the numbers of '
                "observations, not their percentages."
            )
            return


_IGNORED = "value", "group", "groups", "columns"


def typed_comparison(
    test: RankTest, typed: list[tuple[str, str]], request: Request, reading: ReadOptions
) -> Comparison:
    """`typed` holds each sample's flag and its text."""
    design = test.design_type
    for name, default in Request._field_defaults.items():
        if getattr(request, name) != default and name not in _IGNORED:
            raise ArgumentError(f"{option(name)} needs a FILE, not typed values.")
    if not design.fewest <= len(typed) <= (design.most or len(typed)) or typed[0][0] == "--y":
        takes = {None: "--sample for each group", 2: "--x and --y", 1: "--x alone"}[design.most]
        raise ArgumentError(f"{test.id} takes {takes}.")
    samples = [(flag, words_of(flag, text, reading.decimal)) for flag, text in typed]
    words = samples[0][1]
    every = [word for _, each in samples for word in each]
    has_limits = reading.below or reading.tie_below or reading.tie_above
    if reading.event_code is not None:
        raise ArgumentError(f"{option('event_code')} needs a FILE. Type a censored time as 12+.")
    if design.matched and len({len(each) for _, each in samples}) > 1:
        lengths = " and ".join(str(len(each)) for _, each in samples)
        raise ArgumentError(f"Paired samples must have the same length; got {lengths}.")
    if design.in_sequence and not any(map(looks_numeric, words)):
        labels = list(words[0]) if len(words) == 1 else words
        arrays = [np.array([None if is_missing(word) else word for word in labels], object)]
    elif has_limits or any(looks_like_value(w) and not looks_numeric(w, True) for w in every):
        return _typed_values(design, samples, reading)
    else:
        arrays = typed_numbers(samples, reading)
    return Comparison([Sample("", array[None]) for array in arrays], [(0, None)])


def _typed_values(
    design: DesignType, typed: list[tuple[str, list[str]]], reading: ReadOptions
) -> Comparison:
    """Typed values such as <0.5 and 12+ are read as the columns of a table."""
    frame = pd.DataFrame([words for _, words in typed], [flag for flag, _ in typed], dtype=object).T
    table = FrameTable(frame.set_axis(frame.index + 1), reading, (), "The typed values")
    columns, rows = range(len(typed)), np.arange(len(table))
    sets = read_values(table, columns, rows, alike=design.one_scale, lifetimes=design.takes_events)
    samples = {}
    for own, read in sets:
        for place, column in enumerate(own):
            size = len(typed[column][1])
            events = read.events[place][:size] if read.events else None
            values = read.columns[place][None, :size]
            samples[column] = Sample(
                "", values, events=events, categories=read.categories, date_unit=read.date_unit
            )
    warn_of(table.notes)
    categories = next((read.categories for _, read in sets if read.categories), None)
    shared = sets[0][1] if design.one_scale else Values([])
    ordered = [samples[column] for column in columns]
    return Comparison(ordered, [(0, None)], categories, unit=shared.unit)
