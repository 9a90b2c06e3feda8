"""The one-sample statistics."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables.catalog.statistic import Observed, Sizes, Statistic
from ranktables.counting.laws.law import Law, Moved
from ranktables.counting.laws.routes import Route

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array


class CellCounts(Statistic):
    """Riedwyl's V: each value adds one for every cut i/n at or above its F(x)."""

    name = "riedwyl_v"
    samples = 1

    def total(self, sizes: Sizes) -> int:
        total: int = sizes[0] ** sizes[0]
        return total

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,) = sizes
        zero = Fraction(0)
        return [zero, Fraction(n * (n**2 - 1), 12), zero, Fraction(n * (1 - n**4), 120)][:how_many]

    def routes(self, sizes: Sizes) -> list[Route]:
        from ranktables.counting.one_sample.uniform_sums import uniform_routes

        return [route.moved(-math.comb(sizes[0], 2), 1) for route in uniform_routes(sizes[0])]

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] * (sizes[0] - 1) + 1

    def keys(self, probabilities: Array) -> Array:
        import numpy as np

        n = probabilities.shape[-1]
        cuts_below = (np.arange(1, n) / n).searchsorted(probabilities)
        keys: Array = math.comb(n, 2) - cuts_below.sum(axis=-1)
        return keys

    def observe(self, probabilities: Array) -> Observed:
        n = len(probabilities)

        def approximation() -> Law:
            from ranktables.counting.laws.saddlepoint import uniform_saddlepoint

            return Moved(uniform_saddlepoint(n), -math.comb(n, 2), 1)

        return Observed(int(self.keys(probabilities)), 1, lambda: self.routes((n,)), approximation)


class SignedRanks(Statistic):
    """The sum of the ranks of the positive differences' sizes."""

    name = "signed_rank"
    samples = 1

    def total(self, sizes: Sizes) -> int:
        return 1 << sizes[0]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,) = sizes
        squares = Fraction(n * (n + 1) * (2 * n + 1), 6)
        fourth = -squares * (3 * n * n + 3 * n - 1) / 40
        return [Fraction(n * (n + 1), 4), squares / 4, Fraction(0), fourth][:how_many]

    def routes(self, sizes: Sizes) -> list[Route]:
        from ranktables.counting.one_sample.signed_ranks import sign_routes

        return sign_routes(range(1, sizes[0] + 1))

    def most_values(self, sizes: Sizes) -> float:
        return math.comb(sizes[0] + 1, 2) + 1

    def observe(self, counts: Array, ranked_zeros: int) -> Observed:
        """`counts[i]` are the positive and the negative differences of the i-th smallest size."""
        from ranktables.counting.one_sample.signed_ranks import sign_routes

        ties = counts.sum(axis=1)
        doubled = 2 * (ties.cumsum() + ranked_zeros) - ties + 1
        ranks = doubled.repeat(ties)

        def approximation() -> Law:
            from ranktables.counting.laws.saddlepoint import sign_saddlepoint

            return sign_saddlepoint(ranks)

        key = int(doubled.dot(counts[:, 0]))
        return Observed(key, 2, lambda: sign_routes(ranks.tolist()), approximation)
