"""The count of values above the pooled median."""

from ranktables.catalog.medians import MEDIAN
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
) -> Result:
    """Median test, for a shift, in data with very heavy tails.

    M is the number of x with rank above (N+1)/2.

    >>> result = median([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (0, 0.026)
    """
    return on_two_samples(MEDIAN, **locals())
