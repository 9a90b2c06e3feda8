"""Wilcoxon's signed-rank test, for pairs or one sample."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import approximate, designs, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Shift,
    Ties,
    TwoSided,
    ZeroMethod,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import PAIRS
from ranktables.core.distributions import Moved, NullDistribution
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Moments, Observed, Sizes, Statistic

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


@public
def signed_rank(
    x: Data,
    y: Data | None = None,
    *,
    zero_method: ZeroMethod = "wilcox",
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Wilcoxon signed-rank test, for a shift in pairs, or of one sample from 0.

    W is the sum, over the positive differences x - y, of the ranks of their absolute values.
    Without y, x holds the differences.

    >>> result = signed_rank([1.1, 2.3, 3.7, 5.0, 0.4], [1.0, 2.4, 3.1, 4.0, 0.6])
    >>> result.statistic, round(result.pvalue, 4)
    (10.5, 0.5)
    """
    options = inference.options.checked_options(
        SIGNED_RANK,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pairs.on_signed_ranks(options, SIGNED_RANKS.observe, x, y, zero_method)


class SignedRanks(Statistic):
    """The sum of the ranks of the positive differences' sizes."""

    name = "signed_rank"
    effect_size_name = "rank-biserial correlation"
    samples = 1

    def total(self, sizes: Sizes) -> int:
        return 1 << sizes[0]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,) = sizes
        squares = Fraction(n * (n + 1) * (2 * n + 1), 6)
        fourth = -squares * (3 * n * n + 3 * n - 1) / 40
        return [Fraction(n * (n + 1), 4), squares / 4, Fraction(0), fourth][:how_many]

    def algorithms(self, sizes: Sizes) -> Iterable[Algorithm]:
        return designs.scores.signed_rank_algorithms(sizes[0])

    def most_values(self, sizes: Sizes) -> float:
        return math.comb(sizes[0] + 1, 2) + 1

    def observe(self, counts: Array, ranked_zeros: int, split: bool = False) -> Observed:
        """`counts[i]` are the positive and the negative differences of the i-th smallest size.

        With `split`, half of the zeros' ranks count as positive. That adds a constant.
        """
        ties = counts.sum(axis=1)
        doubled = 2 * (ties.cumsum() + ranked_zeros) - ties + 1
        constant = math.comb(ranked_zeros + 1, 2) if split else 0
        numerator = int(doubled.dot(counts[:, 0]))

        def algorithms() -> Iterable[Algorithm]:
            found = designs.scores.tied_sign_algorithms(doubled, ties)
            return (algorithm.moved(constant, 1) for algorithm in found)

        def approximation() -> NullDistribution:
            return Moved(
                approximate.saddlepoint.sign_saddlepoint(doubled.repeat(ties)), constant, 1
            )

        def moments() -> Moments:
            squares = float((doubled.astype(float) ** 2).dot(ties))
            return Moments(Fraction(int(doubled.dot(ties)), 2) + constant, squares / 4)

        def effect_size() -> float:
            both = int(doubled.dot(ties))
            return (2 * numerator - both) / (both + 2 * constant) if both + constant else math.nan

        return Observed(
            numerator=numerator + constant,
            scale=2,
            algorithms=algorithms,
            approximation=approximation,
            sampler=lambda: approximate.samplers.sign_sampler(doubled, ties).moved(constant),
            is_close=lambda level: approximate.saddlepoint.is_close(doubled, ties, None, level),
            moments=moments,
            effect_size=effect_size,
        )


SIGNED_RANKS = SignedRanks()


SIGNED_RANK = RankTest(
    id="signed_rank",
    title="Wilcoxon signed-rank test",
    symbol="W",
    purpose="a shift in pairs, or of one sample from 0",
    definition="the sum, over the positive differences x - y, of the ranks of their absolute "
    "values",
    source="Wilcoxon (1945); zeros by Pratt (1959)",
    statistic=SIGNED_RANKS,
    stored=Range(100),
    reach=Reach(2000, 100_000),
    design_type=PAIRS,
    estimates="shift",
    estimate_name="Hodges-Lehmann estimate",
    study="signed_ranks",
)
