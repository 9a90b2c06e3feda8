"""Sums of the expected order statistics of an exponential sample."""

from ranktables.catalog.exponential_scores import EXPONENTIAL_SCORES, SAVAGE
from ranktables.samples.functions.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.samples.functions.unpaired import on_two_samples
from ranktables.samples.results import Result


@public
def savage(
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
) -> Result:
    """Savage test, for Lehmann alternatives, where y has distribution F^delta.

    T is the sum over y of 1/k + 1/(k+1) + ... + 1/N.

    >>> result = savage([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (3.1006, 0.0433)
    """
    return on_two_samples(SAVAGE, **locals())


@public
def exponential_scores(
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
) -> Result:
    """Exponential scores test, for lifetimes with proportional hazards.

    S is the sum over x of 1/N + 1/(N-1) + ... + 1/(N-k+1).

    >>> result = exponential_scores([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (2.0153, 0.0216)
    """
    return on_two_samples(EXPONENTIAL_SCORES, **locals())
