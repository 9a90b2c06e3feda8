"""The Ansari-Bradley, Mood and Klotz tests, for a difference in spread."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ranktables import designs, inference
from ranktables.catalog.normal_scores import NormalScoreSum, inverse_normals
from ranktables.catalog.score_sums import ScoreSum
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Center,
    Data,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Scores

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


@public
def ansari_bradley(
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
    center: Center = None,
) -> inference.results.Result:
    """Ansari-Bradley test, for a difference in spread about a common centre.

    AB is the sum over x of min(k, N+1-k). `greater` means that x is more spread, which makes AB
    small.

    >>> result = ansari_bradley([1, 4, 19, 25], [9, 10, 12, 13, 15], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.0079)
    """
    options = inference.options.checked_options(
        ANSARI_BRADLEY,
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
    return designs.pooled.on_spreads(options, x, y, center)


@public
def mood(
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
    center: Center = None,
) -> inference.results.Result:
    """Mood scale test, for a difference in spread about a common centre.

    M is the sum over x of (k - (N+1)/2)^2. `greater` means that x is more spread.

    >>> result = mood([1, 4, 19, 25], [9, 10, 12, 13, 15], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (50.0, 0.0079)
    """
    options = inference.options.checked_options(
        MOOD,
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
    return designs.pooled.on_spreads(options, x, y, center)


@public
def klotz(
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
    center: Center = None,
) -> inference.results.Result:
    """Klotz test, for a difference in spread, in data that are near normal.

    K is the sum over x of round(100 * the square of the normal quantile of k/(N+1)). `greater`
    means that x is more spread.

    >>> result = klotz([1, 4, 19, 25], [9, 10, 12, 13, 15], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (470, 0.0079)
    """
    options = inference.options.checked_options(
        KLOTZ,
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
    return designs.pooled.on_spreads(options, x, y, center)


_SPREAD = ("less spread", "more spread")


def distance_from_ends(rank: Array) -> Scores:
    return Scores(rank.clip(max=rank[::-1]))


def squared_distance_from_middle(rank: Array) -> Scores:
    return Scores((2 * rank - len(rank) - 1) ** 2, 4)


def squared_inverse_normals(pooled: int) -> Array:
    return inverse_normals(pooled) ** 2


ANSARI_BRADLEY = RankTest(
    id="ansari_bradley",
    title="Ansari-Bradley test",
    symbol="AB",
    purpose="a difference in spread about a common centre",
    definition="the sum over x of min(k, N+1-k)",
    source="Ansari and Bradley (1960)",
    statistic=ScoreSum("ansari_bradley", distance_from_ends),
    stored=Range(39, pooled=40),
    reach=Reach(450, 500),
    greater_is_upper=False,
    tendency=_SPREAD,
)


MOOD = RankTest(
    id="mood",
    title="Mood scale test",
    symbol="M",
    purpose="a difference in spread about a common centre",
    definition="the sum over x of (k - (N+1)/2)^2",
    source="Mood (1954)",
    statistic=ScoreSum("mood", squared_distance_from_middle, is_integer=False),
    stored=Range(19, pooled=20),
    reach=Reach(140, 100),
    tendency=_SPREAD,
)


KLOTZ = RankTest(
    id="klotz",
    title="Klotz test",
    symbol="K",
    purpose="a difference in spread, in data that are near normal",
    definition="the sum over x of round(100 * the square of the normal quantile of k/(N+1))",
    source="Klotz (1962)",
    statistic=NormalScoreSum("klotz", squared_inverse_normals),
    stored=Range(19, pooled=20),
    reach=Reach(250, 30),
    tendency=_SPREAD,
)
