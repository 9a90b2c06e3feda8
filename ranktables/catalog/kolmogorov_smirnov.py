"""The Kolmogorov-Smirnov tests: the largest gap between two empirical distribution functions."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from ranktables import approximate, core, designs, exact, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import (
    Curve,
    Observed,
    PooledStatistic,
    Sizes,
    Source,
    Walk,
    sizes_of,
)

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


@public
def kolmogorov_smirnov(
    x: Data,
    y: Data,
    *,
    alternative: Literal["two-sided"] = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """Kolmogorov-Smirnov test, for any difference between two distributions.

    D is the largest absolute value of F_y - F_x, the empirical distribution functions.

    >>> result = kolmogorov_smirnov([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (0.8333, 0.026)
    """
    options = inference.options.checked_options(
        KOLMOGOROV_SMIRNOV,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def kolmogorov_smirnov_one_sided(
    x: Data,
    y: Data,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    decimals: int | None = 2,
    resamples: int | None = None,
    digits: int | None = None,
) -> inference.results.Result:
    """One-sided Kolmogorov-Smirnov test, for one distribution lying above the other anywhere.

    D+ is the largest value of F_y - F_x, the empirical distribution functions. Only its upper tail
    counts: `less` swaps the samples, and `two-sided` doubles the smaller p-value.

    >>> result = kolmogorov_smirnov_one_sided([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (1.0, 0.05)
    """
    options = inference.options.checked_options(
        KOLMOGOROV_SMIRNOV_ONE_SIDED,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


class LargestGap(PooledStatistic):
    """The largest value of F_y - F_x, or of its absolute value."""

    is_integer = False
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

    def algorithms(self, sizes: Sizes, ties: Array | None = None) -> list[Algorithm]:
        return exact.lattice_paths.gap_algorithms(sizes[0], sizes[1], ties, self.absolute)

    def limit_curve(self, sizes: Sizes, upper: bool) -> Curve:
        return approximate.smirnov.GapCurve(sizes[0], sizes[1], self.absolute)

    def most_values(self, sizes: Sizes) -> float:
        return min(sizes[0] * sizes[1] / 2 + max(sizes), math.lcm(*sizes)) + 1

    def _largest(self, gaps: Array) -> Array:
        largest: Array = (abs(gaps) if self.absolute else gaps).max(axis=-1)
        return largest

    def numerators(self, labels: Array, sizes: Sizes) -> Array:
        return self._largest(((labels != 0) * sum(sizes) - sizes[1]).cumsum(axis=-1, dtype="int64"))

    def observe(self, counts: Array) -> Observed:
        m, n = sizes = sizes_of(counts)
        numerator = int(self._largest((counts[:, 1] * m - counts[:, 0] * n).cumsum()))
        ties = counts.sum(axis=1)

        def limit() -> approximate.smirnov.GapLimit:
            return approximate.smirnov.GapLimit(m, n, ties, self.absolute)

        return Observed(
            numerator=numerator,
            scale=m * n,
            algorithms=lambda: self.algorithms(sizes, ties),
            approximation=lambda: limit().null(),
            is_close=lambda level: limit().is_close(level),
            sampler=lambda: approximate.samplers.gap_sampler(m, n, ties, self.absolute),
        )

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        """A state holds how many marks the gap has reached, in each direction."""
        m, n = sizes
        marks = sorted({boundary + step for boundary in boundaries for step in (0, 1)})
        reached, width = core.arrays.integers([marks[0] - 1, *marks]), len(marks) + 1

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
