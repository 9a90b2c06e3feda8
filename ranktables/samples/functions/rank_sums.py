"""Sums of the ranks themselves."""

from ranktables.catalog.rank_sums import MANN_WHITNEY, RANK_SUM
from ranktables.samples.functions.signatures import (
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
from ranktables.samples.functions.unpaired import on_two_samples
from ranktables.samples.results import Result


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
) -> Result:
    """Mann-Whitney U test, for a shift between two samples.

    U is the number of pairs with x > y, a tied pair counting 1/2.

    >>> result = mann_whitney([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (3, 0.0303)
    """
    return on_two_samples(MANN_WHITNEY, **locals())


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
) -> Result:
    """Wilcoxon rank-sum test, for a shift; the same test as mann_whitney.

    W is the sum of the ranks of x, which is U + m(m+1)/2.

    >>> result = rank_sum([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (18, 0.0303)
    """
    return on_two_samples(RANK_SUM, **locals())
