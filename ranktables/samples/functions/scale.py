"""Sums of scores that grow, or shrink, towards both ends: tests of spread."""

from ranktables.catalog.scale import ANSARI_BRADLEY, KLOTZ, MOOD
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
) -> Result:
    """Ansari-Bradley test, for a difference in spread about a common centre.

    AB is the sum over x of min(k, N+1-k). `greater` means that x is more spread, which makes AB
    small.

    >>> result = ansari_bradley([1, 4, 19, 25], [9, 10, 12, 13, 15], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.0079)
    """
    return on_two_samples(ANSARI_BRADLEY, **locals())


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
) -> Result:
    """Mood scale test, for a difference in spread about a common centre.

    M is the sum over x of (k - (N+1)/2)^2. `greater` means that x is more spread.

    >>> result = mood([1, 4, 19, 25], [9, 10, 12, 13, 15], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (50.0, 0.0079)
    """
    return on_two_samples(MOOD, **locals())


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
) -> Result:
    """Klotz test, for a difference in spread, in data that are near normal.

    K is the sum over x of round(100 * the square of the normal quantile of k/(N+1)). `greater`
    means that x is more spread.

    >>> result = klotz([1, 4, 19, 25], [9, 10, 12, 13, 15], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (470, 0.0079)
    """
    return on_two_samples(KLOTZ, **locals())
