"""Enumeration of x's cell counts, for data with few distinct scores.

Source: Klotz (1966), who enumerated the cell counts of tied ranks. The saving is ours: two of the
groups are not enumerated, since a cumulative table gives all their counts at once. This is for
small tests, in integers and many at a time; `large_enumeration` takes large ones.
"""

from __future__ import annotations

import math
from functools import lru_cache
from operator import truediv
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import arrangement_bits
from ranktables.core.arrays import Array
from ranktables.core.statistic import LinearStatistic, Sizes

MOST_ALLOCATIONS = 20_000  # past this, one test at a time is quicker
MOST_POOLED = 2000
CELLS_AT_ONCE = 1 << 15  # they stay in the processor's cache
ENUMERATION = "enumeration"


def can_count_together(groups: int, m: int, pooled: int) -> bool:
    fewer = min(m, pooled - m)
    return (
        pooled <= MOST_POOLED
        and arrangement_bits(fewer, pooled - fewer) < 60
        and math.comb(fewer + groups - 1, fewer) * max(groups, 5) <= 5 * MOST_ALLOCATIONS
    )


class AllocationTree(NamedTuple):
    """Every allocation of x among the groups, as rows, and as a tree with a level for each group.

    A level gives each node's parent, and the cell count of that level's group.
    """

    rows: Array
    levels: list[tuple[Array, Array]]


@lru_cache(maxsize=16)
def _allocations(groups: int, m: int) -> AllocationTree:
    rows, levels = np.zeros((1, 0), np.int64), []
    for group in range(groups):
        left = m - rows.sum(axis=1)[:, None]
        cell_counts = np.arange(m + 1, dtype=np.int64)
        levels.append(
            np.nonzero(cell_counts == left if group == groups - 1 else cell_counts <= left)
        )
        rows = np.column_stack((rows[levels[-1][0]], levels[-1][1]))
    return AllocationTree(rows, [(parents, cell_counts) for parents, cell_counts in levels])


class ScoreBatch(NamedTuple):
    """In test i, `ties[i, g]` values have `scores[i, g]`. All have one size, and `m` are drawn.

    The observed samples come to `sums`. The statistic is that plus `constants`, over `scales`.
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

    @property
    def numerators(self) -> Array:
        numerators: Array = self.sums + self.constants
        return numerators

    def statistics(self) -> list[float]:
        return list(map(truediv, self.numerators.tolist(), self.scales.tolist()))

    def p_values(self, question: str) -> tuple[list[int], list[float]]:
        """Each test's p-value, as a count out of `total`, and its mid-p."""
        total, (counts, beyond) = self.total, self._extreme_counts(question)
        middles = [both / (2 * total) for both in (counts + beyond).tolist()]
        return counts.clip(max=total).tolist(), middles

    def _extreme_counts(self, question: str) -> tuple[Array, Array]:
        """The allocations that are as extreme as the observed one, and those that are more so."""
        sums, total = self.sums, self.total
        if question == "distance":
            down, up = self.mirrored_sums()
            through, before, upper_through, upper_before = self.up_to(
                np.minimum(sums, down),
                np.minimum(sums, up) - 1,
                np.maximum(sums, down),
                np.maximum(sums, up) - 1,
            )
            return np.minimum(through + total - upper_before, total), before + total - upper_through
        through, before = self.up_to(sums, sums - 1)
        if question == "lower":
            return through, before
        if question == "upper":
            return total - before, total - through
        return 2 * np.minimum(through, total - before), 2 * np.minimum(before, total - through)

    def mirrored_sums(self) -> tuple[Array, Array]:
        """The integers on either side of each sum's mirror image in its mean."""
        wholes, rests = np.divmod((self.scores * self.ties).sum(axis=1), self.pooled)
        more, rests = np.divmod(2 * self.m * rests, self.pooled)
        below = 2 * self.m * wholes + more - self.sums
        return below, below + (rests > 0)

    def up_to(self, *limits: Array) -> Array:
        """For each array of limits, each test's allocations with a sum up to its limit."""
        scores, m, bounds = self.scores, self.m, np.array(limits)
        if 2 * m > self.pooled:
            bounds -= (scores * self.ties).sum(axis=1)
            scores, m = -scores, self.pooled - m
        # The lowest and the highest score come last, as the two that share a table.
        order = np.roll(scores.argsort(axis=1), -1, axis=1)
        scores, ties = (np.take_along_axis(each, order, 1).T for each in (scores, self.ties))
        if len(scores) == 1:
            return np.where(bounds >= m * scores[0], self.total, 0)
        # Integers below 2^50 are exact in doubles, whose quotients then round down rightly too.
        largest = max(self.total, int(np.abs(scores).max()) * self.pooled * 3)
        dtype: type = np.float64 if largest < 2**50 else np.int64
        sizes, places = np.unique(ties, return_inverse=True)
        binomials = [[math.comb(t, k) for t in sizes.tolist()] for k in range(m + 1)]
        ways: Array = np.array([*binomials, [0] * len(sizes)], dtype)
        places, gaps = places.reshape(ties.shape), scores[-2] - scores[-1]
        rows, levels = _allocations(len(scores) - 1, m)
        higher = np.arange(m + 1)
        lower = np.where(higher <= higher[:, None], higher[:, None] - higher, -1)
        counts, step = np.empty(bounds.shape, np.int64), max(CELLS_AT_ONCE // len(rows), 1)
        others: Array = np.delete(scores, -2, 0).astype(dtype)
        entries = rows[:, -1:] * (m + 2) + 1
        for start in range(0, len(gaps), step):
            some = slice(start, start + step)
            each = [ways[:, group[some]] for group in places]
            tests = each[0].shape[1]
            weights: Array = np.ones((1, tests), dtype)
            for (parents, cell_counts), of_group in zip(levels[:-1], each, strict=False):
                weights = weights.take(parents, axis=0) * of_group.take(cell_counts, axis=0)
            # table[r, k + 1]: r values in the two groups, of which at most k have the higher score.
            table: Array = np.zeros((m + 1, m + 2, tests), dtype)
            np.cumsum(each[-1][lower] * each[-2][:-1], axis=1, out=table[:, 1:])
            sums: Array = rows.astype(dtype) @ others[:, some]
            offsets = entries * tests + np.arange(tests)
            for found, bound in zip(counts, bounds, strict=True):
                most = _quotients(bound[some].astype(dtype) - sums, gaps[some].astype(dtype), m)
                most *= tests
                most += offsets
                found[some] = np.einsum("ij,ij->j", weights, table.take(most))
        return counts


def _quotients(room: Array, gaps: Array, m: int) -> Array:
    """How many gaps fit the room, from -1 to m. It overwrites `room`."""
    if not gaps.all():
        room, gaps = np.where(gaps == 0, np.where(room < 0, -1, m), room), np.maximum(gaps, 1)
    if room.dtype.kind == "f":
        np.floor(np.divide(room, gaps, out=room), out=room)
    else:
        room //= gaps
    return room.clip(-1, m, out=room).astype(np.int64, copy=False)


def tied_batch(statistic: LinearStatistic, tables: Array, sizes: Sizes) -> ScoreBatch | None:
    """Each table has the x and the y at each value, rising. None if 64 bits may not hold them."""
    if not can_count_together(len(tables[0]), sizes[0], sum(sizes)):
        return None
    scores, constant = statistic.scores(sum(sizes)), statistic.constant(sizes)
    ties, pooled = tables[:, :, 0] + tables[:, :, 1], len(scores.numerators)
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
        m=sizes[0],
        sums=(averages * tables[:, :, 0]).sum(axis=1),
        constants=constant * units,
        scales=scores.scale * units,
    )
