"""Enumeration of x's cell counts, for data with few distinct scores.

Source: Klotz (1966), who enumerated the cell counts of tied ranks. The saving is ours: two of the
groups are not enumerated, since a cumulative table gives all their counts at once. Small tests go
in integers, many at a time; large ones go in doubles, one at a time.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from operator import truediv
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import QUICK, Algorithm, OverBudgetError, arrangement_bits
from ranktables.core.arrays import Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import EPSILON, Probability
from ranktables.core.statistic import LinearStatistic, Sizes
from ranktables.exact.split_up import extreme_sums

MOST_ALLOCATIONS = 20_000  # past this, one test at a time is quicker
MOST_POOLED = 2000
CELLS_AT_ONCE = 1 << 15  # they stay in the processor's cache


ENUMERATION = "enumeration"
MOST_GROUPS = 24
MOST_IN_DOUBLES = 10_000  # the logarithms of larger factorials round too coarsely
LEAST_WEIGHT = 1e-250  # far above what underflow can have lost
AS_QUICK_AS_TILTING = 0.012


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
            return (bounds >= m * scores[0]) * self.total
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
        others, entries = np.delete(scores, -2, 0).astype(dtype), rows[:, -1:] * (m + 2) + 1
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
            sums, offsets = rows.astype(dtype) @ others[:, some], entries * tests + np.arange(tests)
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


def enumeration_in_doubles(scores: Array, sizes: Array, m: int) -> list[Algorithm]:
    """`sizes` values have each of the rising `scores`, and x is `m` of them."""
    pooled = int(sizes.sum())
    if not (2 <= len(sizes) <= MOST_GROUPS and pooled <= MOST_IN_DOUBLES) or scores.dtype == object:
        return []
    *rare, second, _ = sorted(sizes.tolist())
    states = math.prod(min(size, m) + 1 for size in rare)
    cells = (min(sum(rare), m) + 1) * (min(second, m) + 1)
    cost = 2e-4 + 2e-8 * states + 1e-8 * cells
    if cost > QUICK:  # tilting is then the quicker
        return []
    return [
        Algorithm(
            name=ENUMERATION,
            cost=cost,
            run=lambda: EnumeratedTails(scores, sizes, m),
            in_integers=False,
            preferred_up_to=AS_QUICK_AS_TILTING,
        )
    ]


@lru_cache(maxsize=4)
def _log_factorials(largest: int) -> Array:
    return np.array([math.lgamma(k + 1) for k in range(largest + 1)])


@lru_cache(maxsize=512)
def _binomial_weights(size: int, m: int, pooled: int) -> Array:
    """Of 0, 1, ... of `size` values joining x, each with probability m / pooled; at most 1."""
    logs, counts = _log_factorials(pooled), np.arange(min(size, m) + 1)
    log = math.log(m / (pooled - m)) * counts - logs[counts] - logs[size - counts]
    weights: Array = np.exp(log - log.max())
    return weights


class EnumeratedTails(NullDistribution):
    """Each group's cell count is binomial, given that they add up to m. Nothing is subtracted."""

    def __init__(self, scores: Array, sizes: Array, m: int) -> None:
        pooled, order = int(sizes.sum()), sizes.argsort(kind="stable").tolist()
        *rare, second, commonest = order
        logs, odds = _log_factorials(pooled), math.log(m / (pooled - m))
        self.error = EPSILON * 16 * (logs[-1] + pooled * (abs(odds) + 1))
        self.low, self.high = extreme_sums(
            list(zip(scores.tolist(), sizes.tolist(), strict=True)), m
        )
        self._mean = Fraction(m * int(scores.dot(sizes)), pooled)

        def binomial(group: int) -> Array:
            return _binomial_weights(int(sizes[group]), m, pooled)

        # With the commonest score taken off all, its count adds nothing to the sum.
        self.origin, scores = m * int(scores[commonest]), scores - scores[commonest]
        taken, self.sums, self.weights = np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1)
        for group in rare:
            counts = np.arange(len(own := binomial(group)))[:, None]
            taken, self.sums = (
                (counts + taken).ravel(),
                (counts * scores[group] + self.sums).ravel(),
            )
            self.weights = (own[:, None] * self.weights).ravel()
        rest, own, most = binomial(commonest), binomial(second), int(taken.max())
        padded = np.zeros(most + len(own) + m + 1)
        padded[most + len(own) :][: len(rest)] = rest
        # [r, k]: r values in the rare groups and k in the second leave m - r - k for the commonest.
        self.pairs = padded[::-1][np.add.outer(np.arange(most + 1), np.arange(len(own)))] * own
        self.gap, self.rows = int(scores[second]), taken * (len(own) + 1)
        self.total = float(self.weights.dot(self.pairs.sum(axis=1).take(taken)))
        self.error += EPSILON * (len(taken) + 2 * len(own))
        self.nbytes = self.pairs.nbytes + 3 * self.sums.nbytes

    def mean(self) -> Fraction:
        return self._mean

    def is_in_upper_half(self, numerator: int) -> bool:
        return numerator > self._mean

    def tails(self, numerator: int, upper: bool = False) -> tuple[Probability, Probability]:
        if not self.low < numerator < self.high:
            return super().tails(numerator, upper)
        through, before = self._tails([numerator, numerator + (1 if upper else -1)], upper)
        return through, before

    def _tail(self, numerator: int, upper: bool) -> Probability:
        return self._tails([numerator], upper)[0]

    def _tails(self, numerators: list[int], upper: bool) -> list[Probability]:
        sign, last = -1 if upper else 1, self.pairs.shape[1] - 1
        pairs, gap, room = self.pairs, sign * self.gap, -sign * self.sums
        if gap < 0:  # count from the other end, so that a larger count is further from the tail
            pairs, gap, room = pairs[:, ::-1], -gap, room - gap * last
        table = np.zeros((len(pairs), last + 2))
        pairs.cumsum(axis=1, out=table[:, 1:])
        found = []
        for numerator in numerators:
            most = room + (sign * (numerator - self.origin) + gap)
            most //= gap
            np.minimum(np.maximum(most, 0, out=most), last + 1, out=most)
            most += self.rows
            weight = float(self.weights.dot(table.take(most)))
            if weight < LEAST_WEIGHT:
                raise OverBudgetError("This tail is too small for doubles without tilting.")
            found.append(Probability.from_value(weight / self.total, 2 * self.error))
        return found
