"""The largest gap between the two empirical distribution functions."""

from typing import Literal

from ranktables.catalog.smirnov import KOLMOGOROV_SMIRNOV, KOLMOGOROV_SMIRNOV_ONE_SIDED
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
def kolmogorov_smirnov(
    x: Data,
    y: Data,
    *,
    alternative: Literal["two-sided"] = "two-sided",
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
    """Kolmogorov-Smirnov test, for any difference between two distributions.

    D is the largest absolute value of F_y - F_x, the empirical distribution functions.

    >>> result = kolmogorov_smirnov([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (0.8333, 0.026)
    """
    return on_two_samples(KOLMOGOROV_SMIRNOV, **locals())


@public
def kolmogorov_smirnov_one_sided(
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
    """One-sided Kolmogorov-Smirnov test, for one distribution lying above the other anywhere.

    D+ is the largest value of F_y - F_x, the empirical distribution functions. Only its upper tail
    counts: `less` swaps the samples, and `two-sided` doubles the smaller p-value.

    >>> result = kolmogorov_smirnov_one_sided([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (1.0, 0.05)
    """
    return on_two_samples(KOLMOGOROV_SMIRNOV_ONE_SIDED, **locals())
