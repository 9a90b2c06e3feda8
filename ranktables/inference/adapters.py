"""Input adapters: from rows of data to each test's statistic and tie pattern."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.statistic import Observed, Sizes
from ranktables.errors import ArgumentError, TooLargeError
from ranktables.inference.inputs import Batch
from ranktables.inference.noise import denoised
from ranktables.inference.typed_numbers import alike, shifted, significant

MOST_EXPANDED = 5_000_000


class RankSummary(NamedTuple):
    """One view of one data set. `numerator` is set where the no-ties table applies.

    `observe` is called only where that table does not answer. `pattern` is whatever, besides the
    sizes, the conditional distribution depends on; with None, it is not kept for later tests.
    `ties` says whether there are any, for a test that has no table to be ruled out by them.
    `table` has each sample's count at each distinct value, where the samples are ranked together.
    Where the data have `belied` that labels are exchangeable, the textbook test is the default.
    """

    sizes: Sizes
    numerator: int | None
    observe: Callable[[], Observed]
    pattern: Hashable = None
    ties: bool | None = None
    table: Array | None = None
    belied: bool = False

    @property
    def has_ties(self) -> bool:
        return self.numerator is None if self.ties is None else self.ties


class Untied(NamedTuple):
    """Which rows are surely free of ties and gaps, and for each view every row's numerator.

    Rows with the same numerators have the same answer. `summary` gives that of one row. Only the
    rows listed as `crowded` can have values that differ by rounding error; None stands for all.
    """

    clean: Array
    numerators: list[Array]
    summary: Callable[[int], list[RankSummary]]
    crowded: Array | None = None


class Tied(NamedTuple):
    """Many rows' tables, end to end: row i has `tables[ends[i] : ends[i + 1]]`.

    `summary` is called only for the rows that need one, which takes longer than enumerating does.
    """

    tables: Array
    ends: Array
    summary: Callable[[int], list[RankSummary]]


class InputAdapter(ABC):
    def centred(self, batch: Batch) -> Batch:
        """The rows to rank, where the test asks for more than `mu` and `digits` do."""
        return batch

    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        """The rows to rank, with `mu` taken off x and then rounded to significant `digits`."""
        if mu:
            x = rows[0] if digits is None else denoised(rows[0], digits)
            rows = shifted([x, *rows[1:]], mu)
        return rows if digits is None else alike([significant(row, digits) for row in rows])

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        """Arrays in each row of which it matters whether two values are equal."""
        return [np.concatenate(rows, axis=1)]

    def untied(self, rows: list[Array]) -> Untied | None:
        """The statistic of all the rows at once, if this kind has a quick way to it."""
        return None

    def tied(self, rows: list[Array], absent: list[Array] | None) -> Tied | None:
        """The two-way tables of all these rows at once, if this kind has a quick way to them."""
        return None

    @abstractmethod
    def summary(
        self, arrays: list[Array], counts: list[Array] | None, rng: np.random.Generator | None
    ) -> list[RankSummary]:
        """Each view of one test's samples, which have no missing values.

        A value stands for `counts` equal ones. `rng` breaks ties, and never comes with counts.
        """

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        """The sizes to report for a test without a result."""
        return tuple(map(len, arrays))


def tabulate(
    values: Array,
    labels: Array,
    kinds: int,
    rng: np.random.Generator | None = None,
    counts: Array | None = None,
) -> Array:
    """How many of each label equal each distinct value, rising."""
    if rng is None:
        places = np.unique(values, return_inverse=True)[1]
    else:
        shuffled = rng.permutation(len(values))
        places = np.empty_like(shuffled)
        places[shuffled[values[shuffled].argsort(kind="stable")]] = np.arange(len(values))
    cells = kinds * (int(places.max(initial=-1)) + 1)
    # Weights add up as doubles, which is exact for the largest counts allowed.
    table = np.bincount(places * kinds + labels, counts, cells)
    return table.astype(np.int64, copy=False).reshape(-1, kinds)


def expanded(arrays: list[Array], counts: list[Array]) -> list[Array]:
    if max(many.sum() for many in counts) > MOST_EXPANDED:
        raise TooLargeError(
            f"With this test and these options, the counts of a sample may add up to at most "
            f"{MOST_EXPANDED:,}."
        )
    return [values.repeat(many) for values, many in zip(arrays, counts, strict=True)]


def counts_or_ones(arrays: list[Array], counts: list[Array] | None) -> list[Array]:
    return counts or [np.ones(len(values), np.int64) for values in arrays]


def sorted_along(rows: Array) -> tuple[Array, Array]:
    """The order of each row, and the row in that order."""
    order = rows.argsort(axis=1)
    return order, rows.take(order) if len(rows) == 1 else np.take_along_axis(rows, order, 1)


class Case(NamedTuple):
    """One test's views. It has none where missing values leave it without a result."""

    views: list[RankSummary]
    sizes: Sizes = ()


class Cases(Sequence[Case]):
    """The distinct cases, the `tied` ones first, and which of them each row is.

    `crowded` is as in `Untied`.
    """

    def __init__(
        self,
        others: list[Case],
        places: Array | None = None,
        crowded: Array | None = None,
        tied: Tied | None = None,
    ) -> None:
        self.others, self.places, self.crowded, self.tied = others, places, crowded, tied
        self._tied_rows = len(tied.ends) - 1 if tied else 0

    def __len__(self) -> int:
        return self._tied_rows + len(self.others)

    def __getitem__(self, place: Any) -> Any:
        if self.tied and place < self._tied_rows:
            return Case(self.tied.summary(place))
        return self.others[place - self._tied_rows]


def read_cases(adapter: InputAdapter, batch: Batch, seed: int | None) -> Cases:
    rows, gaps = batch.rows, batch.gaps
    single = len(rows[0]) == 1
    quick = not (single and (gaps or batch.counts)) and "O" not in [row.dtype.kind for row in rows]
    untied = adapter.untied(rows) if quick else None
    if single and untied and untied.clean[0]:
        return Cases([Case(untied.summary(0))], None, untied.crowded)
    places, left = np.zeros(len(rows[0]), np.int64), np.ones(len(rows[0]), bool)
    clean = untied.clean if untied else ~left
    answerable = left & quick & (seed is None)
    if gaps and quick:
        clean = clean & ~np.any([gone.any(axis=1) for gone in gaps.absent], axis=0)
        answerable &= ~gaps.spoiled & ~np.any([gone.all(axis=1) for gone in gaps.absent], axis=0)
    tied, others = None, []
    if len(chosen := np.flatnonzero(answerable & ~clean)):
        some = chosen if len(chosen) < len(left) else slice(None)
        absent = [gone[some] for gone in gaps.absent] if gaps else None
        if tied := adapter.tied([values[some] for values in rows], absent):
            places[chosen], left[chosen] = np.arange(len(chosen)), False
    done = len(chosen) if tied else 0
    if untied and len(chosen := np.flatnonzero(clean)):
        examples, kinds = _alike([numerators[chosen] for numerators in untied.numerators])
        places[chosen], left[chosen] = done + kinds, False
        others = [Case(untied.summary(row)) for row in chosen[examples].tolist()]
    chosen = np.flatnonzero(left)
    places[chosen] = done + len(others) + np.arange(len(chosen))
    rng = None if seed is None else np.random.default_rng(seed)
    others += [_careful_case(adapter, batch, row, rng) for row in chosen.tolist()]
    return Cases(others, places, untied.crowded if untied else None, tied)


def _careful_case(
    adapter: InputAdapter,
    batch: Batch,
    row: int,
    rng: np.random.Generator | None,
) -> Case:
    arrays, counts, gaps = [values[row] for values in batch.rows], batch.counts, batch.gaps
    if gaps:
        # Adjusted pairs are one row of differences, with a mask for each of their two samples.
        kept = [~gone[row] for gone in gaps.absent]
        arrays = [values[each] for values, each in zip(arrays, kept, strict=False)]
        counts = counts and [many[each] for many, each in zip(counts, kept, strict=True)]
        emptied = min(map(len, arrays)) == 0
        if emptied and not batch.shape and not gaps.spoiled[row]:
            raise ArgumentError("A sample is empty once its missing values are dropped.")
        if emptied or gaps.spoiled[row]:
            return Case([], adapter.given_sizes(arrays))
    counts = counts and counts[: len(arrays)]
    if counts and rng is not None:
        arrays, counts = expanded(arrays, counts), None
    return Case(adapter.summary(arrays, counts, rng))


def _alike(columns: list[Array]) -> tuple[Array, Array]:
    """A place for each distinct row of these columns, and which of them each row equals."""
    distinct, where = np.unique(columns[0], return_inverse=True)
    for column in columns[1:]:
        codes = where * len(column) + np.unique(column, return_inverse=True)[1]
        distinct, where = np.unique(codes, return_inverse=True)
    places = np.empty(len(distinct), np.int64)
    places[where] = np.arange(len(where))
    return places, where
