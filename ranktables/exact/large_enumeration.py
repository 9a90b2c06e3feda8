"""Enumeration of x's cell counts in doubles, for many values with few distinct scores.

Source: ours, after Klotz (1966). Each group's cell count is binomial, given that they add up to m.
The two commonest groups share one cumulative table, the rarest may share another, and only those
between are enumerated. Nothing is subtracted, and what is left out is added to the error.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ranktables.core.algorithms import QUICK, Algorithm, OverBudgetError
from ranktables.core.arrays import UNTHREADED, Array
from ranktables.core.distributions import NullDistribution
from ranktables.core.probability import EPSILON, Probability, is_sharp
from ranktables.exact.enumeration import ENUMERATION
from ranktables.exact.shift import Group
from ranktables.exact.split_up import extreme_sums

MOST_GROUPS = 16
MOST_POOLED = 10_000  # the logarithms of larger factorials round too coarsely
LEAST_WEIGHT = 1e-250  # far above what underflow can have lost
AS_QUICK_AS_TILTING = 0.03
CENTRAL_DEPTH = 36  # in the centre, cell counts rarer than e^-this are left out


def enumeration_in_doubles(scores: Array, sizes: Array, m: int) -> list[Algorithm]:
    """`sizes` values have each of the rising `scores`, and x is `m` of them."""
    if not 2 <= len(sizes) <= MOST_GROUPS or sizes.sum() > MOST_POOLED or scores.dtype == object:
        return []
    null = EnumeratedTails(list(zip(scores.tolist(), sizes.tolist(), strict=True)), m)
    cost = _plan(null.groups, m, CENTRAL_DEPTH)[0]
    if cost > QUICK:  # tilting is then the quicker
        return []
    return [
        Algorithm(
            name=ENUMERATION,
            cost=cost,
            run=lambda: null,
            in_integers=False,
            preferred_up_to=AS_QUICK_AS_TILTING,
        )
    ]


@lru_cache(maxsize=1)
def _plan(groups: tuple[Group, ...], m: int, depth: int) -> tuple[float, int]:
    """The least cost, and how many of the rarest groups share a table for it."""
    scores, sizes = zip(*groups, strict=True)
    share = m / sum(sizes)

    def likely(size: int) -> float:
        return min(size + 1, m + 1, depth / 4 + math.sqrt(8 * depth * size * share * (1 - share)))

    common = 1e-4 + 5e-9 * likely(sum(sizes[:-2])) * likely(sizes[-2])
    best = common + 1.5e-8 * math.prod(map(likely, sizes[:-2])), 0
    for rare in range(2, len(sizes) - 1) if best[0] > 5e-4 else ():
        width = sum(size * abs(score - scores[rare - 1]) for score, size in groups[:rare])
        counts, before = likely(sum(sizes[:rare])), sum(sizes[: rare - 1]) + 1
        states = counts * math.prod(map(likely, sizes[rare:-2]))
        cost = common + 5e-5 * rare + width * (2e-9 * counts + before * (6e-9 + 6e-11 * counts))
        cost += 1.5e-8 * states * (2 + width / abs(scores[-2] - scores[-1]))
        best = min(best, (cost, rare))
    return best


@lru_cache(maxsize=4)
def _log_factorials(largest: int) -> Array:
    return np.array([math.lgamma(k + 1) for k in range(largest + 1)])


class CellCounts(NamedTuple):
    """The likely ones, their binomial weights, and a bound on the probability of the others."""

    counts: Array
    weights: Array
    lost: float


@lru_cache(maxsize=1024)
def _cell_counts(size: int, m: int, pooled: int, depth: float = math.inf) -> CellCounts:
    """Of `size` values, each joining x with probability m / pooled. The largest weight is 1."""
    factorials, counts = _log_factorials(pooled), np.arange(min(size, m) + 1, dtype=np.int64)
    logs = math.log(m / (pooled - m)) * counts - factorials[counts] - factorials[size - counts]
    logs -= logs.max()
    weights, kept = np.exp(logs), logs >= -depth
    return CellCounts(counts[kept], weights[kept], float(weights[~kept].sum()))


def _hankel(values: Array, start: int, rows: int, columns: int) -> Array:
    """[i, j] is values[start - i - j], or 0 where there is none."""
    padded = np.zeros(rows + columns - 1)
    first, stop = max(start - len(padded) + 1, 0), max(min(start + 1, len(values)), 0)
    padded[::-1][first - start + len(padded) - 1 :][: max(stop - first, 0)] = values[first:stop]
    return np.ndarray((rows, columns), float, padded, strides=2 * padded.strides)


def _rare_table(groups: Sequence[Group], m: int, pooled: int, counts: Array) -> tuple[Array, int]:
    """[r, i] weighs the ways that `counts[i]` of these values have a sum of at most r.

    Sums are measured from the last group's score for each value, plus the origin that is returned.
    Measured from its own score a group moves only the count, which makes it a matrix product.
    """
    table, origin = _cell_counts(groups[0][1], m, pooled).weights[None], 0
    for place, (score, size) in enumerate(groups[1:], 1):
        (width, rows), step = table.shape, groups[place - 1][0] - score
        least, own = min(0, step * (rows - 1)), _cell_counts(size, m, pooled).weights
        origin, wider = origin + least, width + abs(step) * (rows - 1)
        sheared = np.zeros((wider + -wider % UNTHREADED, rows))
        for count in range(rows):
            sheared[count * step - least :][:width, count] = table[:, count]
        first, last = 0, rows + len(own) - 2
        if place == len(groups) - 1:
            first, last = int(counts[0]), int(counts[-1])
            sheared.cumsum(axis=0, out=sheared)
        joined = np.ascontiguousarray(_hankel(own, last, rows, last - first + 1)[:, ::-1])
        table = (sheared.reshape(-1, UNTHREADED, rows) @ joined).reshape(len(sheared), -1)[:wider]
    return table, origin


class EnumeratedTails(NullDistribution):
    """A far tail needs more cell counts than were costed, so it may raise OverBudgetError."""

    def __init__(self, groups: list[Group], m: int) -> None:
        self.low, self.high = extreme_sums(groups, m)
        self.groups, self.m = tuple(sorted(groups, key=lambda group: group[1])), m
        self.pooled, total, squares = (sum(t * a**k for a, t in groups) for k in range(3))
        self._mean = Fraction(m * total, self.pooled)
        self._variance = m * (self.pooled - m) * (self.pooled * squares - total**2) / self.pooled**3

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
        sign = -1 if upper else 1
        distance = max(sign * (float(self._mean) - numerators[0]), 0)
        guess = CENTRAL_DEPTH + 8 * round(distance**2 / self._variance / 16)
        groups, limits = [(sign * a, t) for a, t in self.groups], [sign * s for s in numerators]
        for depth in guess, 3 * guess, 750:
            cost, rare = _plan(self.groups, self.m, depth)
            if cost <= 2 * QUICK and (found := _lower_tails(groups, self.m, limits, depth, rare)):
                return found
        raise OverBudgetError("This tail is too far out to enumerate without tilting.")


def _lower_tails(
    groups: list[Group], m: int, limits: list[int], depth: int, rare: int
) -> list[Probability] | None:
    """`groups` rise in size. None where too much was left out."""
    pooled, (base, commonest) = sum(size for _, size in groups), groups[-1]
    # With the commonest score taken off all, its count adds nothing to the sum.
    listed = [(a - base, _cell_counts(t, m, pooled, depth)) for a, t in groups[rare:-1]]
    gap, second = listed.pop()
    taken = sums = np.zeros(1, np.int64)
    weights, lost, table = np.ones(1), second.lost, np.ones((1, 1))
    if rare:
        together = _cell_counts(sum(size for _, size in groups[:rare]), m, pooled, depth)
        table, origin = _rare_table(groups[:rare], m, pooled, together.counts)
        taken, weights, lost = together.counts, table[-1], lost + together.lost
        sums = taken * (groups[rare - 1][0] - base) + origin
    others = np.ones(1)
    for score, (counts, own, dropped) in listed:
        taken, sums = (counts[:, None] + taken).ravel(), (counts[:, None] * score + sums).ravel()
        others, lost = (own[:, None] * others).ravel(), lost + dropped
    weights = (others[:, None] * weights).ravel()

    # pairs[r, k]: the second group has its k-th likely count, and the commonest the rest of x.
    fewest, most, columns = int(taken[0]), int(taken[-1]), len(second.counts)
    rest, left = _cell_counts(commonest, m, pooled).weights, m - fewest - int(second.counts[0])
    pairs = _hankel(rest, left, most - fewest + 1, columns) * second.weights
    if gap < 0:  # count from the other end, so that a later column is further from the tail
        pairs = pairs[:, ::-1]
    first, gap = gap * int(second.counts[-1 if gap < 0 else 0]), abs(gap)
    cumulative = np.zeros((len(pairs), columns + 1))
    pairs.cumsum(axis=1, out=cumulative[:, 1:])
    taken = taken - fewest
    total, rows = float(weights.dot(cumulative[:, -1].take(taken))), taken * (columns + 1)

    odds, steps = abs(math.log(m / (pooled - m))), -(-(len(table) - 1) // gap)
    roundings = 32 * (_log_factorials(pooled)[-1] + pooled * (odds + 2)) + 2 * len(table)
    roundings += 2 * len(weights) + steps
    lost *= 2 * math.sqrt(2 * pooled)  # the counts add up to m with at least 1 / sqrt(2 N)
    found = []
    for limit in limits:
        room = (limit - m * base - first) - sums
        certain = (room + (gap - len(table) + 1)) // gap  # columns that are in the tail anyhow
        weight = float(weights.dot(cumulative.take(rows + certain.clip(0, columns))))
        for step in range(steps):
            column = certain + step
            spare = room - gap * column
            (at,) = np.nonzero((column >= 0) & (column < columns) & (spare >= 0))
            which, count = np.divmod(at, table.shape[1])
            inside = pairs[taken[at], column[at]] * table[spare[at], count]
            weight += float(others[which].dot(inside))
        error = EPSILON * roundings + lost * total / max(weight, LEAST_WEIGHT)
        if weight < LEAST_WEIGHT or not is_sharp(0, 2 * error):
            return None
        found.append(Probability.from_value(weight / total, error))
    return found
