"""The scores of the pooled values, from which x's are drawn. Tied values share their average."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ranktables.counting import laws, score_sums
from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.law import Law
from ranktables.counting.laws.routes import QUICK, Route
from ranktables.counting.score_sums.scores import Scores, summable
from ranktables.counting.tilted.draws import Draw
from ranktables.counting.tilted.routes import tilted_routes

FINE_UNIT = 1 << 20  # stands in for the ties' common denominator where that is unwieldy


class Pool(NamedTuple):
    """`repeats` values have each of the rising `keys`, which are the scores times `unit`."""

    keys: Array
    repeats: Array
    unit: int = 1
    exact: bool = True

    def whole_routes(self, taken: int) -> list[Route]:
        """The routes to all that lookups ask of the sum of `taken` of the keys."""
        if not self.exact:
            return []
        draw = Draw(self.keys, self.repeats, taken)
        whole = _counting(draw, self.unit)
        # With two scores every sum in range is attained, so tails alone answer a lookup.
        tilted = tilted_routes(draw, _counting, lambda: whole) if len(self.keys) == 2 else []
        return whole + tilted

    def routes(self, taken: int) -> list[Route]:
        """The exact routes to the tails of that sum."""
        if not self.exact:
            return []
        draw = Draw(self.keys, self.repeats, taken)
        whole = partial(_counting, draw, self.unit)
        tilted = tilted_routes(draw, _counting, whole)
        if tilted and tilted[0].work < QUICK and _is_past_quick_counts(draw):
            return tilted
        return whole() + tilted

    def approximation(self, taken: int) -> Law:
        return laws.saddlepoint.sum_saddlepoint(self.keys, self.repeats, taken)


def _counting(draw: Draw, unit: int = 1) -> list[Route]:
    if len(draw.scores) > score_sums.routes.MOST_GROUPS or draw.taken is None:
        return []
    groups = list(zip(draw.scores.tolist(), draw.sizes.tolist(), strict=True))
    return score_sums.routes.sum_routes(groups, draw.taken, unit)


def _is_past_quick_counts(draw: Draw) -> bool:
    """Pricing every way to count would then take longer than the tilted answer."""
    fewer = min(draw.taken or 0, draw.pooled - (draw.taken or 0))
    breadth = float(np.log1p(np.minimum(draw.sizes, fewer)).sum())
    return fewer >= 20 and draw.pooled > 150 and breadth > 30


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


def tie_totals(scores: Scores, ties: Array) -> Scores:
    """The sum of the scores in each group of equal values."""
    return scores._replace(keys=np.add.reduceat(scores.keys, ties.cumsum() - ties))


def tied_pool(totals: Scores, counts: Array) -> tuple[Pool, int]:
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
    pool = Pool(keys=distinct, repeats=repeats, unit=unit, exact=exact)
    return pool, int(averages.dot(counts[:, 0].astype(averages.dtype)))
