"""One public function for each test in the catalog, made to fit its kind of data."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from ranktables.catalog.entry import RankTest
from ranktables.catalog.one_sample import CellCounts, SignedRanks
from ranktables.catalog.registry import CATALOG
from ranktables.catalog.statistic import STORED_DECIMALS, PooledStatistic
from ranktables.errors import ArgumentError, one_of
from ranktables.samples.inputs import prepared
from ranktables.samples.readings import (
    CellReading,
    PooledReading,
    SignReading,
    cumulative_probabilities,
)
from ranktables.samples.results import Result
from ranktables.samples.running import Procedure

Axis = int | tuple[int, ...] | None
_OPTIONS = """
    alternative: {alternatives}.
    two_sided: `doubled` (twice the smaller tail) or `distance` (from the mean).
    method: `auto` is exact within the work limit, and past it approximates and warns; `exact`
        raises TooLargeError there; `approximate` always approximates.
    nan_policy, axis, keepdims: as in scipy.stats.

    The Result unpacks as `statistic, pvalue`, and prints as a sentence.
"""


def _two_samples(test: RankTest) -> Callable[..., Result]:
    def run(
        x: Any,
        y: Any,
        *,
        alternative: str = "two-sided",
        two_sided: str = "doubled",
        method: str = "auto",
        nan_policy: str = "propagate",
        axis: Axis = 0,
        keepdims: bool = False,
        ties: str = "average",
        seed: int | None = None,
        decimals: int | None = STORED_DECIMALS,
    ) -> Result:
        statistic = test.statistic.with_decimals(decimals)
        assert isinstance(statistic, PooledStatistic)
        procedure = Procedure(
            test, statistic, alternative, two_sided, method, nan_policy, ties, seed
        )
        reading = PooledReading(statistic, procedure.views)
        return procedure.run(reading, prepared("xy", (x, y)), axis, keepdims)

    return run


def _groups(test: RankTest, statistic: PooledStatistic) -> Callable[..., Result]:
    def run(
        *groups: Any,
        alternative: str = "two-sided",
        two_sided: str = "doubled",
        method: str = "auto",
        nan_policy: str = "propagate",
        axis: Axis = 0,
        keepdims: bool = False,
        ties: str = "average",
        seed: int | None = None,
    ) -> Result:
        if len(groups) < 2:
            raise ArgumentError(f"{test.id} takes two or more groups, each as its own argument.")
        procedure = Procedure(
            test, statistic, alternative, two_sided, method, nan_policy, ties, seed
        )
        samples = prepared([f"Group {place + 1}" for place in range(len(groups))], groups)
        return procedure.run(PooledReading(statistic, procedure.views), samples, axis, keepdims)

    return run


def _pairs(test: RankTest, statistic: SignedRanks) -> Callable[..., Result]:
    def run(
        x: Any,
        y: Any = None,
        *,
        zero_method: str = "wilcox",
        alternative: str = "two-sided",
        two_sided: str = "doubled",
        method: str = "auto",
        nan_policy: str = "propagate",
        axis: Axis = 0,
        keepdims: bool = False,
        ties: str = "average",
        seed: int | None = None,
    ) -> Result:
        procedure = Procedure(
            test, statistic, alternative, two_sided, method, nan_policy, ties, seed
        )
        rank_zeros = one_of("zero_method", zero_method, ("wilcox", "pratt")) == "pratt"
        samples = prepared("x", (x,)) if y is None else prepared("xy", (x, y))
        _need_distances(test, samples[0].categories)
        return procedure.run(SignReading(statistic, rank_zeros), samples, axis, keepdims)

    return run


def _against_cdf(test: RankTest, statistic: CellCounts) -> Callable[..., Result]:
    def run(
        x: Any,
        cdf: Any = None,
        *,
        alternative: str = "two-sided",
        two_sided: str = "doubled",
        method: str = "auto",
        nan_policy: str = "propagate",
        axis: Axis = 0,
        keepdims: bool = False,
    ) -> Result:
        procedure = Procedure(test, statistic, alternative, two_sided, method, nan_policy)
        (sample,) = prepared("x", (x,))
        _need_distances(test, sample.categories)
        sample = sample._replace(values=cumulative_probabilities(sample.values, cdf))
        return procedure.run(CellReading(statistic), [sample], axis, keepdims)

    return run


def _need_distances(test: RankTest, categories: object) -> None:
    if categories is not None:
        raise ArgumentError(f"{test.id} needs numbers; ordered categories have no distances.")


@cache
def function_for(name: str) -> Callable[..., Result]:
    test = CATALOG[name]
    statistic = test.statistic
    if isinstance(statistic, SignedRanks):
        function = _pairs(test, statistic)
    elif isinstance(statistic, CellCounts):
        function = _against_cdf(test, statistic)
    else:
        assert isinstance(statistic, PooledStatistic)
        function = _two_samples(test) if statistic.samples else _groups(test, statistic)
    function.__name__ = function.__qualname__ = name
    function.__module__ = "ranktables"
    function.__doc__ = (
        f"{test.title}, for {test.purpose}.\n\n    {test.symbol} is {test.definition}.\n"
        + _OPTIONS.format(alternatives=", ".join(f"`{each}`" for each in test.alternatives))
    )
    return function
