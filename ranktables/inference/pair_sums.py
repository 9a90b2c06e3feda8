"""The sums of two values, which are differences or Walsh averages: the k-th smallest, and how many
lie below a pivot. Small samples list them, many tests at once, and large ones search.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ranktables.core.arrays import Array

MOST_LISTED = 30_000
PROBES = 4096


def added(first: Array, second: Array) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        sums: Array = first + second
    if sums.dtype.kind != "i":
        sums[sums != sums] = 0  # two infinities that are tied
    return sums


def tallied(values: Array, counts: Array | None) -> tuple[Array, Array]:
    """The distinct values, rising, and how often each occurs."""
    if counts is None:
        distinct, found = np.unique(values, return_counts=True)
        return distinct, found.astype(np.int64)
    distinct, places = np.unique(values[counts > 0], return_inverse=True)
    found = np.zeros(len(distinct), np.int64)
    np.add.at(found, places, counts[counts > 0])
    return distinct, found


def centred_ranks(ordered: Array, counts: Array) -> Array:
    """In each sorted row, the values below each one less the values above it."""
    through, new = counts.cumsum(axis=1), np.ones((len(ordered), ordered.shape[1] + 1), bool)
    new[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    below = np.maximum.accumulate((through - counts) * new[:, :-1], axis=1)
    above = np.maximum.accumulate(((through[:, -1:] - through) * new[:, 1:])[:, ::-1], axis=1)
    centred: Array = below - above[:, ::-1]
    return centred


class ListedSums:
    """For each test, a row: each of `rows` plus each of `columns`, or else the pairs i <= j."""

    def __init__(self, rows: Array, columns: Array | None) -> None:
        self.triangle = columns is None
        self.values = [np.sort(each, axis=1) for each in (rows, columns) if each is not None]
        self.counts = [np.ones(each.shape, np.int64) for each in self.values]
        self._square = added(self.values[0][:, :, None], self.values[-1][:, None, :])

    @cached_property
    def _ordered(self) -> Array:
        if self.triangle:
            first, second = np.triu_indices(self._square.shape[1])
            return np.sort(self._square[:, first, second], axis=1)
        return np.sort(self._square.reshape(len(self._square), -1), axis=1)

    def select(self, tests: Array, ranks: Array) -> Array:
        """Each test's sum of its rank, counting from 0."""
        found: Array = self._ordered[tests, ranks]
        return found

    def passed(self, tests: Array, pivots: Array, inclusive: bool) -> list[Array]:
        """How many sums of each row, and of each column, are below the pivot, or at most it."""
        square, pivots = self._square[tests], pivots[:, None, None]
        low = square <= pivots if inclusive else square < pivots
        return [low.sum(axis=axis, dtype=np.int64) for axis in (2, 1)[: len(self.values)]]


def _is_integer(values: Array) -> bool:
    """Integers so small that a few of them add up exactly, even as doubles."""
    if values.dtype.kind == "O":
        return False
    return bool(max(-values[0], values[-1]) < 2**50 and (values == values.round()).all())


class PairSums:
    """Each of `rows` plus each of `columns`; both are distinct values with their counts.

    Without `columns`, the sums of the pairs i <= j among the rows. Those are half of the whole
    square with its diagonal taken twice, so one search serves both.
    """

    def __init__(self, rows: tuple[Array, Array], columns: tuple[Array, Array] | None) -> None:
        self.triangle = columns is None
        (self.rows, self.row_counts), (self.columns, self.column_counts) = rows, columns or rows
        self.values = [each[0][None] for each in (rows, columns) if each]
        self.counts = [each[1][None] for each in (rows, columns) if each]
        if int(self.row_counts.sum()) * int(self.column_counts.sum()) >= 2**62:
            self.row_counts = self.row_counts.astype(object)
        self.before = np.append(0, self.column_counts.cumsum())
        self.places = np.arange(len(self.rows), dtype=np.int64)
        self.never_round = _is_integer(self.rows) and _is_integer(self.columns)
        self._last: tuple[range, Any] = range(0), None  # a sum, and all the ranks that it has

    def select(self, tests: Array, ranks: Array) -> Array:
        """As in `ListedSums`, for the one test."""
        return np.array([self.smallest(int(ranks[0]))], np.result_type(self.rows, self.columns))

    def passed(self, tests: Array, pivots: Array, inclusive: bool) -> list[Array]:
        """As in `ListedSums`, for the one test."""
        start, width = np.zeros(len(self.rows), np.int64), len(self.columns)
        ends = self._ends(start, start + width, pivots[0], inclusive)
        if self.triangle:
            return [self.before[ends][None]]
        stopped = np.bincount(ends, self.counts[0][0], width + 1).astype(np.int64).cumsum()
        return [self.before[ends][None], (stopped[-1] - stopped[:-1])[None]]

    def _weights(self, low: Array, high: Array) -> Array:
        """How many sums each row has in its window of columns."""
        across = self.before[high] - self.before[low]
        if self.triangle:
            across += (low <= self.places) & (self.places < high)
        weights: Array = self.row_counts * across
        return weights

    def _ends(self, low: Array, high: Array, pivot: Any, inclusive: bool) -> Array:
        """In each row's window, the first column whose sum is not below the pivot, or is above."""

        side: Literal["left", "right"] = "right" if inclusive else "left"
        if self.never_round:
            rising = pivot - self.rows[::-1]  # NumPy is far quicker with sorted numerators
            ends: Array = self.columns.searchsorted(rising, side)[::-1].clip(low, high)
            return ends

        def precedes(rows: Array, columns: Array) -> Array:
            sums = added(self.rows[rows], self.columns[columns])
            found: Array = sums <= pivot if inclusive else sums < pivot
            return found

        low, high = low.copy(), high.copy()
        rows = np.flatnonzero(low < high)
        # A subtraction rounds otherwise than the sum, so this is a guess that the sums confirm.
        wanted = added(
            -self.rows[rows],
            np.array([pivot], self.rows.dtype if self.rows.dtype.kind != "i" else None),
        )
        guess = self.columns.searchsorted(wanted, side)
        guesses = np.zeros_like(low)
        guesses[rows], step = guess, 0
        while len(rows):
            middle = guesses[rows] - step if step < 2 else (low[rows] + high[rows]) // 2
            middle = middle.clip(low[rows], high[rows] - 1)
            before = precedes(rows, middle)
            low[rows[before]], high[rows[~before]] = middle[before] + 1, middle[~before]
            rows, step = rows[low[rows] < high[rows]], step + 1
        return low

    def _pivots(self, low: Array, high: Array, rank: int) -> list[Any]:
        """Two sums that most likely enclose the one sought. They bear on speed alone."""
        rng, probes = np.random.default_rng(0), max(PROBES, len(self.rows) // 8)
        reach = self._weights(low, high).astype(float).cumsum()
        rows = reach.searchsorted(np.sort(1 - rng.random(probes)) * reach[-1])
        within = rng.integers(self.before[low[rows]], self.before[high[rows]])
        columns = self.before.searchsorted(within, "right") - 1
        sums = np.sort(added(self.rows[rows], self.columns[columns]))
        middle, margin = int(probes * rank / reach[-1]), math.isqrt(probes)
        return [sums[max(middle - margin, 0)], sums[min(middle + margin, probes - 1)]]

    def smallest(self, rank: int) -> Any:
        """Ranks count from 0. Each row's window of columns narrows until few sums are left."""
        rank = sought = rank * (1 + self.triangle)
        if sought in self._last[0]:  # the two middle ranks mostly share their sum
            return self._last[1]
        low = np.zeros(len(self.rows), np.int64)
        high = low + len(self.columns)
        while (high - low).sum() > max(MOST_LISTED, len(self.rows) // 2):
            for pivot in self._pivots(low, high, rank):
                through = self._ends(low, high, pivot, inclusive=True)
                if rank >= (passed := int(self._weights(low, through).sum())):
                    rank, low = rank - passed, through
                    continue
                high = self._ends(low, through, pivot, inclusive=False)
                if rank >= (below := int(self._weights(low, high).sum())):
                    self._last = range(sought - rank + below, sought - rank + passed), pivot
                    return pivot
                break
        widths = high - low
        rows = np.repeat(self.places, widths)
        columns = np.arange(len(rows)) + (low + widths - widths.cumsum())[rows]
        sums = added(self.rows[rows], self.columns[columns])
        across = self.column_counts[columns] + (self.triangle & (rows == columns))
        order = sums.argsort()
        passing = (self.row_counts[rows] * across)[order].cumsum()
        return sums[order[passing.searchsorted(rank, "right")]]


Sums = ListedSums | PairSums
