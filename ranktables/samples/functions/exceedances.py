"""Statistics of how far each sample sticks out beyond the other."""

from ranktables.catalog.exceedances import HAGA, ROSENBAUM, SIDAK_E, SIDAK_VONDRACEK, TUKEY_QUICK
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
def sidak_e(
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
    """Sidak E test, for a shift, by counting at the two ends.

    E is min(A, B) - min(A', B'). A counts x above every y, and B counts y below every x; A' and B'
    swap the samples.

    >>> result = sidak_e([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (3, 0.05)
    """
    return on_two_samples(SIDAK_E, **locals())


@public
def rosenbaum(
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
    """Rosenbaum test, for a shift, from the top end alone.

    A is the number of x above every y. Only its upper tail counts: `less` swaps the samples, and
    `two-sided` doubles the smaller p-value.

    >>> result = rosenbaum([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (3, 0.05)
    """
    return on_two_samples(ROSENBAUM, **locals())


@public
def sidak_vondracek(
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
    """Sidak-Vondracek test, for a shift, by counting at the two ends.

    V is A + B. A counts x above every y, and B counts y below every x. Only its upper tail counts:
    `less` swaps the samples, and `two-sided` doubles the smaller p-value.

    >>> result = sidak_vondracek([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.05)
    """
    return on_two_samples(SIDAK_VONDRACEK, **locals())


@public
def tukey_quick(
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
    """Tukey quick test, for a shift, by counting at the two ends.

    T is A + B where both are positive, else 0. A counts x above every y, and B counts y below every
    x. Only its upper tail counts: `less` swaps the samples, and `two-sided` doubles the smaller
    p-value.

    >>> result = tukey_quick([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.05)
    """
    return on_two_samples(TUKEY_QUICK, **locals())


@public
def haga(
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
    """Haga test, for a shift, by counting at the two ends.

    T is A + B - A' - B'. A counts x above every y, and B counts y below every x; A' and B' swap the
    samples.

    >>> result = haga([5, 6, 7], [1, 2, 3], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (6, 0.05)
    """
    return on_two_samples(HAGA, **locals())
