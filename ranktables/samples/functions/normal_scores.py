"""Sums of normal scores, for a shift."""

from ranktables.catalog.normal_scores import FISHER_YATES, VAN_DER_WAERDEN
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
def fisher_yates(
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
    """Fisher-Yates normal scores test, for a shift, in data that are near normal.

    S is the sum over x of round(100 * the expected k-th smallest of N standard normal values).

    >>> result = fisher_yates([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (-333, 0.0303)
    """
    return on_two_samples(FISHER_YATES, **locals())


@public
def van_der_waerden(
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
    """Van der Waerden normal scores test, for a shift, in data that are near normal.

    T is the sum over x of round(100 * the normal quantile of k/(N+1)).

    >>> result = van_der_waerden([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (-299, 0.0303)
    """
    return on_two_samples(VAN_DER_WAERDEN, **locals())
