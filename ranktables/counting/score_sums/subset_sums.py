"""The sums of a set of scores' subsets, by subset size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ranktables.counting.laws.arrays import Array

Group = tuple[int, int]  # a score, and how many values have it


class DenseSums:
    """Counts on a lattice. Good where many subsets share a sum."""

    def __init__(self, scores: Sequence[int], most: int) -> None:
        """`scores` rise; subsets of more than `most` are not wanted."""
        self.base, self.n = scores[0], len(scores)
        self.step = math.gcd(*(score - self.base for score in scores)) or 1
        self.scores = [(score - self.base) // self.step for score in scores]
        self.prefix = list(accumulate(self.scores, initial=0))
        # Larger subsets are the complements of smaller ones.
        self.computed = min(most, self.n // 2)
        self.entries = sum(self._length(k, self.n) for k in range(self.computed + 1))
        self.additions = self.entries * self.n // (4 if self.computed == self.n // 2 else 2)
        self.calls = self.computed * (self.n - self.computed)

    def _length(self, size: int, among: int) -> int:
        return self.prefix[among] - self.prefix[among - size] - self.prefix[size] + 1

    def start(self, size: int) -> int:
        """The smallest sum of `size` scores."""
        return size * self.base + self.step * self.prefix[size]

    def rows(self, dtype: type) -> dict[int, Array]:
        """For each size, the counts of the sums start, start + step, and so on."""
        scores, prefix, add = self.scores, self.prefix, np.add
        rows: list[Array] = [
            np.zeros(self._length(k, self.n), dtype) for k in range(self.computed + 1)
        ]
        rows[0][0] = 1
        for seen, score in enumerate(scores):
            largest = min(self.computed, (seen + 1) // 2)
            if 2 * largest == seen + 1:
                length = self._length(largest - 1, seen)
                rows[largest][:length] = rows[largest - 1][:length][::-1]
            reach = prefix[seen] + 1
            for smaller in range(largest - 1, -1, -1):
                length = reach - prefix[seen - smaller] - prefix[smaller]
                offset = score - scores[smaller]
                target = rows[smaller + 1][offset : offset + length]
                add(target, rows[smaller][:length], target)
        return {self.n - k: row[::-1] for k, row in enumerate(rows)} | dict(enumerate(rows))


def count_shares(groups: Sequence[Group], most: int, cap: float) -> float:
    """How many entries `ListedSums` would hold, or infinity once that passes `cap`."""
    ways = np.ones(1)
    for _, size in groups:
        if len(ways) * min(size, most) > cap:
            return math.inf
        ways = np.convolve(ways, np.ones(min(size, most) + 1))[: most + 1]
        if ways.sum() > cap:
            return math.inf
    return float(ways.sum())


class ListedSums:
    """One entry for each way to take shares of the groups. Good where sums rarely coincide.

    Each group appends to the lists, so an entry's position tells which shares it took.
    """

    def __init__(self, groups: Sequence[Group], most: int) -> None:
        self.groups = groups
        self.most = min(most, sum(size for _, size in groups))
        self.lengths = np.zeros((len(groups) + 1, self.most + 1), np.int64)
        self.lengths[0, 0] = 1
        for stage, (_, size) in enumerate(groups):
            ones = np.ones(min(size, self.most) + 1, np.int64)
            self.lengths[stage + 1] = np.convolve(self.lengths[stage], ones)[: self.most + 1]

    def sums(self, dtype: type, dropped_bits: int = 0) -> list[Array]:
        terms = [
            [(share * score) >> dropped_bits for share in range(min(size, self.most) + 1)]
            for score, size in self.groups
        ]
        return self._combine(np.add, terms, dtype)

    def weights(self, dtype: type) -> list[Array]:
        """How many subsets each entry stands for."""
        terms = [
            [math.comb(size, share) for share in range(min(size, self.most) + 1)]
            for _, size in self.groups
        ]
        return self._combine(np.multiply, terms, dtype)

    def _combine(self, operation: np.ufunc, terms: list[list[int]], dtype: type) -> list[Array]:
        rows: list[Array] = [np.empty(length, dtype) for length in self.lengths[-1]]
        rows[0][0] = operation.identity
        for lengths, choices in zip(self.lengths[:-1].tolist(), terms, strict=True):
            typed: Array = np.array(choices, dtype)
            filled = sum(map(bool, lengths))
            ends = list(lengths)
            for share in range(1, len(choices)):
                for old in range(min(filled, self.most + 1 - share)):
                    start, length = ends[old + share], lengths[old]
                    target = rows[old + share][start : start + length]
                    operation(rows[old][:length], typed[share], out=target)
                    ends[old + share] += length
        return rows

    def exact_sums(self, size: int, positions: Array) -> Array:
        """The unrounded sums of some entries in the list for `size`."""
        sums = np.zeros(len(positions), object)
        positions = positions.astype(np.int64)
        sizes = np.full(len(positions), size)
        for stage in range(len(self.groups) - 1, -1, -1):
            later = np.flatnonzero(positions >= self.lengths[stage, sizes])
            while len(later):
                positions[later] -= self.lengths[stage, sizes[later]]
                sizes[later] -= 1
                sums[later] += self.groups[stage][0]
                later = later[positions[later] >= self.lengths[stage, sizes[later]]]
        return sums
