"""A difference among any number of independent groups."""

from ranktables.catalog.many_groups import BETWEEN_GROUPS, KRUSKAL_WALLIS
from ranktables.errors import ArgumentError
from ranktables.samples.functions.signatures import Axis, Data, Method, NanPolicy, Ties, public
from ranktables.samples.inputs import prepared
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.groups import GroupReading
from ranktables.samples.results import Result


@public
def kruskal_wallis(
    *groups: Data,
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> Result:
    """Kruskal-Wallis test, for a difference among several independent groups.

    H is N - 1 times the share of the ranks' sum of squares that lies between the groups, which is
    the usual H with its correction for ties. Only a large H is evidence, so there is no
    alternative to choose. If all values are equal, H is 0 and the p-value is 1. Each group is an
    argument of its own.

    >>> result = kruskal_wallis([1, 3, 4], [2, 6, 7], [5, 8, 9])
    >>> round(result.statistic, 4), result.exact_pvalue
    (4.3556, Fraction(37, 280))
    """
    options = checked_options(
        KRUSKAL_WALLIS,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    if len(groups) < 2:
        raise ArgumentError(
            f"kruskal_wallis takes two or more groups, each as its own argument; got {len(groups)}."
        )
    names = [f"Group {place}" for place in range(1, len(groups) + 1)]
    return run(options, GroupReading(BETWEEN_GROUPS), prepared(names, groups))
