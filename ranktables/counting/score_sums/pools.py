"""The scores of the pooled values, from which x's are drawn. Tied values share their average."""

import math
from typing import NamedTuple

import numpy as np

from ranktables.counting import laws, score_sums
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import Route
from ranktables.counting.score_sums.scores import Scores, summable

FINE_UNIT = 1 << 20  # stands in for the ties' common denominator where that is unwieldy


class Pool(NamedTuple):
    """`repeats` values have each of the rising `keys`, which are the scores times `unit`."""

    keys: Array
    repeats: Array
    unit: int = 1
    exact: bool = True

    def routes(self, taken: int) -> list[Route]:
        """The exact routes to the sum of `taken` of the keys."""
        if not self.exact or len(self.keys) > score_sums.routes.MOST_GROUPS:
            return []
        groups = list(zip(self.keys.tolist(), self.repeats.tolist(), strict=True))
        return score_sums.routes.sum_routes(groups, taken, self.unit)

    def approximation(self, taken: int) -> Law:
        return laws.saddlepoint.sum_saddlepoint(self.keys, self.repeats, taken)


def ranks(pooled: int) -> Array:
    return np.arange(1, pooled + 1, dtype=np.int64)


def marked_sums(marked: Array, keys: Array) -> Array:
    """For each row of marks, the sum of the keys that it marks."""
    if marked.ndim == 1 or keys.dtype == object:
        sums: Array = marked.dot(keys)
    else:
        sums = np.einsum("...i,i", marked, keys)  # casts by pieces, where dot copies it all
    return sums


def untied_pool(scores: Scores) -> Pool:
    return Pool(*np.unique(scores.keys, return_counts=True), exact=scores.exact)


def tied_pool(scores: Scores, counts: Array) -> tuple[Pool, int]:
    """The pool, and x's sum. `counts[i]` are the x and the y at the i-th smallest value."""
    ties, exact = counts.sum(axis=1), scores.exact
    sums = np.add.reduceat(scores.keys, ties.cumsum() - ties)
    remainders = (sums % ties).astype(np.int64)
    unit = math.lcm(*set((ties // np.gcd(remainders, ties)).tolist()))
    if unit > FINE_UNIT and len(ties) > 20_000:
        unit, exact = FINE_UNIT, False
    sums = summable(sums, unit * len(scores.keys))
    averages = sums * unit // ties.astype(sums.dtype)
    distinct, where = np.unique(averages, return_inverse=True)
    repeats = np.bincount(where, ties).astype(np.int64)
    pool = Pool(keys=distinct, repeats=repeats, unit=unit, exact=exact)
    return pool, int(averages.dot(counts[:, 0].astype(sums.dtype)))
