"""Two samples compared within strata."""

from collections.abc import Sequence
from typing import Any, Literal

from ranktables.catalog.strata import VAN_ELTEREN
from ranktables.errors import ArgumentError, one_of
from ranktables.samples.functions.signatures import (
    Alternative,
    Data,
    Method,
    NanPolicy,
    Shift,
    Ties,
    TwoSided,
    public,
)
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.strata import stratified
from ranktables.samples.results import Result


@public
def van_elteren(
    *strata: Sequence[Data],
    weights: Literal["van_elteren", "equal"] = "van_elteren",
    alternative: Alternative = "two-sided",
    two_sided: TwoSided = "doubled",
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    mu: Shift = 0,
    digits: int | None = None,
) -> Result:
    """Van Elteren test, for a shift between two samples within strata.

    Each argument is one stratum's pair (x, y). W is the sum over the strata of x's rank sum within
    the stratum, over N + 1 for its N values; `weights="equal"` adds the rank sums as they are. A
    stratum that lacks a sample, or whose values are all equal, adds a constant to W and leaves the
    p-value as it is. If all are such, the p-value is 1.

    >>> result = van_elteren(([3, 4], [1, 2]), ([30, 50], [10, 20, 40]), alternative="greater")
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (2.7333, 0.0333)
    """
    return _on_strata(**locals())


def _on_strata(strata: Sequence[Any], weights: str, **given: Any) -> Result:
    options = checked_options(VAN_ELTEREN, **given)
    equal = one_of("weights", weights, ("van_elteren", "equal")) == "equal"
    if not strata:
        raise ArgumentError("van_elteren takes one or more strata, each as a pair (x, y).")
    return run(options, *stratified(strata, equal))
