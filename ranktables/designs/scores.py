"""The scores of the pooled values, from which x's are drawn. Tied values share their average."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ranktables import approximate
from ranktables.core.algorithms import Algorithm
from ranktables.core.arrays import Array
from ranktables.core.distributions import Moved, NullDistribution
from ranktables.core.statistic import Moments, Observed, Scores, summable
from ranktables.exact.score_sums import (
    lookup_algorithms,
    tail_algorithms,
)
from ranktables.exact.shift import MOST_SIGNS
from ranktables.exact.tilting.bernoulli import RandomSum

FINE_UNIT = 1 << 20  # stands in for the ties' common denominator where that is unwieldy
PIECE = 1024


class PooledScores(NamedTuple):
    """`repeats` values have each of the rising `numerators`, which are the scores times `unit`."""

    numerators: Array
    repeats: Array
    unit: int = 1
    exact: bool = True

    def lookup_algorithms(self, m: int) -> Iterable[Algorithm]:
        """For all that a lookup asks of the sum of `m` of the scores."""
        random_sum = RandomSum(self.numerators, self.repeats, m)
        return lookup_algorithms(random_sum, self.unit) if self.exact else []

    def algorithms(self, m: int) -> Iterable[Algorithm]:
        """For the tails of that sum."""
        random_sum = RandomSum(self.numerators, self.repeats, m)
        return tail_algorithms(random_sum, self.unit) if self.exact else []

    def approximation(self, m: int) -> NullDistribution:
        return approximate.saddlepoint.sum_saddlepoint(self.numerators, self.repeats, m)


def signed_rank_algorithms(n: int) -> Iterable[Algorithm]:
    if n > MOST_SIGNS:
        return []
    return lookup_algorithms(RandomSum(ranks(n), np.ones(n, np.int64), None))


def tied_sign_algorithms(doubled_ranks: Array, ties: Array) -> Iterable[Algorithm]:
    return tail_algorithms(RandomSum(doubled_ranks, ties, None))


def ranks(pooled: int) -> Array:
    return np.arange(1, pooled + 1, dtype=np.int64)


def marked_sums(marked: Array, numerators: Array) -> Array:
    """For each row of marks, the sum of the numerators that it marks."""
    if marked.ndim == 1 or numerators.dtype == object:
        sums: Array = marked.dot(numerators)
    else:
        sums = np.einsum("...i,i", marked, numerators)  # casts by pieces, where dot copies it all
    return sums


def untied_scores(scores: Scores) -> PooledScores:
    return PooledScores(*np.unique(scores.numerators, return_counts=True), exact=scores.exact)


def tie_totals(scores: Scores, ties: Array) -> Scores:
    """The sum of the scores in each group of equal values."""
    return scores._replace(numerators=np.add.reduceat(scores.numerators, ties.cumsum() - ties))


def tied_scores(totals: Scores, counts: Array) -> tuple[PooledScores, int]:
    """With x's sum. `counts[i]` are the x and the y at the i-th smallest value."""
    ties, (sums, _, exact) = counts[:, 0] + counts[:, 1], totals
    remainders = (sums % ties).astype(np.int64)
    uneven = remainders != 0
    unit = math.lcm(*set((ties[uneven] // np.gcd(remainders[uneven], ties[uneven])).tolist()))
    if unit > FINE_UNIT and len(ties) > 20_000:
        unit, exact = FINE_UNIT, False
    sums = summable(sums, unit)
    averages = summable(sums * unit // ties.astype(sums.dtype), 2 * int(ties.sum()))
    distinct, repeats = averages, ties
    if not (averages[1:] > averages[:-1]).all():
        distinct, where = np.unique(averages, return_inverse=True)
        repeats = np.bincount(where, ties).astype(np.int64)
    scored = PooledScores(numerators=distinct, repeats=repeats, unit=unit, exact=exact)
    return scored, int(averages.dot(counts[:, 0].astype(averages.dtype)))


def sum_moments(numerators: Array, repeats: Array, m: int, constant: int = 0) -> Moments:
    """Of the constant plus `m` of the numerators. `repeats` values have each."""
    pooled = int(repeats.sum())
    totals = summable(numerators, pooled) * repeats
    whole, largest = int(totals.sum()), int(np.abs(numerators).max())
    # Each piece's sum of squares fits 64 bits, unless its terms do not.
    totals = summable(totals, largest * PIECE)
    pieces = np.add.reduceat(totals * numerators, np.arange(0, len(totals), PIECE))
    spread = pooled * sum(pieces.tolist()) - whole**2
    return Moments(
        Fraction(m * whole + constant * pooled, pooled),
        Fraction(m * (pooled - m) * spread, pooled**2 * (pooled - 1)),
    )


def observed_sum(
    scored: PooledScores, m: int, numerator: int, scale: int, constant: int = 0
) -> Observed:
    """The statistic is (`numerator` + `constant`) / `scale`, where x has `m` of the scores."""
    scores = scored.numerators, scored.repeats, m
    return Observed(
        numerator=numerator + constant,
        scale=scale,
        algorithms=lambda: (each.moved(constant, 1) for each in scored.algorithms(m)),
        approximation=lambda: Moved(scored.approximation(m), constant, 1),
        sampler=lambda: approximate.samplers.sum_sampler(*scores).moved(constant),
        is_close=lambda level: approximate.saddlepoint.is_close(*scores, level),
        moments=lambda: sum_moments(*scores, constant),
    )
