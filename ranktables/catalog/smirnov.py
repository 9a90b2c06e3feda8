"""The largest gap between the two empirical distribution functions."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.statistic import (
    Curve,
    Observed,
    PooledStatistic,
    Sizes,
    Source,
    Walk,
    sizes_of,
)
from ranktables.counting import laws, smirnov
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


class LargestGap(PooledStatistic):
    """The largest value of F_y - F_x, or of its absolute value."""

    whole = False
    upper_only = True
    bell_shaped = False
    has_limit_curve = True

    def __init__(self, absolute: bool) -> None:
        self.absolute = absolute
        self.name = "absolute gap" if absolute else "gap"

    def scale(self, sizes: Sizes) -> int:
        return sizes[0] * sizes[1]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def routes(self, sizes: Sizes, ties: Array | None = None) -> list[Route]:
        return smirnov.lattice_paths.gap_routes(sizes[0], sizes[1], ties, self.absolute)

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return smirnov.limits.GapCurve(sizes[0], sizes[1], self.absolute)

    def most_values(self, sizes: Sizes) -> float:
        return min(sizes[0] * sizes[1] / 2 + max(sizes), math.lcm(*sizes)) + 1

    def _largest(self, gaps: Array) -> Array:
        largest: Array = (abs(gaps) if self.absolute else gaps).max(axis=-1)
        return largest

    def keys(self, labels: Array, sizes: Sizes) -> Array:
        return self._largest(((labels != 0) * sum(sizes) - sizes[1]).cumsum(axis=-1, dtype="int64"))

    def observe(self, counts: Array) -> Observed:
        m, n = sizes = sizes_of(counts)
        key = int(self._largest((counts[:, 1] * m - counts[:, 0] * n).cumsum()))
        ties = counts.sum(axis=1)

        def limit() -> smirnov.bridges.GapLimit:
            return smirnov.bridges.GapLimit(m, n, ties, self.absolute)

        return Observed(
            key=key,
            scale=m * n,
            routes=lambda: self.routes(sizes, ties),
            approximation=lambda: limit().law(),
            is_close=lambda level: limit().is_close(level),
            sampler=lambda: smirnov.simulation.gap_sampler(m, n, ties, self.absolute),
        )

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        """A state holds how many marks the gap has reached, in each direction."""
        m, n = sizes
        marks = sorted({boundary + step for boundary in boundaries for step in (0, 1)})
        reached, width = laws.arrays.whole_numbers([marks[0] - 1, *marks]), len(marks) + 1

        def step(states: Array, seen: Sizes, sample: int) -> Array:
            gap = seen[1] * m - seen[0] * n + (m if sample else -n)
            gaps = (abs(gap), 0) if self.absolute else (gap, -gap)
            up, down = (bisect_right(marks, each) for each in gaps)
            packed: Array = width * (states // width).clip(min=up) + (states % width).clip(min=down)
            return packed

        return Walk(
            0,
            step,
            lambda last: reached[last // width],
            width**2 * (m + 1) * (n + 1),
            lambda last: reached[last % width],
        )


_GAP_REACH = Reach(10_000, 10_000)


KOLMOGOROV_SMIRNOV = RankTest(
    id="kolmogorov_smirnov",
    title="Kolmogorov-Smirnov test",
    symbol="D",
    purpose="any difference between two distributions",
    definition="the largest absolute value of F_y - F_x, the empirical distribution functions",
    source="Smirnov (1939)",
    statistic=LargestGap(absolute=True),
    stored=Range(25),
    reach=_GAP_REACH,
    alternatives=("two-sided",),
)


KOLMOGOROV_SMIRNOV_ONE_SIDED = RankTest(
    id="kolmogorov_smirnov_one_sided",
    title="One-sided Kolmogorov-Smirnov test",
    symbol="D+",
    purpose="one distribution lying above the other anywhere",
    definition="the largest value of F_y - F_x, the empirical distribution functions",
    source="Smirnov (1939)",
    statistic=LargestGap(absolute=False),
    stored=Range(25),
    reach=_GAP_REACH,
)
