"""The Mann-Whitney U test and Wilcoxon's rank-sum test, which is the same."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import designs, exact, inference
from ranktables.catalog.score_sums import ScoreSum
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Shift,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Observed, Scores, Sizes, Source, Walk, sizes_of, summable

if TYPE_CHECKING:
    from ranktables.core.arrays import Array

FEWEST_FOR_SERIES = 7000  # untied values; fewer never suit it, and need not load it


@public
def mann_whitney(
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
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Mann-Whitney U test, for a shift between two samples.

    U is the number of pairs with x > y, a tied pair counting 1/2.

    >>> result = mann_whitney([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (3, 0.0303)
    """
    options = inference.options.checked_options(
        MANN_WHITNEY,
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
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def rank_sum(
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
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Wilcoxon rank-sum test, for a shift; the same test as mann_whitney.

    W is the sum of the ranks of x, which is U + m(m+1)/2.

    >>> result = rank_sum([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (18, 0.0303)
    """
    options = inference.options.checked_options(
        RANK_SUM,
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
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


class RankSum(ScoreSum):
    """Wilcoxon's W, or Mann and Whitney's U, which is W less its smallest value."""

    effect_size_name = "rank-biserial correlation"

    def __init__(self, from_zero: bool) -> None:
        super().__init__("mann_whitney" if from_zero else "rank_sum", Scores)
        self._from_zero = from_zero

    def tie_totals(self, ties: Array) -> Scores:
        ties = summable(ties, 2 * int(ties.sum()))
        return Scores(ties * (2 * ties.cumsum() - ties + 1) // 2)

    def constant(self, sizes: Sizes, scale: int | None = None) -> int:
        return -math.comb(sizes[0] + 1, 2) if self._from_zero else 0

    def _smallest(self, sizes: Sizes) -> int:
        return math.comb(sizes[0] + 1, 2) + self.constant(sizes)

    def listed_scores(self, pooled: int) -> list[float]:
        return [] if self._from_zero else super().listed_scores(pooled)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        mean, *rest = exact.inversions.inversion_cumulants(sizes)[:how_many]
        return [mean + self._smallest(sizes), *rest]

    def source(self, sizes: Sizes) -> Source:
        return Source(RankSum(from_zero=True), tuple(sorted(sizes)), self._smallest(sizes))

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        return [
            algorithm.moved(self._smallest(sizes), 1)
            for algorithm in exact.inversions.inversion_algorithms(sizes)
        ]

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] * sizes[1] + 1

    def observe(self, counts: Array) -> Observed:
        observed, sizes = super().observe(counts), sizes_of(counts)

        def effect_size() -> float:
            u = Fraction(observed.numerator, int(observed.scale)) - self._smallest(sizes)
            return float(2 * u / math.prod(sizes) - 1)

        def algorithms() -> Iterator[Algorithm]:
            if FEWEST_FOR_SERIES <= len(counts) == sum(sizes):
                for each in exact.cumulant_series.series_algorithms(*sizes):
                    yield each.moved(self._smallest(sizes), 1)
            yield from observed.algorithms()

        return observed._replace(effect_size=effect_size, algorithms=algorithms)

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        return super().walk(sizes, boundaries)._replace(gapless=True)


MANN_WHITNEY = RankTest(
    id="mann_whitney",
    title="Mann-Whitney U test",
    symbol="U",
    purpose="a shift between two samples",
    definition="the number of pairs with x > y, a tied pair counting 1/2",
    source="Mann and Whitney (1947)",
    statistic=RankSum(from_zero=True),
    stored=Range(50),
    reach=Reach(8000, 100_000),
    power_is_stored=True,
    estimates="shift",
    estimate_name="Hodges-Lehmann estimate",
    has_fitted_quantiles=True,
)


RANK_SUM = RankTest(
    id="rank_sum",
    title="Wilcoxon rank-sum test",
    symbol="W",
    purpose="a shift; the same test as mann_whitney",
    definition="the sum of the ranks of x, which is U + m(m+1)/2",
    source="Wilcoxon (1945)",
    statistic=RankSum(from_zero=False),
    stored=Range(50),
    reach=Reach(8000, 100_000),
    estimates="shift",
    estimate_name="Hodges-Lehmann estimate",
)
