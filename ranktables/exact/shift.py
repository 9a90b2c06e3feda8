"""TODO"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ranktables.core.algorithms import Algorithm, addition_cost
from ranktables.core.arrays import Array, count_dtype, running_sum, running_sum_roundings
from ranktables.core.distributions import (
    FrequencyTable,
    SymmetricDistribution,
    frequency_table_bytes,
)
from ranktables.core.probability import EPSILON, TINY, Probability

Group = tuple[int, int]  # a score, and how many values have it
MOST_SIGNS = 2000  # counts from 1 to 2^n must fit a double's exponents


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


def sign_algorithms(ranks: Sequence[int]) -> list[Algorithm]:
    """`ranks` are positive, whole and rising."""
    n = len(ranks)
    if n > MOST_SIGNS:
        return []
    step = math.gcd(*ranks) or 1
    ranks = [rank // step for rank in ranks]
    length = sum(ranks) // 2 + 1
    additions = n * length * 0.6
    algorithms = [
        Algorithm(
            additions * addition_cost(n) + length * 2e-7,
            frequency_table_bytes(2 * length, n),
            lambda: FrequencyTable.from_lower_half(
                _lower_half(ranks, 1, count_dtype(n)).tolist(), sum(ranks)
            ),
            tabulates=True,
        ),
        Algorithm(
            1e-3 + additions * 1.5e-9, 32 * length, lambda: SignTails(ranks), in_integers=False
        ),
    ]
    return [algorithm.moved(0, step) for algorithm in algorithms]


def _lower_half(ranks: Sequence[int], unit: float, dtype: type) -> Array:
    counts: Array = np.zeros(sum(ranks) // 2 + 1, dtype)
    counts[0] = unit
    spare, used = counts.copy(), 1
    for rank in ranks:
        used = min(used + rank, len(counts))
        if rank < used:
            spare[:rank] = counts[:rank]
            np.add(counts[rank:used], counts[: used - rank], out=spare[rank:used])
            counts, spare = spare, counts
    return counts


class SignTails(SymmetricDistribution):
    """The same counts in doubles. Nothing cancels, so each addition costs one rounding."""

    def __init__(self, ranks: Sequence[int]) -> None:
        n = len(ranks)
        self.high, self.twos = sum(ranks), n - n // 2
        self.sums = running_sum(_lower_half(ranks, 2.0 ** -(n // 2), np.float64))
        self.error = EPSILON * (n + running_sum_roundings(len(self.sums)))
        self.nbytes = self.sums.nbytes

    def _small_tail(self, numerator: int) -> Probability:
        scaled = float(self.sums[numerator + 1])
        value = math.ldexp(scaled, -self.twos)
        if value > TINY:
            return Probability.from_value(value, self.error)
        return Probability.from_log(math.log(scaled) - self.twos * math.log(2), self.error + 1e-12)
