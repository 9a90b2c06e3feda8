"""The largest gap between the two empirical distribution functions."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ranktables.catalog.statistic import Observed, PooledStatistic, Sizes, Source, Walk, sizes_of
from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


class LargestGap(PooledStatistic):
    """The largest value of F_y - F_x, or of its absolute value."""

    whole = False
    upper_only = True
    bell_shaped = False

    def __init__(self, absolute: bool) -> None:
        self.absolute = absolute
        self.name = "absolute gap" if absolute else "gap"

    def scale(self, sizes: Sizes) -> int:
        return sizes[0] * sizes[1]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def routes(self, sizes: Sizes, ties: Array | None = None) -> list[Route]:
        from ranktables.counting.smirnov.lattice_paths import gap_routes

        return gap_routes(sizes[0], sizes[1], ties, self.absolute)

    def limit(self, sizes: Sizes) -> Law:
        from ranktables.counting.smirnov.lattice_paths import LimitingGaps

        return LimitingGaps(sizes[0], sizes[1], self.absolute)

    def most_values(self, sizes: Sizes) -> float:
        return min(sizes[0] * sizes[1] / 2 + max(sizes), math.lcm(*sizes)) + 1

    def _largest(self, gaps: Array) -> Array:
        largest: Array = (abs(gaps) if self.absolute else gaps).max(axis=-1)
        return largest

    def keys(self, labels: Array, sizes: Sizes) -> Array:
        return self._largest(((labels != 0) * sum(sizes) - sizes[1]).cumsum(axis=-1))

    def observe(self, counts: Array) -> Observed:
        m, n = sizes = sizes_of(counts)
        key = int(self._largest((counts[:, 1] * m - counts[:, 0] * n).cumsum()))
        ties = counts.sum(axis=1)
        return Observed(key, m * n, lambda: self.routes(sizes, ties), lambda: self.limit(sizes))

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        """A state holds how many marks the gap has reached, in each direction."""
        import numpy as np

        m, n = sizes
        marks = sorted({boundary + step for boundary in boundaries for step in (0, 1)})
        reached, width = np.array([marks[0] - 1, *marks]), len(marks) + 1

        def step(states: Array, seen: Sizes, sample: int) -> Array:
            gap = seen[1] * m - seen[0] * n + (m if sample else -n)
            gaps = (abs(gap), 0) if self.absolute else (gap, -gap)
            up, down = (bisect_right(marks, each) for each in gaps)
            packed: Array = width * np.maximum(states // width, up) + np.maximum(
                states % width, down
            )
            return packed

        return Walk(
            0,
            step,
            lambda last: reached[last // width],
            width**2 * (m + 1) * (n + 1),
            lambda last: reached[last % width],
        )
