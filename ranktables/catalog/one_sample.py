"""The one-sample statistics."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables.catalog.entry import Range, RankTest, Reach
from ranktables.catalog.forms import AGAINST_CDF, PAIRS
from ranktables.catalog.statistic import Moments, Observed, Sizes, Statistic
from ranktables.counting import laws, one_sample, score_sums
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
        return [
            route.moved(-math.comb(sizes[0], 2), 1)
            for route in one_sample.uniform_sums.uniform_routes(sizes[0])
        ]

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] * (sizes[0] - 1) + 1

    def keys(self, probabilities: Array) -> Array:
        n = probabilities.shape[-1]
        cuts_below = one_sample.uniform_sums.cuts_below(probabilities)
        keys: Array = math.comb(n, 2) - cuts_below.sum(axis=-1)
        return keys

    def observe(self, probabilities: Array) -> Observed:
        n = len(probabilities)

        def approximation() -> Law:
            return Moved(laws.saddlepoint.uniform_saddlepoint(n), -math.comb(n, 2), 1)

        return Observed(
            key=int(self.keys(probabilities)),
            scale=1,
            routes=lambda: self.routes((n,)),
            approximation=approximation,
            sampler=lambda: one_sample.simulation.uniform_sampler(n).moved(-math.comb(n, 2)),
            moments=lambda: Moments(*self.cumulants((n,), 2)),
        )


class SignedRanks(Statistic):
    """The sum of the ranks of the positive differences' sizes."""

    name = "signed_rank"
    effect_size_name = "rank-biserial correlation"
    samples = 1

    def total(self, sizes: Sizes) -> int:
        return 1 << sizes[0]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        (n,) = sizes
        squares = Fraction(n * (n + 1) * (2 * n + 1), 6)
        fourth = -squares * (3 * n * n + 3 * n - 1) / 40
        return [Fraction(n * (n + 1), 4), squares / 4, Fraction(0), fourth][:how_many]

    def routes(self, sizes: Sizes) -> list[Route]:
        return one_sample.signed_ranks.sign_routes(range(1, sizes[0] + 1))

    def most_values(self, sizes: Sizes) -> float:
        return math.comb(sizes[0] + 1, 2) + 1

    def observe(self, counts: Array, ranked_zeros: int, split: bool = False) -> Observed:
        """`counts[i]` are the positive and the negative differences of the i-th smallest size.

        With `split`, half of the zeros' ranks count as positive. That adds a constant.
        """
        ties = counts.sum(axis=1)
        doubled = 2 * (ties.cumsum() + ranked_zeros) - ties + 1
        constant = math.comb(ranked_zeros + 1, 2) if split else 0
        key = int(doubled.dot(counts[:, 0]))

        def routes() -> list[Route]:
            found = one_sample.signed_ranks.tied_sign_routes(doubled, ties)
            return [route.moved(constant, 1) for route in found]

        def approximation() -> Law:
            return Moved(laws.saddlepoint.sign_saddlepoint(doubled.repeat(ties)), constant, 1)

        def moments() -> Moments:
            squares = float((doubled.astype(float) ** 2).dot(ties))
            return Moments(Fraction(int(doubled.dot(ties)), 2) + constant, squares / 4)

        def effect_size() -> float:
            both = int(doubled.dot(ties))
            return (2 * key - both) / (both + 2 * constant) if both + constant else math.nan

        return Observed(
            key=key + constant,
            scale=2,
            routes=routes,
            approximation=approximation,
            sampler=lambda: one_sample.simulation.sign_sampler(doubled, ties).moved(constant),
            is_close=lambda level: score_sums.closeness.is_close(doubled, ties, None, level),
            moments=moments,
            effect_size=effect_size,
        )


CELL_COUNTS, SIGNED_RANKS = CellCounts(), SignedRanks()

RIEDWYL_V = RankTest(
    id="riedwyl_v",
    title="Riedwyl V test",
    symbol="V",
    purpose="one sample against a given continuous distribution F",
    definition="the sum for i = 1 ... n-1 of (the number of values with F(x) <= i/n) - i",
    source="Carnal and Riedwyl, On a one-sample distribution-free test statistic V",
    statistic=CELL_COUNTS,
    stored=Range(50, smallest=2),
    reach=Reach(2000, 2000),
    greater_is_upper=False,
    form=AGAINST_CDF,
)


SIGNED_RANK = RankTest(
    id="signed_rank",
    title="Wilcoxon signed-rank test",
    symbol="W",
    purpose="a shift in pairs, or of one sample from 0",
    definition="the sum, over the positive differences x - y, of the ranks of their absolute "
    "values",
    source="Wilcoxon (1945); zeros by Pratt (1959)",
    statistic=SIGNED_RANKS,
    stored=Range(100),
    reach=Reach(2000, 100_000),
    form=PAIRS,
    estimates_shift=True,
)
