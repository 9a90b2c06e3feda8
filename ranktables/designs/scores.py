"""The scores of the pooled values, from which x's are drawn. Tied values share their average."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial
from operator import mul
from typing import NamedTuple

import numpy as np

from ranktables import approximate
from ranktables.core.algorithms import QUICK, Algorithm
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.statistic import Moments, Scores, summable
from ranktables.exact.score_sums import MOST_GROUPS, sum_algorithms
from ranktables.exact.tilting.bernoulli import RandomSum
from ranktables.exact.tilting.tails import tilted_algorithms

FINE_UNIT = 1 << 20  # stands in for the ties' common denominator where that is unwieldy


class PooledScores(NamedTuple):
    """`repeats` values have each of the rising `numerators`, which are the scores times `unit`."""

    numerators: Array
    repeats: Array
    unit: int = 1
    exact: bool = True

    def lookup_algorithms(self, m: int) -> list[Algorithm]:
        """The algorithms to all that lookups ask of the sum of `m` of the numerators."""
        if not self.exact:
            return []
        random_sum = RandomSum(self.numerators, self.repeats, m)
        whole = _counting(random_sum, self.unit)
        # With two scores every sum in range is attained, so tails alone answer a lookup.
        tilted = (
            tilted_algorithms(random_sum, _counting, lambda: whole)
            if len(self.numerators) == 2
            else []
        )
        return whole + tilted

    def algorithms(self, m: int) -> list[Algorithm]:
        """The exact algorithms to the tails of that sum."""
        if not self.exact:
            return []
        random_sum = RandomSum(self.numerators, self.repeats, m)
        whole = partial(_counting, random_sum, self.unit)
        tilted = tilted_algorithms(random_sum, _counting, whole)
        if tilted and tilted[0].cost < QUICK and _is_past_quick_counts(random_sum):
            return tilted
        return whole() + tilted

    def approximation(self, m: int) -> NullDistribution:
        return approximate.saddlepoint.sum_saddlepoint(self.numerators, self.repeats, m)


def _counting(random_sum: RandomSum, unit: int = 1) -> list[Algorithm]:
    if len(random_sum.scores) > MOST_GROUPS or random_sum.m is None:
        return []
    groups = list(zip(random_sum.scores.tolist(), random_sum.sizes.tolist(), strict=True))
    return sum_algorithms(groups, random_sum.m, unit)


def _is_past_quick_counts(random_sum: RandomSum) -> bool:
    """Costing every way to count would then take longer than the tilted answer."""
    fewer = min(random_sum.m or 0, random_sum.pooled - (random_sum.m or 0))
    breadth = float(np.log1p(np.minimum(random_sum.sizes, fewer)).sum())
    return fewer >= 20 and random_sum.pooled > 150 and breadth > 30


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
    """The pool, and x's sum. `counts[i]` are the x and the y at the i-th smallest value."""
    ties, (sums, _, exact) = counts.sum(axis=1), totals
    remainders = (sums % ties).astype(np.int64)
    uneven = remainders != 0
    unit = math.lcm(*set((ties[uneven] // np.gcd(remainders[uneven], ties[uneven])).tolist()))
    if unit > FINE_UNIT and len(ties) > 20_000:
        unit, exact = FINE_UNIT, False
    sums = summable(sums, unit)
    averages = summable(sums * unit // ties.astype(sums.dtype), 2 * int(ties.sum()))
    distinct, where = np.unique(averages, return_inverse=True)
    repeats = np.bincount(where, ties).astype(np.int64)
    scored = PooledScores(numerators=distinct, repeats=repeats, unit=unit, exact=exact)
    return scored, int(averages.dot(counts[:, 0].astype(averages.dtype)))


def sum_moments(numerators: Array, repeats: Array, m: int, constant: int = 0) -> Moments:
    """Of the constant plus `m` of the numerators. `repeats` values have each."""
    integers, sizes = numerators.tolist(), repeats.tolist()
    totals = list(map(mul, integers, sizes))
    pooled, whole = sum(sizes), sum(totals)
    spread = pooled * sum(map(mul, integers, totals)) - whole**2
    return Moments(
        Fraction(m * whole + constant * pooled, pooled),
        Fraction(m * (pooled - m) * spread, pooled**2 * (pooled - 1)),
    )
