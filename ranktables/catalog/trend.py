"""Jonckheere's statistic for a trend across ordered groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables.catalog.statistic import Observed, PooledStatistic, Sizes, Source, Walk, sizes_of
from ranktables.counting.laws.law import Law, Listing
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


class Trend(PooledStatistic):
    """The pairs, from two groups, in which the earlier group has the smaller value."""

    name = "jonckheere"
    samples = None

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        from ranktables.counting.inversions.untied import inversion_cumulants

        return inversion_cumulants(sizes)[:how_many]

    def source(self, sizes: Sizes) -> Source:
        return Source(self, tuple(sorted(sizes)))

    def routes(self, sizes: Sizes) -> list[Route]:
        from ranktables.counting.inversions.untied import inversion_routes

        return inversion_routes(sizes)

    def most_values(self, sizes: Sizes) -> float:
        return (sum(sizes) ** 2 - sum(size**2 for size in sizes)) / 2 + 1

    def keys(self, labels: Array, sizes: Sizes) -> Array:
        keys: Array = 0 * labels[..., 0].astype("int64")
        for group in range(1, len(sizes)):
            keys = keys + ((labels < group).cumsum(axis=-1) * (labels == group)).sum(axis=-1)
        return keys

    def observe(self, counts: Array) -> Observed:
        from ranktables.counting.inversions import tied
        from ranktables.counting.inversions.untied import pair_count

        sizes, ties = sizes_of(counts), counts.sum(axis=1).tolist()
        doubled = int(tied.doubled_inversions(counts))

        def approximation() -> Law:
            from ranktables.counting.laws.saddlepoint import SkewedTails, Support

            if len(ties) == 1:
                return Listing([doubled], [1])
            pairs, step = pair_count(sizes), 2 if max(ties) == 1 else 1
            deviation = Fraction(2 * math.sqrt(tied.tied_inversion_variance(sizes, ties)))
            support = Support(0, 2 * pairs, step, Fraction(pairs), deviation)
            return SkewedTails(support, tied.tied_inversion_skewness(sizes, ties))

        return Observed(doubled, 2, lambda: tied.tied_inversion_routes(sizes, ties), approximation)

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        def step(states: Array, seen: Sizes, sample: int) -> Array:
            return states + sum(seen[:sample])

        cells = math.prod(size + 1 for size in sizes)
        states = min(cells, 1e30) * (1 + self.most_values(sizes) / 3)
        return Walk(0, step, lambda last: last, states, gapless=True)
