"""The Fisher-Yates and van der Waerden tests: sums of normal scores, for a shift."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING

from ranktables import core, designs, inference
from ranktables.catalog.score_sums import ScoreSum
from ranktables.catalog.signatures import (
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
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import STORED_DECIMALS, Statistic, rounded
from ranktables.errors import ArgumentError

if TYPE_CHECKING:
    from ranktables.core.arrays import Array

MOST_DECIMALS = 10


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
) -> inference.results.Result:
    """Fisher-Yates normal scores test, for a shift, in data that are near normal.

    S is the sum over x of round(100 * the expected k-th smallest of N standard normal values).

    >>> result = fisher_yates([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (-333, 0.0303)
    """
    options = inference.options.checked_options(
        FISHER_YATES,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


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
) -> inference.results.Result:
    """Van der Waerden normal scores test, for a shift, in data that are near normal.

    T is the sum over x of round(100 * the normal quantile of k/(N+1)).

    >>> result = van_der_waerden([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> result.statistic, round(result.pvalue, 4)
    (-299, 0.0303)
    """
    options = inference.options.checked_options(
        VAN_DER_WAERDEN,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        decimals=decimals,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


class NormalScoreSum(ScoreSum):
    """Scores that are printed, and stored, as round(10^decimals * a)."""

    takes_decimals = True

    def __init__(
        self, kind: str, unrounded: Callable[[int], Array], decimals: int | None = STORED_DECIMALS
    ) -> None:
        self._kind, self._unrounded, self.decimals = kind, unrounded, decimals
        name = kind if decimals == STORED_DECIMALS else f"{kind}/{decimals}"
        super().__init__(
            name, lambda rank: rounded(unrounded(len(rank)), decimals), decimals is not None
        )

    def with_decimals(self, decimals: int | None) -> Statistic:
        if decimals is not None:
            whole = isinstance(decimals, Integral) and not isinstance(decimals, bool)
            if not (whole and 0 <= decimals <= MOST_DECIMALS):
                raise ArgumentError(
                    f"decimals must be a whole number from 0 to {MOST_DECIMALS}, or None for "
                    f"unrounded scores; got {decimals!r}."
                )
            decimals = int(decimals)
        if decimals == self.decimals:
            return self
        return NormalScoreSum(self._kind, self._unrounded, decimals)


def expected_normals(pooled: int) -> Array:
    return core.normal_scores.expected_normal_order(pooled)


def inverse_normals(pooled: int) -> Array:
    return core.normal_scores.normal_quantiles(pooled)


FISHER_YATES = RankTest(
    id="fisher_yates",
    title="Fisher-Yates normal scores test",
    symbol="S",
    purpose="a shift, in data that are near normal",
    definition="the sum over x of round(100 * the expected k-th smallest of N standard normal "
    "values)",
    source="Fisher and Yates (1938); tables by Sidak (1973)",
    statistic=NormalScoreSum("fisher_yates", expected_normals),
    stored=Range(39, pooled=40),
    reach=Reach(250, 30),
    power_is_stored=True,
)


VAN_DER_WAERDEN = RankTest(
    id="van_der_waerden",
    title="Van der Waerden normal scores test",
    symbol="T",
    purpose="a shift, in data that are near normal",
    definition="the sum over x of round(100 * the normal quantile of k/(N+1))",
    source="van der Waerden (1952); tables by Sidak (1973)",
    statistic=NormalScoreSum("van_der_waerden", inverse_normals),
    stored=Range(39, pooled=40),
    reach=Reach(250, 30),
    power_is_stored=True,
)
