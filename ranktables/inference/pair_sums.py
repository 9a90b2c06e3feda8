"""The k-th smallest sum of two values, found without listing the sums."""

from __future__ import annotations

import math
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
        if int(self.row_counts.sum()) * int(self.column_counts.sum()) >= 2**62:
            self.row_counts = self.row_counts.astype(object)
        self.before = np.append(0, self.column_counts.cumsum())
        self.places = np.arange(len(self.rows), dtype=np.int64)
        self.never_round = _is_integer(self.rows) and _is_integer(self.columns)
        self._last: tuple[range, Any] = range(0), None  # a sum, and all the ranks that it has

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
        wanted = added(-self.rows[rows], np.array([pivot], self.rows.dtype))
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
