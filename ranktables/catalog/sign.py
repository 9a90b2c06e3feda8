"""The sign test."""

from __future__ import annotations

import math
from fractions import Fraction

from ranktables import approximate, designs, inference
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Shift,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import PAIRS
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Observed, Sizes, Statistic


@public
def sign(
    x: Data,
    y: Data | None = None,
    *,
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    resamples: int | None = None,
    seed: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> inference.results.Result:
    """Sign test, for a shift in pairs, or of one sample's median from 0, from the signs alone.

    S is the number of positive differences x - y. Zeros are dropped, and if all are zero the
    p-value is 1. Without y, x holds the differences. `digits` rounds x and y themselves.

    >>> result = sign([5, 7, 6, 9, 4, 8], [3, 4, 6, 2, 1, 5], alternative="greater")
    >>> result.statistic, result.pvalue
    (5, 0.03125)
    """
    options = inference.options.checked_options(
        SIGN,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        resamples=resamples,
        seed=seed,
        mu=mu,
        digits=digits,
    )
    return designs.pairs.on_signs(options, POSITIVE_SIGNS.observe, x, y)


class PositiveSigns(Statistic):
    """The number of positive differences among the n that are not zero."""

    name = "sign"
    samples = 1
    effect_size_name = "balance of signs"

    def total(self, sizes: Sizes) -> int:
        return 1 << sizes[0]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return designs.pairs.Binomial(*sizes).cumulants()[:how_many]

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        return designs.pairs.Binomial(*sizes).algorithms()

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] + 1

    def observe(self, positive: int, n: int) -> Observed:
        observed = approximate.moments.observed_in(designs.pairs.Binomial(n), positive)
        return observed._replace(effect_size=lambda: (2 * positive - n) / (n or math.nan))


POSITIVE_SIGNS = PositiveSigns()


SIGN = RankTest(
    id="sign",
    title="Sign test",
    symbol="S",
    purpose="a shift in pairs, or of one sample's median from 0, from the signs alone",
    definition="the number of positive differences x - y; zeros are dropped",
    source="Arbuthnott (1710); Dixon and Mood (1946)",
    statistic=POSITIVE_SIGNS,
    stored=Range(100),
    reach=Reach(None, None),
    design_type=PAIRS._replace(
        assumption="Independent differences, of which n are not zero.",
        sizes_note="There are n differences that are not zero",
    ),
    estimates="median",
    estimate_name="median",
    study="signs",
)
