"""Van Elteren's test: two samples compared within strata."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from ranktables import designs, inference
from ranktables.catalog.signatures import (
    Alternative,
    Data,
    Method,
    NanPolicy,
    Shift,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.design_types import TWO_SAMPLES
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Sizes, WithoutTable

_REACH = "4 strata of 50 + 50, 20 of 5 + 5, or 5 unequal ones of about 10 + 10"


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
) -> inference.results.Result:
    """Van Elteren test, for a shift between two samples within strata.

    Each argument is one stratum's pair (x, y). W is the sum over the strata of x's rank sum within
    the stratum, over N + 1 for its N values; `weights="equal"` adds the rank sums as they are. A
    stratum that lacks a sample, or whose values are all equal, adds a constant to W and leaves the
    p-value as it is. If all are such, the p-value is 1.

    >>> result = van_elteren(([3, 4], [1, 2]), ([30, 50], [10, 20, 40]), alternative="greater")
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (2.7333, 0.0333)
    """
    options = inference.options.checked_options(
        VAN_ELTEREN,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        ties=ties,
        seed=seed,
        resamples=resamples,
        mu=mu,
        digits=digits,
    )
    return designs.strata.on_strata(options, strata, weights)


class StratifiedRanks(WithoutTable):
    """The sum over the strata of x's rank sum within each, weighted."""

    name = "van_elteren"
    effect_size_name = "rank-biserial correlation within strata"


def _within_strata(names: Sequence[str], sizes: Sizes) -> str:
    return f"{TWO_SAMPLES.subject(names, sizes)} within strata"


VAN_ELTEREN = RankTest(
    id="van_elteren",
    title="Van Elteren test",
    symbol="W",
    purpose="a shift between two samples within strata",
    definition="the sum over the strata of W/(N+1), where W is the sum of the ranks of x among "
    "the stratum's N values",
    source="van Elteren (1960)",
    statistic=StratifiedRanks(),
    stored=Range(0),
    reach=Reach(_REACH, _REACH),
    design_type=TWO_SAMPLES._replace(
        subject=_within_strata,
        assumption="Independent values; the strata may differ from each other in any way.",
        picture="strata",
        takes_strata=True,
    ),
    has_table=False,
    study="strata",
)
