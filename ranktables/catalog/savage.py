"""Savage's test and the exponential scores test: sums of exponential order statistics."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ranktables import designs, inference
from ranktables.catalog.score_sums import MOST_SCORES, ScoreSum
from ranktables.catalog.signatures import (
    Alternative,
    Axis,
    Data,
    Method,
    NanPolicy,
    Ties,
    TwoSided,
    public,
)
from ranktables.core.rank_test import Range, RankTest, Reach
from ranktables.core.statistic import Scores, Sizes, Source, rounded

if TYPE_CHECKING:
    from ranktables.core.arrays import Array

LARGEST_EXACT_HARMONIC = 10_000
MOST_FINE_TOTALS = 3000


@public
def savage(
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
    digits: int | None = None,
) -> inference.results.Result:
    """Savage test, for Lehmann alternatives, where y has distribution F^delta.

    T is the sum over y of 1/k + 1/(k+1) + ... + 1/N.

    >>> result = savage([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (3.1006, 0.0433)
    """
    options = inference.options.checked_options(
        SAVAGE,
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
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


@public
def exponential_scores(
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
    digits: int | None = None,
) -> inference.results.Result:
    """Exponential scores test, for lifetimes with proportional hazards.

    S is the sum over x of 1/N + 1/(N-1) + ... + 1/(N-k+1).

    >>> result = exponential_scores([11, 39, 58, 60, 67], [52, 95, 112, 130, 139, 149])
    >>> round(result.statistic, 4), round(result.pvalue, 4)
    (2.0153, 0.0216)
    """
    options = inference.options.checked_options(
        EXPONENTIAL_SCORES,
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
        digits=digits,
    )
    return designs.pooled.on_two_samples(options, x, y)


# Over this, 1/k is exact up to 256, where sums coincide, and within 2^-490 beyond.
FINE_SCALE = math.lcm(*range(1, 257)) << 128


def exponential_order(rank: Array) -> Scores:
    """1/N + ... + 1/(N - k + 1), over lcm(1 ... N) so that equal sums merge exactly."""
    if len(rank) > LARGEST_EXACT_HARMONIC:
        return rounded((1 / rank[::-1]).cumsum(), None)._replace(exact=False)
    scale = math.lcm(*rank.tolist())
    return Scores((scale // rank[::-1].astype(object)).cumsum(), scale)


class ExponentialScores(ScoreSum):
    def __init__(self) -> None:
        super().__init__("exponential", exponential_order, is_integer=False)

    def tie_totals(self, ties: Array) -> Scores:
        """With few distinct values, large samples too get scores fit for the exact algorithms."""
        pooled = int(ties.sum())
        if not LARGEST_EXACT_HARMONIC < pooled <= MOST_SCORES or len(ties) > MOST_FINE_TOTALS:
            return super().tie_totals(ties)
        totals, score = ties.astype(object), 0
        for place, (size, end) in enumerate(
            zip(ties.tolist(), ties.cumsum().tolist(), strict=True)
        ):
            # Each 1/k joins the scores of the k largest values, which are all but `above` in here.
            above = pooled - end
            steps = sum(FINE_SCALE // k for k in range(above + 1, above + size + 1))
            totals[place] = size * (score + FINE_SCALE) - above * steps
            score += steps
        return Scores(totals, FINE_SCALE)


class Savage(ScoreSum):
    """The sum over y of 1/k + ... + 1/N. The scores total N, so that is N less the sum over x."""

    def __init__(self, exponential: ScoreSum) -> None:
        def negated(rank: Array) -> Scores:
            found = exponential.scores(len(rank))
            return found._replace(numerators=-found.numerators[::-1])

        super().__init__("savage", negated, is_integer=False)
        self._exponential = exponential

    def tie_totals(self, ties: Array) -> Scores:
        found = self._exponential.tie_totals(ties[::-1])
        return found._replace(numerators=-found.numerators[::-1])

    def constant(self, sizes: Sizes, scale: int | None = None) -> int:
        return sum(sizes) * (scale or self.scores(sum(sizes)).scale)

    def listed_scores(self, pooled: int) -> list[float]:
        return self._exponential.listed_scores(pooled)[::-1]

    def source(self, sizes: Sizes) -> Source:
        return self._exponential.source(sizes[::-1])


_EXPONENTIAL = ExponentialScores()


SAVAGE = RankTest(
    id="savage",
    title="Savage test",
    symbol="T",
    purpose="Lehmann alternatives, where y has distribution F^delta",
    definition="the sum over y of 1/k + 1/(k+1) + ... + 1/N",
    source="Savage (1954)",
    statistic=Savage(_EXPONENTIAL),
    stored=Range(10),
    reach=Reach(23, 22),
    power_is_stored=True,
)


EXPONENTIAL_SCORES = RankTest(
    id="exponential_scores",
    title="Exponential scores test",
    symbol="S",
    purpose="lifetimes with proportional hazards",
    definition="the sum over x of 1/N + 1/(N-1) + ... + 1/(N-k+1)",
    source="Savage (1956)",
    statistic=_EXPONENTIAL,
    stored=Range(10),
    reach=Reach(23, 22),
)
