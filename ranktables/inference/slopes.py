"""The slopes between pairs of points: their median, and how many lie beyond an interval's end.

Sources: Theil (1950), and Sen (1968) for ties in x.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ranktables.core.arrays import Array
from ranktables.core.margins import Margin, concordance
from ranktables.inference.adapters import expanded

MOST_SLOPES = 4_500_000  # those of 3,000 points
MOST_WEIGHTED = 1500  # distinct points, whose slopes are sorted with their counts
DRAWN = 2_000_000
FEW_REPEATS = 10


def _slopes(x: Array, y: Array, first: Array, second: Array) -> Array:
    """NaN where x is tied. Equal infinities differ by 0, and two infinite steps have slope 1."""
    with np.errstate(all="ignore"):
        run, rise = x[..., second] - x[..., first], y[..., second] - y[..., first]
        slopes: Array = rise / run
        if np.isinf(x).any() or np.isinf(y).any():
            run[run != run], rise[rise != rise] = 0, 0
            slopes = np.where(np.isinf(run) & np.isinf(rise), np.sign(run * rise), rise / run)
    slopes[run == 0] = np.nan
    return slopes


class Slopes:
    """Tests of the same size, a row each, of y on x. `counts` come with one test only.

    Where there are too many to list, a slope is only `near` the rank that is asked for.
    """

    def __init__(self, x: Array, y: Array, counts: Array | None) -> None:
        self.near, self._through = False, None
        if counts is None and math.comb(x.shape[1], 2) <= MOST_SLOPES:
            self._ordered = np.sort(_slopes(x, y, *np.triu_indices(x.shape[1], 1)), axis=1)
            self.count = (self._ordered == self._ordered).sum(axis=1, dtype=np.int64)
            self._x, self._counts = x, None
            return
        self._x, self._y, self._counts = x, y, counts
        (xs, self._codes), (ys, codes) = (np.unique(v[0], return_inverse=True) for v in (x, y))
        self.count = np.array([self.margin(0).unequal_pairs], np.int64)
        points, places = np.unique(self._codes * len(ys) + codes, return_inverse=True)
        if len(points) <= MOST_WEIGHTED:
            many = np.bincount(places, counts).astype(np.int64)
            first, second = np.triu_indices(len(points), 1)
            slopes = _slopes(xs[points // len(ys)], ys[points % len(ys)], first, second)
            order = slopes.argsort()
            self._ordered = slopes[order][None]
            self._through = (many[first] * many[second])[order].cumsum()
            return
        self._points = [x[0], y[0], self._codes]
        if counts is not None:
            self._points = expanded(self._points, [counts] * 3)
        first, second = np.random.default_rng(0).integers(len(self._points[0]), size=(2, DRAWN))
        slopes = _slopes(self._points[0], self._points[1], first, second)
        self.near, self._ordered = True, np.sort(slopes[slopes == slopes])[None]

    def margin(self, test: int) -> Margin:
        """The ties in x."""
        return Margin(np.bincount(np.unique(self._x[test], return_inverse=True)[1], self._counts))

    def select(self, ranks: Array) -> Array:
        """Each test's slope of its rank, counting from 0; NaN if it has none."""
        if not self._ordered.shape[1]:
            return np.full(len(ranks), np.nan)
        if self.near:
            return np.array([self._near(int(ranks[0]))])
        if self._through is not None:
            ranks = self._through.searchsorted(ranks, "right")
        ranks = ranks.clip(0, self._ordered.shape[1] - 1)
        found: Array = self._ordered[np.arange(len(ranks)), ranks]
        return found

    def medians(self) -> Array:
        middle: Sequence[Array] = (self.count - 1) // 2, self.count // 2
        with np.errstate(invalid="ignore"):
            found: Array = np.mean([self.select(each) for each in middle[self.near :]], axis=0)
        return found

    def _near(self, rank: int) -> float:
        """From the slopes drawn at random, with the error of one's place corrected by a count."""
        (drawn,), (x, y, codes), total = self._ordered, self._points, int(self.count[0])
        place = min(max(rank * len(drawn) // total, 0), len(drawn) - 1)
        slope = float(drawn[place])
        repeats = drawn.searchsorted(slope, "right") - drawn.searchsorted(slope)
        if repeats > FEW_REPEATS or not math.isfinite(slope):
            return slope
        with np.errstate(invalid="ignore"):
            residuals = np.unique(y - slope * x, return_inverse=True)[1]
        below = (total - int(concordance(codes[None], residuals[None])[0])) // 2
        return float(
            drawn[min(max(place + (rank - below) * len(drawn) // total, 0), len(drawn) - 1)]
        )
