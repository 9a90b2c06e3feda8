"""Treatments ranked within blocks."""

from collections.abc import Sequence
from typing import Any

from ranktables.catalog.blocks import AGREEMENT, FRIEDMAN, ORDERED_TREATMENTS, PAGE, BlockStatistic
from ranktables.catalog.entry import RankTest
from ranktables.errors import ArgumentError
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
from ranktables.samples.inputs import prepared
from ranktables.samples.options import checked_options
from ranktables.samples.pipeline import run
from ranktables.samples.readings.blocks import BlockReading
from ranktables.samples.results import Result


@public
def friedman(
    *treatments: Data,
    method: Method = "auto",
    nan_policy: NanPolicy = "propagate",
    axis: Axis = 0,
    keepdims: bool = False,
    ties: Ties = "average",
    seed: int | None = None,
    resamples: int | None = None,
    digits: int | None = None,
) -> Result:
    """Friedman test, for a difference among treatments given in the same blocks or subjects.

    Each treatment is an argument of its own, with one value for each block. Values are ranked
    within blocks. With k treatments, chi2 is k - 1 times the sum of the squared deviations of the
    treatments' rank sums, over that of the ranks; on 0/1 data it is Cochran's Q. Only a large chi2
    is evidence. If no block tells its treatments apart, chi2 is 0 and the p-value is 1.

    >>> result = friedman([1, 2, 1, 3], [2, 3, 4, 5], [3, 5, 2, 6])
    >>> result.statistic, result.exact_pvalue
    (6.5, Fraction(1, 24))
    """
    return _on_blocks(FRIEDMAN, AGREEMENT, **locals())


@public
def page(
    *treatments: Data,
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
    """Page test, for a trend across treatments in a given order, in the same blocks or subjects.

    Each treatment is an argument of its own, with one value for each block. L is the sum of j
    times the j-th treatment's rank sum, with ranks taken within blocks. SciPy's `page_trend_test`
    is `alternative="increasing"`.

    >>> result = page([1, 2, 1, 3], [2, 3, 4, 5], [3, 5, 2, 6], alternative="increasing")
    >>> result.statistic, result.exact_pvalue
    (55, Fraction(1, 144))
    """
    return _on_blocks(PAGE, ORDERED_TREATMENTS, **locals())


def _on_blocks(
    test: RankTest, statistic: BlockStatistic, treatments: Sequence[Data], **given: Any
) -> Result:
    if len(treatments) < 2:
        raise ArgumentError(
            f"{test.id} takes two or more treatments, each as its own argument with one value for "
            f"each block; got {len(treatments)}."
        )
    names = [f"Treatment {place}" for place in range(1, len(treatments) + 1)]
    return run(checked_options(test, **given), BlockReading(statistic), prepared(names, treatments))
