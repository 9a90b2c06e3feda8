"""Many small pools of a few scores each, counted at once by listing how the draw is shared out."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ranktables.counting.laws.arrays import Array
from ranktables.counting.laws.routes import arrangement_bits
from ranktables.counting.score_sums.scores import Scores

MOST_SHARINGS = 20_000  # past this, one pool at a time is quicker
MOST_POOLED = 2000
CELLS_AT_ONCE = 1 << 16  # they stay in the processor's cache


def can_count_together(groups: int, taken: int, pooled: int) -> bool:
    fewer = min(taken, pooled - taken)
    return (
        pooled <= MOST_POOLED
        and arrangement_bits(fewer, pooled - fewer) < 60
        and math.comb(fewer + groups - 1, fewer) * max(groups, 5) <= 5 * MOST_SHARINGS
    )


class Sharings(NamedTuple):
    """Every way to share a draw among groups, as rows, and as a tree with a level for each group.

    A level gives each node's parent, and the share of that level's group.
    """

    rows: Array
    levels: list[tuple[Array, Array]]


@lru_cache(maxsize=16)
def _sharings(groups: int, taken: int) -> Sharings:
    rows, levels = np.zeros((1, 0), np.int64), []
    for group in range(groups):
        left = taken - rows.sum(axis=1)[:, None]
        shares = np.arange(taken + 1, dtype=np.int64)
        levels.append(np.nonzero(shares == left if group == groups - 1 else shares <= left))
        rows = np.column_stack((rows[levels[-1][0]], levels[-1][1]))
    return Sharings(rows, [(parents, shares) for parents, shares in levels])


class ManyPools(NamedTuple):
    """In pool i, `ties[i, g]` values have `scores[i, g]`. All have one size, and `taken` are drawn.

    The observed draws come to `sums`. The statistic is that plus `constants`, over `scales`.
    """

    scores: Array
    ties: Array
    taken: int
    sums: Array
    constants: Array
    scales: Array

    @property
    def pooled(self) -> int:
        return int(self.ties[0].sum())

    @property
    def total(self) -> int:
        return math.comb(self.pooled, self.taken)

    def mirrored_sums(self) -> tuple[Array, Array]:
        """The whole numbers on either side of each sum's mirror image in its mean."""
        wholes, rests = np.divmod((self.scores * self.ties).sum(axis=1), self.pooled)
        more, rests = np.divmod(2 * self.taken * rests, self.pooled)
        below = 2 * self.taken * wholes + more - self.sums
        return below, below + (rests > 0)

    def up_to(self, *limits: Array) -> Array:
        """For each array of limits, how many of each pool's draws come to at most its limit."""
        scores, taken, bounds = self.scores, self.taken, np.array(limits)
        if 2 * taken > self.pooled:
            bounds -= (scores * self.ties).sum(axis=1)
            scores, taken = -scores, self.pooled - taken
        # Whole numbers below 2^53 are exact in doubles, which multiply faster.
        largest = max(self.total, int(np.abs(scores).max()) * self.pooled * 3)
        dtype: type = np.float64 if largest < 2**53 else np.int64
        sizes, places = np.unique(self.ties, return_inverse=True)
        binomials = [[math.comb(t, k) for t in sizes.tolist()] for k in range(taken + 1)]
        ways: Array = np.array(binomials, dtype)
        places, bounds = places.reshape(self.ties.shape), bounds.astype(dtype)
        rows, levels = _sharings(scores.shape[1], taken)
        rows, counts = rows.astype(dtype), np.empty(bounds.shape, np.int64)
        step = max(CELLS_AT_ONCE // len(rows), 1)
        for start in range(0, len(scores), step):
            some = slice(start, start + step)
            sums = rows @ scores[some].T.astype(dtype)
            weights: Array = np.ones((1, sums.shape[1]), dtype)
            for group, (parents, shares) in enumerate(levels):
                weights = weights.take(parents, axis=0)
                weights *= ways[:, places[some, group]].take(shares, axis=0)
            for found, bound in zip(counts, bounds, strict=True):
                found[some] = np.einsum("ij,ij->j", weights, (sums <= bound[some]).astype(dtype))
        return counts


def tied_pools(scores: Scores, tables: list[Array], constant: int) -> ManyPools | None:
    """Each table has the x and the y at each value, rising. None if 64 bits may not hold them."""
    counts = np.array(tables, np.int64)
    ties, pooled = counts.sum(axis=2), len(scores.keys)
    reach = 4 * pooled * max(int(np.abs(scores.keys).max()), scores.scale) + abs(constant)
    if not scores.exact or math.log2(reach) + np.log2(ties).sum(axis=1).max() >= 62:
        return None
    running, ends = np.append(0, scores.keys.astype(np.int64).cumsum()), ties.cumsum(axis=1)
    totals = running[ends] - running[ends - ties]
    units = np.lcm.reduce(ties // np.gcd(totals, ties), axis=1)
    averages = totals * units[:, None] // ties
    return ManyPools(
        scores=averages,
        ties=ties,
        taken=int(counts[0, :, 0].sum()),
        sums=(averages * counts[:, :, 0]).sum(axis=1),
        constants=constant * units,
        scales=scores.scale * units,
    )
