"""The Hodges-Lehmann estimate, and the interval that inverts U or the signed-rank test."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.rules import straddle
from ranktables.errors import ApproximationWarning
from ranktables.lookup.arguments import Alpha
from ranktables.lookup.designs import Design
from ranktables.samples.differences import differences

MOST_SORTED = 2_000_000


@dataclass(frozen=True, slots=True)
class Interval:
    """A closed interval; it unpacks as `low, high`. An end is infinite where no bound exists.

    `confidence` is the coverage attained. With ties in the data the interval is `conservative`:
    it covers at least that often.
    """

    low: Any
    high: Any
    confidence: Any
    conservative: Any
    method: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))


class Shifts:
    """The differences x_i - y_j, or for pairs the Walsh averages, without holding them all."""

    def __init__(self, arrays: list[Array], paired: bool) -> None:
        if paired:
            self.rows = self.columns = np.sort(_roomy(differences(arrays)))
            self.first, self.divisor = np.arange(len(self.rows)), 2
            self.sizes: tuple[int, ...] = (len(self.rows),)
            values = np.abs(np.append(self.rows, 0))
        else:
            x, y = map(_roomy, arrays)
            self.rows, self.columns = x, np.sort(-y)
            self.first, self.divisor = np.zeros(len(x), np.int64), 1
            self.sizes = len(x), len(y)
            values = np.concatenate(arrays)
        self.tied = len(np.unique(values)) < len(values)
        self.count = int((len(self.columns) - self.first).sum())

    def _sums(self, rows: Array, columns: Array) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            sums: Array = self.rows[rows] + self.columns[columns]
        sums[sums != sums] = 0  # two infinities that are tied
        return sums

    def _ends(self, low: Array, high: Array, pivot: Any, inclusive: bool) -> Array:
        """In each row, the first column whose sum is not below the pivot, or is above it."""
        low, high = low.copy(), high.copy()
        while len(rows := np.flatnonzero(low < high)):
            middle = (low[rows] + high[rows]) // 2
            sums = self._sums(rows, middle)
            before = sums <= pivot if inclusive else sums < pivot
            low[rows[before]], high[rows[~before]] = middle[before] + 1, middle[~before]
        return low

    def _select(self, rank: int) -> Any:
        """Narrow each row's window around the weighted median of their middles, then sort."""
        low, high = self.first, np.full(len(self.rows), len(self.columns))
        while (widths := high - low).sum() > MOST_SORTED:
            rows = np.flatnonzero(widths)
            middles = self._sums(rows, (low[rows] + high[rows]) // 2)
            order = middles.argsort()
            pivot = middles[order[widths[rows][order].cumsum().searchsorted(widths.sum() / 2)]]
            if rank < ((below := self._ends(low, high, pivot, False)) - low).sum():
                high = below
            elif rank < (passed := ((through := self._ends(below, high, pivot, True)) - low).sum()):
                return pivot
            else:
                rank, low = rank - int(passed), through
        rows = np.repeat(np.arange(len(low)), widths)
        columns = np.arange(len(rows)) + (low + widths - widths.cumsum())[rows]
        return np.partition(self._sums(rows, columns), rank)[rank]

    def _mean_of(self, *ranks: int) -> float:
        picked = [self._select(rank) for rank in set(ranks)]
        total = sum(p.item() if isinstance(p, np.generic) else p for p in picked)
        if isinstance(total, float):
            return 0.0 if math.isnan(total) else total / (len(picked) * self.divisor)
        exact = Fraction(total, len(picked) * self.divisor)
        return int(exact) if exact.denominator == 1 and abs(exact) < 1e300 else float(exact)

    def estimate(self) -> float:
        return self._mean_of((self.count - 1) // 2, self.count // 2)

    def interval(self, like: Design, alpha: Alpha, alternative: str) -> Interval:
        design, sides = like.resized(self.sizes), 2 if alternative == "two-sided" else 1
        alpha = alpha.halved() if sides == 2 else alpha
        if (law := design.law_if_possible()) is not None:
            cut, method = design.cut(alpha, upper=False), "exact"
            excluded, level = cut.boundary - law.low, cut.inside
        else:
            from ranktables.counting.laws.saddlepoint import NormalTails, Support

            message = f"The exact interval for {design} is past the work limit; this one is normal."
            warnings.warn(message, ApproximationWarning, stacklevel=3)
            deviation = Fraction(math.sqrt(design.cumulants(2)[1]))
            normal = NormalTails(Support(0, self.count, 1, Fraction(self.count, 2), deviation))
            (_, excluded, level, _), method = straddle(normal, alpha.exact, False), "approximate"
        low, high = -math.inf, math.inf
        if excluded and alternative != "less":
            low = self._mean_of(excluded - 1)
        if excluded and alternative != "greater":
            high = self._mean_of(self.count - excluded)
        return Interval(low, high, float(1 - sides * level.fraction()), self.tied, method)


def _roomy(values: Array) -> Array:
    """A type in which the sum of two values neither overflows nor rounds more than a double."""
    if values.dtype.kind == "i" and max(int(values.max()), -int(values.min())) >= 2**62:
        return values.astype(object)
    if values.dtype.kind != "f":
        return values
    values = values.astype(float)
    if np.abs(values).max(where=np.isfinite(values), initial=0) < 1e307:
        return values
    return np.array([Fraction(v) if math.isfinite(v) else v for v in values.tolist()], object)
