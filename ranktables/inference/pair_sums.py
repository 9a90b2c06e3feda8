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
FEWEST_SMOOTH = 10_000
MOST_SECANTS = 4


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
        # The sums that the last search ended with. Each has the ranks from one bound to the next.
        self._found, self._bounds = self.rows[:0], self.before[:1]
        # With many distinct doubles, the number of sums up to a pivot rises smoothly with it.
        self._is_smooth = min(len(self.rows), len(self.columns)) > FEWEST_SMOOTH and all(
            each.dtype.kind == "f" and np.isfinite(each[[0, -1]]).all()
            for each in (self.rows, self.columns)
        )
        self._pivot_by_rank: dict[int, float] = {}

    @cached_property
    def _next_columns(self) -> Array:
        return np.arange(1.0, len(self.columns) + 1)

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
        # NumPy is far quicker when what it looks for rises.
        shift = np.array([pivot], self.rows.dtype if self.rows.dtype.kind != "i" else None)
        wanted = added(-self.rows[::-1], shift)
        if self._is_smooth and not self.never_round:  # interp searches on from its last place
            found: Array = np.interp(wanted, self.columns, self._next_columns, 0, len(self.columns))
            found = np.fmin(found, len(self.columns)).astype(np.int64)
        else:
            found = self.columns.searchsorted(wanted, side)
        guess: Array = found[::-1].clip(low, high)
        if self.never_round:
            return guess

        def precedes(rows: Array, columns: Array) -> Array:
            sums = added(rows, self.columns.take(columns, mode="clip"))
            found: Array = sums <= pivot if inclusive else sums < pivot
            return found

        # A subtraction rounds otherwise than the sum, so the sums must confirm the guess.
        late = (guess > low) & ~precedes(self.rows, guess - 1)
        early = (guess < high) & precedes(self.rows, guess)
        rows = np.flatnonzero(late | early)
        low = np.where(late[rows], low[rows], guess[rows] + 1)
        high = np.where(late[rows], guess[rows] - 1, high[rows])
        middle = guess[rows]  # a wrong guess is mostly off by one
        while len(rows):
            guess[rows], is_open = low, low < high
            rows, low, high, middle = (each[is_open] for each in (rows, low, high, middle))
            middle = middle.clip(low, high - 1)
            before = precedes(self.rows[rows], middle)
            low, high = np.where(before, middle + 1, low), np.where(before, high, middle)
            middle = (low + high) // 2
        return guess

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

    def _secant(self, rank: int, few: int) -> list[Any]:
        """By the two nearest pivots so far: two that likely enclose a few sums, or else one."""
        if len(known := self._pivot_by_rank) < 2:
            return []
        near, far = sorted(known, key=lambda each: abs(each - rank))[:2]
        slope = (known[far] - known[near]) / (far - near)
        margin = 100 + abs(rank - near) // 200 + 5 * math.isqrt(abs(rank - near))
        steps = (-margin, margin) if 2 * margin < few else (0,)
        pivots = [known[near] + slope * (rank - near + step) for step in steps]
        return pivots if all(map(math.isfinite, pivots)) else []

    def smallest(self, rank: int) -> Any:
        """Ranks count from 0."""
        rank *= 1 + self.triangle
        if not self._bounds[0] <= rank < self._bounds[-1]:  # the two middle ranks share a search
            self._found, self._bounds = self._around(rank)
        return self._found[self._bounds.searchsorted(rank, "right") - 1]

    def _around(self, rank: int) -> tuple[Array, Array]:
        """Each row's window of columns narrows until few sums are left."""
        low, start = np.zeros(len(self.rows), np.int64), 0
        high = low + len(self.columns)
        few, secants = max(MOST_LISTED, len(self.rows) // 2), MOST_SECANTS
        while (high - low).sum() > few:
            pivots, secants = self._secant(rank, few) if secants > 0 else [], secants - 1
            pivots = pivots or self._pivots(low, high, rank - start)
            for pivot in pivots:
                through = self._ends(low, high, pivot, inclusive=True)
                passed = start + int(self._weights(low, through).sum())
                if self._is_smooth:
                    self._pivot_by_rank.setdefault(passed, float(pivot))
                if rank >= passed:
                    start, low = passed, through
                    continue
                if pivots[1:] == pivots[:1] or np.array_equal(through, high):  # many are equal
                    through = self._ends(low, through, pivot, inclusive=False)
                    if rank >= (below := start + int(self._weights(low, through).sum())):
                        bounds = np.array([below, passed], self.row_counts.dtype)
                        return np.array([pivot], np.result_type(self.rows, self.columns)), bounds
                high = through
                break
        widths = high - low
        rows = np.repeat(self.places, widths)
        columns = np.arange(len(rows)) + (low + widths - widths.cumsum())[rows]
        sums = added(self.rows[rows], self.columns[columns])
        across = self.column_counts[columns] + (self.triangle & (rows == columns))
        order = sums.argsort()
        return sums[order], np.append(0, (self.row_counts[rows] * across)[order].cumsum()) + start


Sums = ListedSums | PairSums
