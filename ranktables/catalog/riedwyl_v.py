"""Riedwyl's V test, of one sample against a given distribution."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ranktables import approximate, designs, exact, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import AGAINST_CDF
from ranktables.core.distributions import Moved, NullDistribution
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Moments, Observed, Sizes, Statistic

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


@public
def riedwyl_v(
    x: Data,
    cdf: Any = None,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    resamples: int | None = None,
    seed: int | None = None,
) -> inference.results.Result:
    """Riedwyl V test, for one sample against a given continuous distribution F.

    V is the sum for i = 1 ... n-1 of (the number of values with F(x) <= i/n) - i. `greater` means
    that x is larger than F says, which makes V small.

    >>> result = riedwyl_v([0.7, 0.8, 0.55, 0.95], cdf=lambda v: v, alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (-4, 0.0586)
    """
    options = inference.options.checked_options(
        RIEDWYL_V,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        resamples=resamples,
        seed=seed,
    )
    return designs.one_sample.against_cdf(options, CELL_COUNTS, x, cdf)


class CellCounts(Statistic):
    """Riedwyl's V: each value adds one for every cut i/n at or above its F(x)."""

    name = "riedwyl_v"
    samples = 1

    def total(self, sizes: Sizes) -> int:
        total: int = sizes[0] ** sizes[0]
        return total

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,) = sizes
        zero = Fraction(0)
        return [zero, Fraction(n * (n**2 - 1), 12), zero, Fraction(n * (1 - n**4), 120)][:how_many]

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        return [
            algorithm.moved(-math.comb(sizes[0], 2), 1)
            for algorithm in exact.uniform_sums.uniform_algorithms(sizes[0])
        ]

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] * (sizes[0] - 1) + 1

    def numerators(self, probabilities: Array) -> Array:
        n = probabilities.shape[-1]
        cuts_below = exact.uniform_sums.cuts_below(probabilities)
        numerators: Array = math.comb(n, 2) - cuts_below.sum(axis=-1)
        return numerators

    def observe(self, probabilities: Array) -> Observed:
        n = len(probabilities)

        def approximation() -> NullDistribution:
            return Moved(approximate.saddlepoint.uniform_saddlepoint(n), -math.comb(n, 2), 1)

        return Observed(
            numerator=int(self.numerators(probabilities)),
            scale=1,
            algorithms=lambda: self.algorithms((n,)),
            approximation=approximation,
            sampler=lambda: approximate.samplers.uniform_sampler(n).moved(-math.comb(n, 2)),
            moments=lambda: Moments(*self.cumulants((n,), 2)),
        )


CELL_COUNTS = CellCounts()
RIEDWYL_V = RankTest(
    id="riedwyl_v",
    title="Riedwyl V test",
    symbol="V",
    purpose="one sample against a given continuous distribution F",
    definition="the sum for i = 1 ... n-1 of (the number of values with F(x) <= i/n) - i",
    source="Carnal and Riedwyl, On a one-sample distribution-free test statistic V",
    statistic=CELL_COUNTS,
    stored=Range(50, smallest=2),
    reach=Reach(2000, 2000),
    greater_is_upper=False,
    design_type=AGAINST_CDF,
    study="against_cdf",
)
