"""Two-sample statistics that add up a score for each value of x."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ranktables import designs, exact
from ranktables.caching import BULK
from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.statistic import (
    LinearStatistic,
    Observed,
    Scores,
    Sizes,
    Source,
    Walk,
    sizes_of,
    summable,
)
from ranktables.errors import TooLargeError

if TYPE_CHECKING:
    from ranktables.core.arrays import Array

MOST_SCORES = 1_000_000
MOST_SCORED_VALUES = 50_000_000


class ScoreSum(LinearStatistic):
    """constant + the sum over x of a score for each rank. Tied values share their average.

    `score_ranks` is given the ranks 1 ... N as an array.
    """

    def __init__(
        self,
        name: str,
        score_ranks: Callable[[Array], Scores],
        is_integer: bool = True,
        largest_exact: int = 50_000,
    ) -> None:
        self.name, self.is_integer = name, is_integer
        self._score_ranks, self._largest_exact = score_ranks, largest_exact

    def scores(self, pooled: int) -> Scores:
        def compute() -> Scores:
            found = self._score_ranks(designs.scores.ranks(pooled))
            return found._replace(numerators=summable(found.numerators, pooled))

        return BULK.fetch(
            ("scores", self.name, pooled),
            compute,
            lambda s: pooled * (48 + s.scale.bit_length() // 7),
        )

    def tie_totals(self, ties: Array) -> Scores:
        if (pooled := int(ties.sum())) > MOST_SCORED_VALUES:
            raise TooLargeError(f"This test takes at most {MOST_SCORED_VALUES:,} values in all.")
        return designs.scores.tie_totals(self.scores(pooled), ties)

    def scale(self, sizes: Sizes) -> int:
        return 1 if self.is_integer else self._affordable_scores(sizes).scale

    def _affordable_scores(self, sizes: Sizes) -> Scores:
        if sum(sizes) > MOST_SCORES:
            raise TooLargeError(f"Scores are computed for at most {MOST_SCORES:,} values in all.")
        return self.scores(sum(sizes))

    def listed_scores(self, pooled: int) -> list[float]:
        numerators, scale, _ = self.scores(pooled)
        return [
            numerator if self.is_integer else numerator / scale for numerator in numerators.tolist()
        ]

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        numerators = self._affordable_scores(sizes).numerators.tolist()
        mean, *rest = exact.score_sums.sum_cumulants(numerators, sizes[0], how_many)
        return [mean + self.constant(sizes), *rest]

    def source(self, sizes: Sizes) -> Source:
        m, n = sizes
        if m <= n:
            return Source(self, sizes)
        return Source(self, (n, m), int(self.scores(m + n).numerators.sum()), -1)

    def algorithms(self, sizes: Sizes) -> Iterable[Algorithm]:
        if sum(sizes) > self._largest_exact:
            return []
        scored = designs.scores.untied_scores(self.scores(sum(sizes)))
        return (
            algorithm.moved(self.constant(sizes), 1)
            for algorithm in scored.lookup_algorithms(sizes[0])
        )

    def most_values(self, sizes: Sizes) -> float:
        orders = 2 ** min(arrangement_bits(*sizes), 200)
        if sum(sizes) > 1000:
            return min(orders, 200.0 * min(sizes) * sum(sizes))
        numerators, m = sorted(self.scores(sum(sizes)).numerators.tolist()), min(sizes)
        step = math.gcd(*(numerator - numerators[0] for numerator in numerators)) or 1
        span: int = (sum(numerators[-m:]) - sum(numerators[:m])) // step
        return min(orders, span + 1)

    def numerators(self, labels: Array, sizes: Sizes) -> Array:
        in_x = ~labels if labels.dtype == bool else labels == 0
        found = self.scores(labels.shape[-1]).numerators
        return designs.scores.marked_sums(in_x, found) + self.constant(sizes)

    def observe(self, counts: Array) -> Observed:
        sizes = sizes_of(counts)
        totals = self.tie_totals(counts[:, 0] + counts[:, 1])
        scored, numerator = designs.scores.tied_scores(totals, counts)
        constant = self.constant(sizes, totals.scale) * scored.unit
        scale = totals.scale * scored.unit
        return designs.scores.observed_sum(scored, sizes[0], numerator, scale, constant)

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        numerators, constant = self.scores(sum(sizes)).numerators, self.constant(sizes)
        m, n = sizes

        def step(states: Array, seen: Sizes, sample: int) -> Array:
            place = seen[0] + seen[1]
            return states if sample else states + numerators[place : place + 1]

        orders = 2 ** min(arrangement_bits(m + 1, n + 1), 200)
        states = min(orders, (m + 1) * (n + 1) * (1 + self.most_values(sizes) / 3))
        return Walk(
            0,
            step,
            lambda last: last + constant,
            states * (20 if numerators.dtype == object else 1),
        )
