"""What the pipeline asks of a kind of data."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables.catalog.statistic import Observed, Sizes
from ranktables.counting.laws.arrays import Array
from ranktables.errors import TooLargeError
from ranktables.samples.decimals import alike, significant
from ranktables.samples.differences import shifted
from ranktables.samples.noise import denoised

MOST_EXPANDED = 5_000_000


class Evidence(NamedTuple):
    """One view of one data set. `key` is set where the no-ties table applies.

    `observe` is called only where that table does not answer. `pattern` is whatever, besides the
    sizes, the conditional distribution depends on; with None, it is not kept for later tests.
    `ties` says whether there are any, for a test that has no table to be ruled out by them.
    `table` has each sample's count at each distinct value, where the samples are ranked together.
    """

    sizes: Sizes
    key: int | None
    observe: Callable[[], Observed]
    pattern: Hashable = None
    ties: bool | None = None
    table: Array | None = None

    @property
    def has_ties(self) -> bool:
        return self.key is None if self.ties is None else self.ties


class Untied(NamedTuple):
    """Which rows are surely free of ties and gaps, and for each view every row's key.

    Rows with the same keys have the same answer. `evidence` gives that of one row. Only the
    rows listed as `crowded` can have values that differ by rounding error; None stands for all.
    """

    clean: Array
    keys: list[Array]
    evidence: Callable[[int], list[Evidence]]
    crowded: Array | None = None


class Reading(ABC):
    def adjusted(self, rows: list[Array], mu: Fraction, digits: int | None) -> list[Array]:
        """The rows to rank, with `mu` taken off x and then rounded to significant `digits`."""
        if mu:
            x = rows[0] if digits is None else denoised(rows[0], digits)
            rows = shifted([x, *rows[1:]], mu)
        return rows if digits is None else alike([significant(row, digits) for row in rows])

    def ranked_together(self, rows: list[Array]) -> list[Array]:
        """Arrays in each row of which it matters whether two values are equal."""
        return [np.concatenate(rows, axis=1)]

    def plain(self, arrays: list[Array]) -> list[Evidence] | None:
        """The quickest reading of one test, if it has no gaps, no ties and no near ties."""
        return None

    def untied(self, rows: list[Array]) -> Untied | None:
        """A quick reading of all the rows at once, if this kind has one."""
        return None

    def tied(self, rows: list[Array]) -> list[list[Evidence]]:
        """The evidence of each of these rows, which have no missing values."""
        return [self.evidence(list(arrays), None) for arrays in zip(*rows, strict=True)]

    @abstractmethod
    def evidence(self, arrays: list[Array], rng: np.random.Generator | None) -> list[Evidence]:
        """Each view of one test's samples, which have no missing values. `rng` breaks ties."""

    def tallied(
        self, arrays: list[Array], counts: list[Array], rng: np.random.Generator | None
    ) -> list[Evidence]:
        """The same, where each value stands for `counts` equal ones."""
        if max(many.sum() for many in counts) > MOST_EXPANDED:
            raise TooLargeError(
                f"With this test and these options, the counts of a sample may add up to at most "
                f"{MOST_EXPANDED:,}."
            )
        return self.evidence([a.repeat(many) for a, many in zip(arrays, counts, strict=True)], rng)

    def given_sizes(self, arrays: list[Array]) -> Sizes:
        """The sizes to report for a test without a result."""
        return tuple(map(len, arrays))


def tabulate(values: Array, labels: Array, kinds: int, rng: np.random.Generator | None) -> Array:
    """How many of each label equal each distinct value, rising."""
    if rng is None:
        places = np.unique(values, return_inverse=True)[1]
    else:
        shuffled = rng.permutation(len(values))
        places = np.empty_like(shuffled)
        places[shuffled[values[shuffled].argsort(kind="stable")]] = np.arange(len(values))
    cells = kinds * (int(places.max(initial=-1)) + 1)
    return np.bincount(places * kinds + labels, minlength=cells).reshape(-1, kinds)


def tabulate_tally(values: Array, labels: Array, kinds: int, counts: Array) -> Array:
    distinct, places = np.unique(values, return_inverse=True)
    table = np.zeros((len(distinct), kinds), np.int64)
    np.add.at(table, (places, labels), counts)
    return table


def sorted_along(rows: Array) -> tuple[Array, Array]:
    """The order of each row, and the row in that order."""
    order = rows.argsort(axis=1)
    return order, rows.take(order) if len(rows) == 1 else np.take_along_axis(rows, order, 1)
