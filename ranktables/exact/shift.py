"""The shift algorithm: counts of subset sums on a lattice, adding one score at a time.

Source: Streitberg and Röhmel (1986).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ranktables.core.algorithms import Algorithm, addition_cost
from ranktables.core.arrays import Array, count_dtype
from ranktables.core.distributions import (
    FrequencyTable,
    frequency_table_bytes,
)

Group = tuple[int, int]  # a score, and how many values have it
CALL_COST = 1e-6  # one NumPy call
MOST_SIGNS = 2000  # far past the budget, so not worth costing


class DenseSums:
    """Counts on a lattice. Good where many subsets share a sum."""

    def __init__(self, scores: Sequence[int], most: int) -> None:
        """`scores` rise; subsets of more than `most` are not wanted."""
        self.base, self.n = scores[0], len(scores)
        self.step = math.gcd(*(score - self.base for score in set(scores))) or 1
        self.scores = [(score - self.base) // self.step for score in scores]
        self.prefix = prefix = list(accumulate(self.scores, initial=0))
        # Larger subsets are the complements of smaller ones.
        self.computed = min(most, self.n // 2)
        rows = self.computed + 1
        self.entries = rows * (prefix[-1] + 1) - sum(prefix[-rows:]) - sum(prefix[:rows])
        self.additions = self.entries * self.n // (4 if self.computed == self.n // 2 else 2)
        self.calls = self.computed * (self.n - self.computed)

    def cost(self, bits: float) -> float:
        """With counts this wide."""
        return self.additions * addition_cost(bits) + self.calls * CALL_COST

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
    """For the sum of those of the positive, rising `ranks` that fair signs make count."""
    n, step = len(ranks), math.gcd(*ranks) or 1
    ranks = [rank // step for rank in ranks]
    length = sum(ranks) // 2 + 1
    shift: Algorithm = Algorithm(
        name="shift",
        cost=n * length * 0.6 * addition_cost(n) + length * 2e-7,
        memory=frequency_table_bytes(2 * length, n),
        run=lambda: FrequencyTable.from_lower_half(_lower_half(ranks).tolist(), sum(ranks)),
        tabulates=True,
    )
    return [shift.moved(0, step)]


def _lower_half(ranks: Sequence[int]) -> Array:
    counts: Array = np.zeros(sum(ranks) // 2 + 1, count_dtype(len(ranks)))
    counts[0] = 1
    spare, used = counts.copy(), 1
    for rank in ranks:
        used = min(used + rank, len(counts))
        if rank < used:
            spare[:rank] = counts[:rank]
            np.add(counts[rank:used], counts[: used - rank], out=spare[rank:used])
            counts, spare = spare, counts
    return counts
