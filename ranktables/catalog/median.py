"""Mood's median test."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ranktables import designs, inference
from ranktables.catalog.score_sums import MOST_SCORES, ScoreSum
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
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Scores

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


@public
def median(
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
    """Median test, for a shift, in data with very heavy tails.

    M is the number of x with rank above (N+1)/2.

    >>> result = median([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (0, 0.026)
    """
    options = inference.options.checked_options(
        MEDIAN,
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


def above_median(rank: Array) -> Scores:
    return Scores((2 * rank > len(rank) + 1).astype("int64"))


MEDIAN = RankTest(
    id="median",
    title="Median test",
    symbol="M",
    purpose="a shift, in data with very heavy tails",
    definition="the number of x with rank above (N+1)/2",
    source="Mood (1950)",
    statistic=ScoreSum("median", above_median, largest_exact=MOST_SCORES),
    stored=Range(25),
    reach=Reach(500_000, 100_000),
)
