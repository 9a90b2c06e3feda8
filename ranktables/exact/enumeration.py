"""Many small pools of a few scores each, counted at once by listing how the draw is shared out."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array
from ranktables.core.statistic import LinearStatistic, Sizes

MOST_ALLOCATIONS = 20_000  # past this, one pool at a time is quicker
MOST_POOLED = 2000
CELLS_AT_ONCE = 1 << 16  # they stay in the processor's cache


def can_count_together(groups: int, m: int, pooled: int) -> bool:
    fewer = min(m, pooled - m)
    return (
        pooled <= MOST_POOLED
        and arrangement_bits(fewer, pooled - fewer) < 60
        and math.comb(fewer + groups - 1, fewer) * max(groups, 5) <= 5 * MOST_ALLOCATIONS
    )


class AllocationTree(NamedTuple):
    """Every way to share a draw among groups, as rows, and as a tree with a level for each group.

    A level gives each node's parent, and the share of that level's group.
    """

    rows: Array
    levels: list[tuple[Array, Array]]


@lru_cache(maxsize=16)
def _allocations(groups: int, m: int) -> AllocationTree:
    rows, levels = np.zeros((1, 0), np.int64), []
    for group in range(groups):
        left = m - rows.sum(axis=1)[:, None]
        shares = np.arange(m + 1, dtype=np.int64)
        levels.append(np.nonzero(shares == left if group == groups - 1 else shares <= left))
        rows = np.column_stack((rows[levels[-1][0]], levels[-1][1]))
    return AllocationTree(rows, [(parents, shares) for parents, shares in levels])


class ScoreBatch(NamedTuple):
    """In pool i, `ties[i, g]` values have `scores[i, g]`. All have one size, and `m` are drawn.

    The observed draws come to `sums`. The statistic is that plus `constants`, over `scales`.
    """

    scores: Array
    ties: Array
    m: int
    sums: Array
    constants: Array
    scales: Array

    @property
    def pooled(self) -> int:
        return int(self.ties[0].sum())

    @property
    def total(self) -> int:
        return math.comb(self.pooled, self.m)

    def mirrored_sums(self) -> tuple[Array, Array]:
        """The integers on either side of each sum's mirror image in its mean."""
        wholes, rests = np.divmod((self.scores * self.ties).sum(axis=1), self.pooled)
        more, rests = np.divmod(2 * self.m * rests, self.pooled)
        below = 2 * self.m * wholes + more - self.sums
        return below, below + (rests > 0)

    def up_to(self, *limits: Array) -> Array:
        """For each array of limits, how many of each pool's draws come to at most its limit."""
        scores, m, bounds = self.scores, self.m, np.array(limits)
        if 2 * m > self.pooled:
            bounds -= (scores * self.ties).sum(axis=1)
            scores, m = -scores, self.pooled - m
        # Integers below 2^53 are exact in doubles, which multiply faster.
        largest = max(self.total, int(np.abs(scores).max()) * self.pooled * 3)
        dtype: type = np.float64 if largest < 2**53 else np.int64
        sizes, places = np.unique(self.ties, return_inverse=True)
        binomials = [[math.comb(t, k) for t in sizes.tolist()] for k in range(m + 1)]
        ways: Array = np.array(binomials, dtype)
        places, bounds = places.reshape(self.ties.shape), bounds.astype(dtype)
        rows, levels = _allocations(scores.shape[1], m)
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


def tied_batch(statistic: LinearStatistic, tables: list[Array], sizes: Sizes) -> ScoreBatch | None:
    """Each table has the x and the y at each value, rising. None if 64 bits may not hold them."""
    if not can_count_together(len(tables[0]), sizes[0], sum(sizes)):
        return None
    scores, constant = statistic.scores(sum(sizes)), statistic.constant(sizes)
    counts = np.array(tables, np.int64)
    ties, pooled = counts.sum(axis=2), len(scores.numerators)
    reach = 4 * pooled * max(int(np.abs(scores.numerators).max()), scores.scale) + abs(constant)
    if not scores.exact or math.log2(reach) + np.log2(ties).sum(axis=1).max() >= 62:
        return None
    running, ends = np.append(0, scores.numerators.astype(np.int64).cumsum()), ties.cumsum(axis=1)
    totals = running[ends] - running[ends - ties]
    units = np.lcm.reduce(ties // np.gcd(totals, ties), axis=1)
    averages = totals * units[:, None] // ties
    return ScoreBatch(
        scores=averages,
        ties=ties,
        m=int(counts[0, :, 0].sum()),
        sums=(averages * counts[:, :, 0]).sum(axis=1),
        constants=constant * units,
        scales=scores.scale * units,
    )
