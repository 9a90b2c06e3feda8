"""Jonckheere's statistic for a trend across ordered groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import approximate, core, designs, exact, inference
from ranktables.catalog.signatures import (
    Axis,
    Data,
    Direction,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.algorithms import Algorithm
from ranktables.core.design_types import ORDERED_GROUPS
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Observed, PooledStatistic, Sizes, Source, Walk

if TYPE_CHECKING:
    from ranktables.core.arrays import Array


@public
def jonckheere(
    *groups: Data,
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
) -> inference.results.Result:
    """Jonckheere-Terpstra test, for a trend across groups in a given order.

    J is over all groups i < j, the pairs with the value from i below the value from j, a tied pair
    counting 1/2. Each group is an argument of its own.

    >>> result = jonckheere([1, 3, 4], [2, 6, 7], [5, 8, 9], alternative="increasing")
    >>> result.statistic, round(result.pvalue, 4)
    (23, 0.0208)
    """
    options = inference.options.checked_options(
        JONCKHEERE,
        alternative=alternative,
        two_sided=two_sided,
        method=method,
        nan_policy=nan_policy,
        axis=axis,
        keepdims=keepdims,
        ties=ties,
        seed=seed,
        resamples=resamples,
        digits=digits,
    )
    return designs.pooled.on_ordered_groups(options, groups)


class Trend(PooledStatistic):
    """The pairs, from two groups, in which the earlier group has the smaller value."""

    name = "jonckheere"
    samples = None
    effect_size_name = "Somers' d"

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return exact.inversions.inversion_cumulants(sizes)[:how_many]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def algorithms(self, sizes: Sizes) -> list[Algorithm]:
        return exact.inversions.inversion_algorithms(sizes)

    def most_values(self, sizes: Sizes) -> float:
        return (sum(sizes) ** 2 - sum(size**2 for size in sizes)) / 2 + 1

    def numerators(self, labels: Array, sizes: Sizes) -> Array:
        numerators: Array = 0 * labels[..., 0].astype("int64")
        for group in range(1, len(sizes)):
            below = (labels < group).cumsum(axis=-1, dtype="int64")
            numerators = numerators + (below * (labels == group)).sum(axis=-1)
        return numerators

    def observe(self, counts: Array) -> Observed:
        values, groups = (core.margins.Margin(counts.sum(axis=axis)) for axis in (1, 0))
        null = designs.association.Concordance(values, groups)
        surplus, pairs = null.table_numerator(counts), groups.unequal_pairs
        observed = approximate.moments.observed_in(null, surplus, scale=2, origin=pairs)
        # Of the pairs from two groups, the share that rise less the share that fall.
        return observed._replace(effect_size=lambda: surplus / pairs)

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        def step(states: Array, seen: Sizes, sample: int) -> Array:
            return states + sum(seen[:sample])

        cells = math.prod(size + 1 for size in sizes)
        states = min(cells, 1e30) * (1 + self.most_values(sizes) / 3)
        return Walk(0, step, lambda last: last, states, gapless=True)


JONCKHEERE = RankTest(
    id="jonckheere",
    title="Jonckheere-Terpstra test",
    symbol="J",
    purpose="a trend across groups in a given order",
    definition="over all groups i < j, the pairs with the value from i below the value from j, "
    "a tied pair counting 1/2",
    source="Terpstra (1952); Jonckheere (1954)",
    statistic=Trend(),
    stored=Range(8),
    reach=Reach(3000, 30),
    alternatives=("decreasing", "increasing", "two-sided"),
    design_type=ORDERED_GROUPS,
    study="ordered_groups",
)
