"""Two-sample statistics that add up a score for each value of x."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING

from ranktables.caching import BULK
from ranktables.catalog import scores
from ranktables.catalog.scores import Scores, summable
from ranktables.catalog.statistic import (
    STORED_DECIMALS,
    Observed,
    PooledStatistic,
    Sizes,
    Source,
    Statistic,
    Walk,
    sizes_of,
)
from ranktables.counting.laws.law import Law, Moved
from ranktables.counting.laws.routes import Route, arrangement_bits
from ranktables.errors import ArgumentError, TooLargeError

if TYPE_CHECKING:
    from ranktables.counting.laws.arrays import Array

MOST_DECIMALS = 10
MOST_SCORES = 1_000_000
FINE_UNIT = 1 << 20  # stands in for the ties' common denominator where that is unwieldy


class ScoreSum(PooledStatistic):
    """constant + the sum over x of a score for each rank. Tied values share their average."""

    def __init__(
        self,
        name: str,
        score_ranks: Callable[[int], Scores],
        whole: bool = True,
        largest_exact: int = 50_000,
    ) -> None:
        self.name, self.whole = name, whole
        self._score_ranks, self._largest_exact = score_ranks, largest_exact

    def scores(self, pooled: int) -> Scores:
        def compute() -> Scores:
            found = self._score_ranks(pooled)
            return found._replace(keys=summable(found.keys, pooled))

        return BULK.fetch(
            ("scores", self.name, pooled),
            compute,
            lambda s: pooled * (48 + s.scale.bit_length() // 7),
        )

    def constant(self, sizes: Sizes) -> int:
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
        from ranktables.counting.score_sums.routes import sum_cumulants

        keys = self._affordable_scores(sizes).keys.tolist()
        mean, *rest = sum_cumulants(keys, sizes[0], how_many)
        return [mean + self.constant(sizes), *rest]

    def source(self, sizes: Sizes) -> Source:
        m, n = sizes
        if m <= n:
            return Source(self, sizes)
        return Source(self, (n, m), int(self.scores(m + n).keys.sum()), -1)

    def routes(self, sizes: Sizes) -> list[Route]:
        import numpy as np

        if sum(sizes) > self._largest_exact or not self.scores(sum(sizes)).exact:
            return []
        distinct, repeats = np.unique(self.scores(sum(sizes)).keys, return_counts=True)
        return _exact_routes(distinct, repeats, sizes[0], self.constant(sizes), 1)

    def most_values(self, sizes: Sizes) -> float:
        orders = 2 ** min(arrangement_bits(*sizes), 200)
        if sum(sizes) > 1000:
            return min(orders, 200.0 * min(sizes) * sum(sizes))
        keys, taken = sorted(self.scores(sum(sizes)).keys.tolist()), min(sizes)
        step = math.gcd(*(key - keys[0] for key in keys)) or 1
        span: int = (sum(keys[-taken:]) - sum(keys[:taken])) // step
        return min(orders, span + 1)

    def keys(self, labels: Array, sizes: Sizes) -> Array:
        found = self.scores(labels.shape[-1]).keys
        in_x = ~labels if labels.dtype == bool else labels == 0
        if in_x.ndim == 1 or found.dtype == object:
            keys: Array = in_x.dot(found)
        else:
            import numpy as np

            keys = np.einsum("...i,i", in_x, found)  # casts by pieces, where dot copies it all
        return keys + self.constant(sizes)

    def observe(self, counts: Array) -> Observed:
        import numpy as np

        sizes, ties = sizes_of(counts), counts.sum(axis=1)
        keys, scale, exact = self.scores(sum(sizes))
        sums = np.add.reduceat(keys, ties.cumsum() - ties)
        remainders = (sums % ties).astype(np.int64)
        unit = math.lcm(*set((ties // np.gcd(remainders, ties)).tolist()))
        if unit > FINE_UNIT and len(ties) > 20_000:
            unit, exact = FINE_UNIT, False
        sums = summable(sums, unit * sum(sizes))
        averages = sums * unit // ties.astype(sums.dtype)
        constant = self.constant(sizes) * unit
        distinct, where = np.unique(averages, return_inverse=True)
        repeats = np.bincount(where, ties).astype(np.int64)

        def approximation() -> Law:
            from ranktables.counting.laws.saddlepoint import sum_saddlepoint

            return Moved(sum_saddlepoint(distinct, repeats, sizes[0]), constant, 1)

        return Observed(
            int(averages.dot(counts[:, 0].astype(sums.dtype))) + constant,
            scale * unit,
            lambda: _exact_routes(distinct, repeats, sizes[0], constant, unit) if exact else [],
            approximation,
        )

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


def _exact_routes(keys: Array, repeats: Array, taken: int, constant: int, unit: int) -> list[Route]:
    from ranktables.counting.score_sums.routes import MOST_GROUPS, sum_routes

    if len(keys) > MOST_GROUPS:
        return []
    groups = list(zip(keys.tolist(), repeats.tolist(), strict=True))
    return [route.moved(constant, 1) for route in sum_routes(groups, taken, unit)]


class NormalScoreSum(ScoreSum):
    """Scores that are printed, and stored, as round(10^decimals * a)."""

    takes_decimals = True

    def __init__(
        self, kind: str, unrounded: Callable[[int], Array], decimals: int | None = STORED_DECIMALS
    ) -> None:
        self._kind, self._unrounded, self.decimals = kind, unrounded, decimals
        name = kind if decimals == STORED_DECIMALS else f"{kind}/{decimals}"
        super().__init__(
            name, lambda pooled: scores.rounded(unrounded(pooled), decimals), decimals is not None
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


class Savage(ScoreSum):
    """The sum over y of 1/k + ... + 1/N. The scores total N, so that is N less the sum over x."""

    def __init__(self, exponential: ScoreSum) -> None:
        def negated(pooled: int) -> Scores:
            found = exponential.scores(pooled)
            return found._replace(keys=-found.keys[::-1])

        super().__init__("savage", negated, whole=False)
        self._exponential = exponential

    def constant(self, sizes: Sizes) -> int:
        return sum(sizes) * self.scores(sum(sizes)).scale

    def listed_scores(self, pooled: int) -> list[float]:
        return self._exponential.listed_scores(pooled)[::-1]

    def source(self, sizes: Sizes) -> Source:
        return self._exponential.source(sizes[::-1])


class RankSum(ScoreSum):
    """Wilcoxon's W, or Mann and Whitney's U, which is W less its smallest value."""

    def __init__(self, from_zero: bool) -> None:
        super().__init__("mann_whitney" if from_zero else "rank_sum", scores.ranks)
        self._from_zero = from_zero

    def constant(self, sizes: Sizes) -> int:
        return -math.comb(sizes[0] + 1, 2) if self._from_zero else 0

    def _smallest(self, sizes: Sizes) -> int:
        return math.comb(sizes[0] + 1, 2) + self.constant(sizes)

    def listed_scores(self, pooled: int) -> list[float]:
        return [] if self._from_zero else super().listed_scores(pooled)

    def cumulants(self, sizes: Sizes, how_many: int = 4) -> list[Fraction]:
        from ranktables.counting.inversions.untied import inversion_cumulants

        mean, *rest = inversion_cumulants(sizes)[:how_many]
        return [mean + self._smallest(sizes), *rest]

    def source(self, sizes: Sizes) -> Source:
        return Source(RankSum(from_zero=True), tuple(sorted(sizes)), self._smallest(sizes))

    def routes(self, sizes: Sizes) -> list[Route]:
        from ranktables.counting.inversions.untied import inversion_routes

        return [route.moved(self._smallest(sizes), 1) for route in inversion_routes(sizes)]

    def most_values(self, sizes: Sizes) -> float:
        return sizes[0] * sizes[1] + 1

    def walk(self, sizes: Sizes, boundaries: Sequence[int]) -> Walk:
        return super().walk(sizes, boundaries)._replace(gapless=True)
