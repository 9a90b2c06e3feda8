"""Jonckheere's statistic for a trend across ordered groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables.catalog.conditional import observed_in
from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import ORDERED_GROUPS
from ranktables.catalog.statistic import Observed, PooledStatistic, Sizes, Source, Walk
from ranktables.counting import correlation, inversions
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


class Trend(PooledStatistic):
    """The pairs, from two groups, in which the earlier group has the smaller value."""

    name = "jonckheere"
    samples = None

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        return inversions.untied.inversion_cumulants(sizes)[:how_many]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def routes(self, sizes: Sizes) -> list[Route]:
        return inversions.untied.inversion_routes(sizes)

    def most_values(self, sizes: Sizes) -> float:
        return (sum(sizes) ** 2 - sum(size**2 for size in sizes)) / 2 + 1

    def keys(self, labels: Array, sizes: Sizes) -> Array:
        keys: Array = 0 * labels[..., 0].astype("int64")
        for group in range(1, len(sizes)):
            below = (labels < group).cumsum(axis=-1, dtype="int64")
            keys = keys + (below * (labels == group)).sum(axis=-1)
        return keys

    def observe(self, counts: Array) -> Observed:
        values, groups = (correlation.margins.Margin(counts.sum(axis=axis)) for axis in (1, 0))
        law = correlation.associations.Concordance(values, groups)
        return observed_in(law, law.table_key(counts), scale=2, origin=groups.unequal_pairs)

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
    reach=Reach(3000, 15),
    alternatives=("decreasing", "increasing", "two-sided"),
    form=ORDERED_GROUPS,
)
