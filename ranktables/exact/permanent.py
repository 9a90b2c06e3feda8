"""The sum of a[i] * b[p(i)] over all pairings p: Spearman's statistic, with or without ties.

Source: van de Wiel and Di Bucchianico (2001), by Laplace's expansion of a permanent.

The a are cut into two halves. For each choice of the b that go to the first half, each half's sums
are counted over its own orders, and the two lists of counts are convolved.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import mul

import numpy as np

from ranktables.core.algorithms import Algorithm, arrangement_bits
from ranktables.core.arrays import DOUBLE_BITS, Array, run_starts
from ranktables.core.distributions import FrequencyTable, NullDistribution
from ranktables.exact.limbs import WeightedNumerators

Groups = Sequence[tuple[int, int]]  # scores, rising, and how many values have each
MOST_VALUES = 400
MOST_CHOICE_BITS = 26
CACHED_ENTRIES = 1 << 17  # rows are extended by pieces that stay in the processor's cache
JOINED_ROWS = 2048


def product_algorithms(a: Groups, b: Groups) -> list[Algorithm]:
    """Without ties the counts total n!; with them, the distinct orders of one variable."""
    if sum(size for _, size in a) > MOST_VALUES:
        return []
    return [*_algorithms(a, b), *(_algorithms(b, a) if a != b else [])]


def _spread(groups: Groups) -> list[int]:
    return [score for score, size in groups for _ in range(size)]


def _algorithms(a: Groups, b: Groups) -> list[Algorithm]:
    ties = [size for _, size in b]
    bits = arrangement_bits(*ties)
    if bits > DOUBLE_BITS or sum(math.log2(size + 1) for size in ties) > MOST_CHOICE_BITS:
        return []
    base = b[len(b) // 2][0]
    step = math.gcd(*(score - base for score, _ in b)) or 1
    pairings = Pairings(
        _spread(a), [((score - base) // step, size) for score, size in b], bits < 62
    )
    cost, memory = pairings.cost()
    algorithm = Algorithm(
        name="Laplace expansion",
        cost=cost,
        memory=memory,
        run=pairings.null,
        in_integers=bits < 62,
        tabulates=bits < 62,
    )
    return [algorithm.moved(base * sum(pairings.a), step)]


class Choices:
    """The ways to choose some of the b, equal ones not told apart. Each is a mixed-radix code."""

    def __init__(self, b: Groups, most: int) -> None:
        self.b, self.radices = b, [math.prod(t + 1 for _, t in b[:i]) for i in range(len(b) + 1)]
        self.everything = self.radices.pop() - 1
        self.codes: list[Array] = [np.zeros(1, np.int64)] + [np.zeros(0, np.int64)] * most
        for (_, tied), radix in zip(b, self.radices, strict=True):
            self.codes = [
                np.concatenate(
                    [self.codes[size - k] + k * radix for k in range(min(tied, size) + 1)]
                )
                for size in range(most + 1)
            ]

    def cell_counts(self, codes: Array) -> Array:
        """How many of each group these choices hold."""
        cell_counts: Array = codes[:, None] // np.array(self.radices) % [t + 1 for _, t in self.b]
        return cell_counts


class Half:
    """Some of the a, as centre + step * weight. The small weights go first, to keep rows short."""

    def __init__(self, scores: Sequence[int], b: Groups, in_integers: bool) -> None:
        self.centre = scores[len(scores) // 2] if scores else 0
        self.step = math.gcd(*(score - self.centre for score in scores)) or 1
        self.weights = sorted(((score - self.centre) // self.step for score in scores), key=abs)
        self.b, self.in_integers = b, in_integers
        values = _spread(b)
        self.ranges = [
            range(self._extreme(size, values[::-1]), self._extreme(size, values) + 1)
            for size in range(len(scores) + 1)
        ]

    def _extreme(self, size: int, values: Sequence[int]) -> int:
        weights = sorted(self.weights[:size])
        negative = sum(weight < 0 for weight in weights)
        partners = [*values[:negative], *values[len(values) - size + negative :]]
        return sum(map(mul, weights, partners))

    def dtype(self, size: int) -> np.dtype[np.generic]:
        most = min(math.factorial(size), len(self.b) ** size)
        if most < 2**32:
            return np.dtype(np.uint16 if most < 2**16 else np.uint32)
        return np.dtype(np.int64 if self.in_integers else np.float64)

    def count_all_but_last(self, choices: Choices) -> Array:
        """The rows for all choices one short of this half. The last step is taken by pieces."""
        table: Array = np.ones((1, 1), np.uint16)
        for size in range(1, len(self.weights)):
            table = self.extended(table, size, choices, choices.codes[size])
        return table

    def extended(self, table: Array, size: int, choices: Choices, codes: Array) -> Array:
        """For each of these choices of `size`, the counts of its sums over `ranges[size]`."""
        if size == 0:
            return table
        old, new = self.ranges[size - 1], self.ranges[size]
        rows = np.zeros((len(codes), len(new)), self.dtype(size))
        height = max(CACHED_ENTRIES // len(new), 1)
        for first in range(0, len(codes), height):
            piece, part = rows[first : first + height], codes[first : first + height]
            held = choices.cell_counts(part).T
            for (score, _), radix, cell_counts in zip(self.b, choices.radices, held, strict=True):
                shift = old.start + self.weights[size - 1] * score - new.start
                start, stop = max(shift, 0), min(shift + len(old), len(new))
                if start < stop and len(having := cell_counts.nonzero()[0]):
                    parents = choices.codes[size - 1].searchsorted(part[having] - radix)
                    piece[having, start:stop] += table[parents, start - shift : stop - shift]
        return rows


class Pairings:
    def __init__(self, a: Sequence[int], b: Groups, in_integers: bool) -> None:
        self.a, self.b, self.in_integers = a, b, in_integers
        middle = len(a) // 2
        self.halves = Half(a[:middle], b, in_integers), Half(a[middle:], b, in_integers)
        self.alike = self.halves[0].weights == self.halves[1].weights
        # Where the b are their own mirror image, so is the distribution, and half the choices will
        # do.
        self.mirrored = [(b[0][0] + b[-1][0] - score, size) for score, size in b[::-1]] == list(b)
        values = _spread(b)
        self.low, self.high = sum(map(mul, a, values[::-1])), sum(map(mul, a, values))
        self.b_total = sum(values)

    def cost(self) -> tuple[float, float]:
        """The cost and the memory."""
        choices = np.ones(1)
        for _, tied in self.b:
            choices = np.convolve(choices, np.ones(tied + 1))
        joined = float(choices[len(self.a) // 2]) / (1 + self.mirrored)
        area = math.prod(float(len(half.ranges[-1])) for half in self.halves)
        values = _spread(self.b)
        sums = sum(values[len(values) // 2 :]) - sum(values[: len(values) // 2]) + 1
        cost = joined * area * 4e-11 + min(sums, joined) * (area * 8e-9 + len(self.b) * 3e-5)
        kept, passing = [], 0.0
        for half in self.halves:
            sizes = [
                float(choices[size]) * len(span) * half.dtype(size).itemsize
                for size, span in enumerate(half.ranges)
            ]
            sizes[-1] /= 1 + self.mirrored
            cost += 3e-10 * sum(s * min(size, len(self.b)) for size, s in enumerate(sizes))
            cost += 1e-5 * len(sizes) * len(self.b)
            kept.append(sum(sizes[-2:-1]))
            passing = max(passing, sum(sizes[-3:-2]))
        pieces = 24 * min(joined, JOINED_ROWS) * max(len(half.ranges[-1]) for half in self.halves)
        memory = sum(kept[self.alike :]) + passing + pieces + 32 * area
        return cost + 3e-7 * (self.high - self.low), memory + 200.0 * (self.high - self.low)

    def null(self) -> NullDistribution:
        counts, additions = self._counts()
        if self.in_integers:
            return FrequencyTable.from_dense(counts.tolist(), self.low)
        places = np.flatnonzero(counts)
        roundings = len(self.a) * len(self.b) + JOINED_ROWS + additions
        mean = Fraction(sum(self.a) * self.b_total, len(self.a))
        return WeightedNumerators(places + self.low, counts[places], roundings, mean)

    def _counts(self) -> tuple[Array, int]:
        """Those of the sums from `low` up, and how many additions the join made into any one."""
        first, second = self.halves
        choices, size = Choices(self.b, len(second.weights)), len(first.weights)
        tables = [first.count_all_but_last(choices)]
        tables.append(tables[0] if self.alike else second.count_all_but_last(choices))
        codes = choices.codes[size]
        sums = choices.cell_counts(codes) @ np.array([score for score, _ in self.b], np.int64)
        order = sums.argsort(kind="stable")
        counts = np.zeros(self.high - self.low + 1, np.int64 if self.in_integers else np.float64)
        additions = 1 + len(first.ranges[-1])
        for same in np.split(order, run_starts(sums[order])[1:]):
            m = int(sums[same[0]])
            side = 2 * m - size * (self.b[0][0] + self.b[-1][0]) if self.mirrored else -1
            if side > 0:
                break
            origin = first.centre * m + second.centre * (self.b_total - m) - self.low
            for start in range(0, len(same), JOINED_ROWS):
                chosen = codes[same[start : start + JOINED_ROWS]]
                left = first.extended(tables[0], size, choices, chosen)
                right = second.extended(
                    tables[1], len(second.weights), choices, choices.everything - chosen
                )
                places, ways = self._joined(left, right)
                counts[origin + places] += ways
                if self.mirrored and side < 0:
                    counts[::-1][origin + places] += ways
                additions += 2
        return counts, additions

    def _joined(self, left: Array, right: Array) -> tuple[Array, Array]:
        """The sum of the rows' convolutions, as sums and their counts, by one matrix product."""
        # Doubles multiply far faster, and are exact while no sum passes 2^53.
        fits = float(left.max()) * float(right.max()) * len(left) < 2**52
        dtype = np.float64 if fits or not self.in_integers else np.int64
        sides, sums = [], []
        for rows, half in zip((left, right), self.halves, strict=True):
            used = np.flatnonzero(rows.max(axis=0))
            sides.append(rows.take(used, axis=1).astype(dtype))
            sums.append(half.step * (used + half.ranges[-1].start))
        ways = np.zeros(
            sum(s[-1] - s[0] for s in sums) + 1, np.int64 if self.in_integers else float
        )
        places = np.add.outer(*(s - s[0] for s in sums))
        np.add.at(ways, places.ravel(), (sides[0].T @ sides[1]).astype(ways.dtype).ravel())
        attained = np.flatnonzero(ways)
        return attained + sums[0][0] + sums[1][0], ways[attained]
