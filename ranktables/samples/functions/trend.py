"""Jonckheere's statistic for a trend across ordered groups."""

from ranktables.catalog.trend import JONCKHEERE
from ranktables.samples.functions.signatures import (
    Axis,
    Data,
    Direction,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.samples.functions.unpaired import on_groups
from ranktables.samples.results import Result


@public
def jonckheere(
    *groups: Data,
    alternative: Direction = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> Result:
    """Jonckheere-Terpstra test, for a trend across groups in a given order.

    J is over all groups i < j, the pairs with the value from i below the value from j, a tied pair
    counting 1/2. Each group is an argument of its own.

    >>> result = jonckheere([1, 3, 4], [2, 6, 7], [5, 8, 9], alternative="increasing")
    >>> result.statistic, round(result.pvalue, 4)
    (23, 0.0208)
    """
    return on_groups(JONCKHEERE, **locals())
