"""Two-sample statistics that add up a score for each value of x."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import mul
from typing import TYPE_CHECKING

from ranktables.caching import BULK
from ranktables.catalog.statistic import (
    Moments,
    Observed,
    PooledStatistic,
    Sizes,
    Source,
    Walk,
    sizes_of,
)
from ranktables.counting import score_sums
from ranktables.counting.laws.law import Moved
from ranktables.counting.laws.routes import Route, arrangement_bits
from ranktables.counting.score_sums.scores import Scores, summable
from ranktables.errors import TooLargeError

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array
    from ranktables.counting.score_sums.many_pools import ManyPools

MOST_SCORES = 1_000_000
MOST_SCORED_VALUES = 50_000_000


def sum_moments(keys: Array, repeats: Array, taken: int, constant: int = 0) -> Moments:
    """Of the constant plus `taken` of the keys. `repeats` values have each."""
    whole_keys, sizes = keys.tolist(), repeats.tolist()
    totals = list(map(mul, whole_keys, sizes))
    pooled, whole = sum(sizes), sum(totals)
    spread = pooled * sum(map(mul, whole_keys, totals)) - whole**2
    return Moments(
        Fraction(taken * whole + constant * pooled, pooled),
        Fraction(taken * (pooled - taken) * spread, pooled**2 * (pooled - 1)),
    )


class ScoreSum(PooledStatistic):
    """constant + the sum over x of a score for each rank. Tied values share their average.

    `score_ranks` is given the ranks 1 ... N as an array.
    """

    def __init__(
        self,
        name: str,
        score_ranks: Callable[[Array], Scores],
        whole: bool = True,
        largest_exact: int = 50_000,
    ) -> None:
        self.name, self.whole = name, whole
        self._score_ranks, self._largest_exact = score_ranks, largest_exact

    def scores(self, pooled: int) -> Scores:
        def compute() -> Scores:
            found = self._score_ranks(score_sums.pools.ranks(pooled))
            return found._replace(keys=summable(found.keys, pooled))

        return BULK.fetch(
            ("scores", self.name, pooled),
            compute,
            lambda s: pooled * (48 + s.scale.bit_length() // 7),
        )

    def tie_totals(self, ties: Array) -> Scores:
        """The sum of the scores in each group of equal values."""
        if (pooled := int(ties.sum())) > MOST_SCORED_VALUES:
            raise TooLargeError(f"This test takes at most {MOST_SCORED_VALUES:,} values in all.")
        return score_sums.pools.tie_totals(self.scores(pooled), ties)

    def constant(self, sizes: Sizes, scale: int | None = None) -> int:
        """In keys over `scale`, which by default is that of the scores."""
        return 0

    def scale(self, sizes: Sizes) -> int:
        return 1 if self.whole else self._affordable_scores(sizes).scale

    def _affordable_scores(self, sizes: Sizes) -> Scores:
        if sum(sizes) > MOST_SCORES:
            raise TooLargeError(f"Scores are computed for at most {MOST_SCORES:,} values in all.")
        return self.scores(sum(sizes))

    def listed_scores(self, pooled: int) -> list[float]:
        keys, scale, _ = self.scores(pooled)
        return [key if self.whole else key / scale for key in keys.tolist()]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        keys = self._affordable_scores(sizes).keys.tolist()
        mean, *rest = score_sums.routes.sum_cumulants(keys, sizes[0], how_many)
        return [mean + self.constant(sizes), *rest]

    def source(self, sizes: Sizes) -> Source:
        m, n = sizes
        if m <= n:
            return Source(self, sizes)
        return Source(self, (n, m), int(self.scores(m + n).keys.sum()), -1)

    def as_score_sum(self) -> ScoreSum:
        return self

    def routes(self, sizes: Sizes) -> list[Route]:
        if sum(sizes) > self._largest_exact:
            return []
        pool = score_sums.pools.untied_pool(self.scores(sum(sizes)))
        return [route.moved(self.constant(sizes), 1) for route in pool.whole_routes(sizes[0])]

    def most_values(self, sizes: Sizes) -> float:
        orders = 2 ** min(arrangement_bits(*sizes), 200)
        if sum(sizes) > 1000:
            return min(orders, 200.0 * min(sizes) * sum(sizes))
        keys, taken = sorted(self.scores(sum(sizes)).keys.tolist()), min(sizes)
        step = math.gcd(*(key - keys[0] for key in keys)) or 1
        span: int = (sum(keys[-taken:]) - sum(keys[:taken])) // step
        return min(orders, span + 1)

    def keys(self, labels: Array, sizes: Sizes) -> Array:
        in_x = ~labels if labels.dtype == bool else labels == 0
        found = self.scores(labels.shape[-1]).keys
        return score_sums.pools.marked_sums(in_x, found) + self.constant(sizes)

    def observe(self, counts: Array) -> Observed:
        sizes = sizes_of(counts)
        totals = self.tie_totals(counts.sum(axis=1))
        pool, key = score_sums.pools.tied_pool(totals, counts)
        constant = self.constant(sizes, totals.scale) * pool.unit
        return Observed(
            key=key + constant,
            scale=totals.scale * pool.unit,
            routes=lambda: [route.moved(constant, 1) for route in pool.routes(sizes[0])],
            approximation=lambda: Moved(pool.approximation(sizes[0]), constant, 1),
            sampler=lambda: score_sums.simulation.sum_sampler(
                pool.keys, pool.repeats, sizes[0]
            ).moved(constant),
            is_close=lambda level: score_sums.closeness.is_close(
                pool.keys, pool.repeats, sizes[0], level
            ),
            moments=lambda: sum_moments(pool.keys, pool.repeats, sizes[0], constant),
        )

    def observe_many(self, tables: list[Array], sizes: Sizes) -> ManyPools | None:
        """Tables like those of `observe`, all of one shape, if they can be counted together."""
        if not score_sums.many_pools.can_count_together(len(tables[0]), sizes[0], sum(sizes)):
            return None
        scores = self.scores(sum(sizes))
        return score_sums.many_pools.tied_pools(scores, tables, self.constant(sizes))

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        keys, constant = self.scores(sum(sizes)).keys, self.constant(sizes)
        m, n = sizes

        def step(states: Array, seen: Sizes, sample: int) -> Array:
            place = seen[0] + seen[1]
            return states if sample else states + keys[place : place + 1]

        orders = 2 ** min(arrangement_bits(m + 1, n + 1), 200)
        states = min(orders, (m + 1) * (n + 1) * (1 + self.most_values(sizes) / 3))
        return Walk(
            0, step, lambda last: last + constant, states * (20 if keys.dtype == object else 1)
        )
