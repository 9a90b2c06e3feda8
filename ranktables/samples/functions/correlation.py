"""Association between two variables."""

from typing import Any

from ranktables.catalog.correlation import KENDALL, RHO, SPEARMAN, TAU, Correlation
from ranktables.catalog.entry import RankTest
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
from ranktables.samples.inputs import prepared
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.variables import CorrelationReading
from ranktables.samples.results import Result


@public
def spearman(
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
    resamples: int | None = None,
    digits: int | None = None,
) -> Result:
    """Spearman rank correlation test, for a rising or falling relation between two variables.

    rho is the correlation of the ranks of x with the ranks of y. `greater` is a positive
    association. If a variable is constant, rho is NaN and the p-value is 1.

    >>> result = spearman([1, 2, 3, 4, 5], [2, 1, 3, 4, 5], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (0.9, 0.0417)
    """
    return _on_variables(SPEARMAN, RHO, **locals())


@public
def kendall(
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
    resamples: int | None = None,
    digits: int | None = None,
) -> Result:
    """Kendall rank correlation test, for a rising or falling relation, by counting pairs.

    tau is the concordant less the discordant pairs, over n(n-1)/2; with ties it is tau-b. `greater`
    is a positive association. If a variable is constant, tau is NaN and the p-value is 1.

    >>> result = kendall([1, 2, 3, 4, 5], [2, 1, 3, 4, 5], alternative="greater")
    >>> result.statistic, round(result.pvalue, 4)
    (0.8, 0.0417)
    """
    return _on_variables(KENDALL, TAU, **locals())


def _on_variables(test: RankTest, statistic: Correlation, x: Data, y: Data, **given: Any) -> Result:
    options = checked_options(test, **given)
    # The variables are never compared with each other, so their kinds may differ.
    samples = [*prepared("x", (x,)), *prepared("y", (y,))]
    return run(options, CorrelationReading(statistic), samples)
